"""A job's order: the file that tells it what to do, and tells Snakemake whether it is due.

Snakemake knows of a change only through its metadata, which is lost when a folder is copied, or
through an input that is newer than the output. So plgd decides what is stale, from the results
themselves, and dates each job's order to match.
"""

import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

_LONG_AGO = (1, 1)
_CLOCKS_DIFFER_SECONDS = 60  # a file server's and ours, in the ordinary way


def place_order(path: Path, content: Any, outputs: Iterable[Path], due: bool) -> None:
    existing = [output for output in outputs if output.exists()]
    # Snakemake disregards a newer input whose checksum it has seen before.
    text = json.dumps({"order": content, "placed": time.time_ns() if due and existing else 0})
    if not path.is_file() or path.read_text(encoding="utf-8") != text:
        # Not `write_text`: this file is remade at will, and 100,000 calls of fsync take minutes.
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_name(f"{path.name}.{os.getpid()}")
        scratch.write_text(text, encoding="utf-8")
        scratch.replace(path)
    if due and existing:
        too_late = path.stat().st_mtime
    else:
        os.utime(path, _LONG_AGO)
        too_late = time.time() + _CLOCKS_DIFFER_SECONDS
    # An output from a machine whose clock is ahead would seem done, or fail the jobs that read it.
    for output in existing:
        if output.stat().st_mtime >= too_late:
            with suppress(OSError):
                os.utime(output, _LONG_AGO)


def is_met(order: Path, output: Path) -> bool:
    return order.exists() and output.exists() and output.stat().st_mtime >= order.stat().st_mtime


def read_order(path: Path) -> Any:
    return json.loads(path.read_bytes())["order"]
