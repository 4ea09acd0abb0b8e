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
from plgd._core.files import decode
from plgd._pipeline.manifests import is_met
from plgd._pipeline.outline import FINDINGS
from plgd._pipeline.rules import LAUNCHER
from plgd._study.config_file import read_config_file


def _config_files(words: list[str]) -> Iterator[str]:
    for index, word in enumerate(words):
        flag, _, value = word.partition("=")
        if flag in ("--configfile", "--configfiles"):
            following = takewhile(lambda other: not other.startswith("-"), words[index + 1 :])
            yield from [value] if value else following


def check_encoding(path: str | Path) -> None:
    if (encoding := decode(Path(path).read_bytes())[1]) != "utf-8":
        raise InputError(f"{path} is saved as {encoding}. Snakemake reads only UTF-8; save it so")


def run(arguments: Namespace) -> int:
    words = arguments.snakemake
    # Snakemake opens these before any of our code runs, and answers with a traceback.
    for path in _config_files(words):
        read_config_file(path)
        check_encoding(path)
    flags = {word.partition("=")[0] for word in words}
    logger = [] if "--logger" in flags else ["--logger", "rich"]
    interrupted: list[bool] = []
    with tempfile.NamedTemporaryFile() as note:
        command = [sys.executable, "-m", "snakemake", *words, *logger]
        with subprocess.Popen(command, env=os.environ | {LAUNCHER: note.name}) as snakemake:
            # Ctrl-C reaches Snakemake from the terminal, and it needs time to cancel its jobs.
            signal.signal(signal.SIGINT, lambda *_: interrupted.append(True))
            signal.signal(signal.SIGTERM, lambda number, _: snakemake.send_signal(number))
        places = note.read()
    if interrupted and snakemake.returncode:
        print("plgd: interrupted. Finished runs are kept; run it again to go on.", file=sys.stderr)
        return 130
    if snakemake.returncode == 0 and places:
        _sum_up(*map(Path, json.loads(places)))
    return snakemake.returncode if snakemake.returncode >= 0 else 128 - snakemake.returncode


def _sum_up(folder: Path, desk: Path) -> None:
    """Only what is up to date, which after a dry run it need not be."""
    for step, output in (("summarize", "runs.csv"), ("figures", "figures/profiles.png")):
        log = folder / f"logs/{step}.log"  # its warnings
        if is_met(desk / f"{step}.order", folder / output) and log.is_file():
            print(log.read_text(errors="replace"), end="", file=sys.stderr, flush=True)
    if is_met(desk / "page.order", findings := folder / FINDINGS):
        print()
        for finding in findings.read_text(encoding="utf-8").splitlines():
            print(textwrap.fill(finding, 100, initial_indent="- ", subsequent_indent="  "))
        print(f"\nThe report: {os.path.relpath(folder / 'report.html')}")
