"""Follows the tutorial, and writes the real output into it. Usage: python docs/tools/tutorial.py

A block after the words "as `NAME`:" is saved under that name. In a `console` block, each line that
starts with $ is run. A `python` block is run too, and what it prints goes into the `text` block
that follows it.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from markdown_text import ROOT

PAGE = ROOT / "docs/tutorial.md"
BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.M | re.S)
_PICTURES = {
    "results/first/figures/by-setting.png": "tutorial-first.png",
    "sweep.png": "tutorial-sweep.png",
}


def _output_of(command: str, folder: Path) -> str:
    """Return what the command prints, without the progress that Snakemake shows while it works."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, shell=True, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True
    )
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stdout.decode()}{done.stderr.decode()}")
    return done.stdout.decode().lstrip("\n")


def follow(page: str, folder: Path) -> str:
    """Do the page's steps from `folder`, and return the page with the output that they gave."""
    scope, printed = {}, io.StringIO()

    def step(block: re.Match[str]) -> str:
        nonlocal folder, printed
        name, language, body = block.groups()
        if name:
            (folder / name).write_text(body, encoding="utf-8")
        elif language == "console":
            commands, body = re.findall(r"^\$ (.*)", body, re.M), ""
            for command in commands:
                body += f"$ {command}\n{_output_of(command, folder)}"
                folder = folder / command[3:] if command.startswith("cd ") else folder
        elif language == "python":
            with contextlib.chdir(folder), contextlib.redirect_stdout(printed := io.StringIO()):
                exec(body, scope)
        elif language == "text":
            body = printed.getvalue()
        body = re.sub(r" +$", "", body, flags=re.M)
        return page[block.start() : block.start(3)] + body + "```"

    return BLOCK.sub(step, page)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        followed = follow(PAGE.read_text(encoding="utf-8"), Path(temporary))
        PAGE.write_text(followed, encoding="utf-8")
        for source, target in _PICTURES.items():
            shutil.copyfile(Path(temporary, "my-study", source), ROOT / "docs/images" / target)
