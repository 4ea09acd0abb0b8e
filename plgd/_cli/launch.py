"""`plgd run`: Snakemake with a progress bar, which ends with the findings."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

from plgd._core.errors import InputError
from plgd._pipeline.manifests import is_met, manifest_path
from plgd._pipeline.snapshot import LAUNCHER_VARIABLE
from plgd._study.config_file import read_config_file


def _config_files(words: list[str]) -> Iterator[str]:
    for index, word in enumerate(words):
        flag, _, value = word.partition("=")
        if flag in ("--configfile", "--configfiles"):
            following = takewhile(lambda other: not other.startswith("-"), words[index + 1 :])
            yield from [value] if value else following


def run(arguments: Namespace) -> int:
    words = arguments.snakemake
    # Snakemake opens these before any of our code runs, and answers with a traceback.
    for path in _config_files(words):
        read_config_file(path)
    flags = {word.partition("=")[0] for word in words}
    has_workflow = any(Path(name).exists() for name in ("Snakefile", "workflow/Snakefile"))
    if not (
        has_workflow or flags & {"-s", "--snakefile", "--profile", "-h", "--help", "--version"}
    ):
        raise InputError(
            "this folder has no Snakefile; `plgd init FOLDER` creates a folder with one"
        )
    added = [] if "--logger" in flags else ["--logger", "rich"]
    # Without this flag, Snakemake refuses to go on after a job was interrupted.
    if not any(flag == "--ii" or flag.startswith("--ignore-i") for flag in flags):
        added.append("--rerun-incomplete")
    interrupted: list[bool] = []
    with tempfile.NamedTemporaryFile() as note:
        command = [sys.executable, "-m", "snakemake", *words, *added]
        with subprocess.Popen(
            command, env=os.environ | {LAUNCHER_VARIABLE: note.name}
        ) as snakemake:
            # Ctrl-C reaches Snakemake from the terminal, and it needs time to cancel its jobs.
            signal.signal(signal.SIGINT, lambda *_: interrupted.append(True))
            signal.signal(signal.SIGTERM, lambda number, _: snakemake.send_signal(number))
        folders = note.read()
    if interrupted and snakemake.returncode:
        print("plgd: interrupted. Finished runs are kept; run it again to go on.", file=sys.stderr)
        return 130
    if snakemake.returncode == 0 and folders:
        _print_findings(*map(Path, json.loads(folders)))
    return snakemake.returncode if snakemake.returncode >= 0 else 128 - snakemake.returncode


def _print_findings(folder: Path, state_folder: Path) -> None:
    """Print the warnings and findings, unless they are out of date, as after a dry run."""
    from plgd._report.outputs import FINDINGS, PAGE

    for step, output in (("summarize", "runs.csv"), ("report", PAGE)):
        log = folder / f"logs/{step}.log"  # It holds nothing but the step's warnings.
        if is_met(manifest_path(state_folder, step), folder / output) and log.is_file():
            print(log.read_text(errors="replace"), end="", file=sys.stderr, flush=True)
    if is_met(manifest_path(state_folder, "report"), folder / FINDINGS):
        print()
        bullet = textwrap.TextWrapper(100, "- ", subsequent_indent="  ", break_on_hyphens=False)
        for finding in (folder / FINDINGS).read_text(encoding="utf-8").splitlines():
            print(bullet.fill(finding))
        print(f"\nThe report: {os.path.relpath(folder / PAGE)}")
