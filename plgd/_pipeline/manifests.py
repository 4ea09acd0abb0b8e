"""A job's manifest is its input file. It says what to do, and its date says whether that is due.

Snakemake notices a change only through its own metadata, which is lost when a folder is copied, or
through an input that is newer than an output. So plgd works out from the results themselves what is
stale, and dates each manifest to match.
"""

import json
import os
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

SUFFIX = ".manifest"
_LONG_AGO = 1
_USUAL_CLOCK_DIFFERENCE_SECONDS = 60


class ListedBatch(NamedTuple):
    spec: dict[str, Any]
    seeds: Sequence[int]


class InputFiles(NamedTuple):
    """The users' files that a job may read."""

    required: list[str]  # The config names them as a part's `file` or `data`.
    named: list[str]  # These are all that the config or the code names. Some may never exist.
    used: list[str]  # Only earlier runs have shown these.


@dataclass(frozen=True)
class SolveManifest:
    folder: str  # The study's.
    output: str  # The trace, or the marker file of a job that makes several.
    batches: dict[str, ListedBatch]  # By trace.
    runs_users_code: bool
    request: Sequence[int]  # The megabytes, minutes and priority that it asks a cluster for.
    inputs: Sequence[list[str]] = ([], [], [])  # The fields of `InputFiles`.
    forced_at: float = 0.0  # When the user asked to have it solved again, if they did.


def manifest_path(state_folder: Path, job: str) -> Path:
    """`job` is the output of a solve job, or the name of any other step."""
    return state_folder / f"{job}{SUFFIX}"


def _as_json(value: Any) -> Any:
    return {"range": [value.start, value.stop]} if isinstance(value, range) else vars(value)


def write_manifest(
    path: Path, content: SolveManifest | None, outputs: Iterable[Path], due: bool
) -> None:
    """Date the manifest after the job's outputs if it is due. The outputs are never touched."""
    dates = [output.stat().st_mtime for output in outputs if output.exists()] if due else []
    # The text must change too, because Snakemake ignores a newer input whose checksum it knows.
    text = json.dumps({"job": content, "written": time.time_ns() if dates else 0}, default=_as_json)
    if not path.is_file() or path.read_text(encoding="utf-8") != text:
        # `write_text` would call fsync, which takes minutes for 100,000 files.
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_name(f"{path.name}.{os.getpid()}")
        scratch.write_text(text, encoding="utf-8")
        scratch.replace(path)
    if not dates:
        os.utime(path, (_LONG_AGO, _LONG_AGO))
    elif max(dates) >= path.stat().st_mtime:  # The output is from a machine whose clock is ahead.
        os.utime(path, (max(dates) + 1, max(dates) + 1))


def read_manifest(path: Path) -> SolveManifest:
    job = json.loads(path.read_bytes())["job"]
    batches = {
        name: ListedBatch(spec, range(*seeds["range"]) if isinstance(seeds, dict) else seeds)
        for name, (spec, seeds) in job["batches"].items()
    }
    return SolveManifest(**job | {"batches": batches})


def marks_stale_output(manifest: Path) -> bool:
    return manifest.exists() and manifest.stat().st_mtime > _LONG_AGO


def is_met(manifest: Path, output: Path) -> bool:
    both_exist = manifest.exists() and output.exists()
    return both_exist and output.stat().st_mtime >= manifest.stat().st_mtime


def date_inputs_to_now(manifest: Path, other_inputs: Iterable[Path] = ()) -> None:
    """Call this when a job starts. Snakemake fails a job whose output is older than an input."""
    manifest.touch()
    now = manifest.stat().st_mtime  # This is by the file server's clock, as the outputs will be.
    for path in other_inputs:
        with suppress(OSError):
            if path.stat().st_mtime > now + _USUAL_CLOCK_DIFFERENCE_SECONDS:
                os.utime(path, (now, now))
