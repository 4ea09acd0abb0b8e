"""A study as it stood when Snakemake started. Jobs read this, and never the config."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from plgd._core.files import write_text

# What each step reads, apart from `solve`, which reads nothing. A step is due if any of these is.
NEEDS = {
    "plan": (),
    "reference": ("solve",),
    "retime": ("solve",),
    "summarize": ("plan", "solve", "reference", "retime"),
    "report": ("summarize",),
}
# `plgd run` sets this to a file, in which it is given the study's two folders. It shows failures
# and warnings itself, so the rules do not.
LAUNCHER_VARIABLE = "PLGD_LAUNCHER"
_SNAPSHOT, _JOBS = "snapshot.json", "jobs.json"


@dataclass(frozen=True)
class Snapshot:
    name: str
    # These two are as the file system knows them, so they include a module's prefix.
    results_folder: str
    state_folder: str
    is_small: bool  # It is quicker to summarize on the spot than to wait in a cluster's queue.
    limits: tuple[int, int]  # On any job's megabytes and minutes.
    # The rest are by step.
    outputs: dict[str, list[str]]
    requests: dict[str, tuple[int, ...]]
    made_from: dict[str, str]  # A digest of the code and options that its result depends on.
    # The files that the report writes only if they have something to show.
    figures: list[str] = field(default_factory=list)
    inputs: Sequence[list[str]] = ([], [], [])  # The `InputFiles` of all solve jobs.

    def save(self, folder: Path, solve_jobs: dict[str, list[str]]) -> None:
        # The jobs have a file of their own, since they may be many and few readers need them.
        write_text(folder / _JOBS, json.dumps(solve_jobs))
        write_text(folder / _SNAPSHOT, json.dumps(vars(self)))

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(**json.loads((folder / _SNAPSHOT).read_bytes()))

    def mark_done(self, step: str) -> None:
        write_text(Path(self.results_folder, stamp_of(step)), self._stamp(step))

    def is_done(self, step: str) -> bool:
        stamp = Path(self.results_folder, stamp_of(step))
        return stamp.is_file() and stamp.read_bytes() == self._stamp(step).encode()

    def _stamp(self, step: str) -> str:
        """It covers the outputs too, so that one which is lost or damaged is made again."""
        found = hashlib.sha256(self.made_from[step].encode())
        for name in (*self.outputs[step], *(self.figures if step == "report" else ())):
            with suppress(OSError), Path(self.results_folder, name).open("rb") as file:
                found.update(name.encode() + hashlib.file_digest(file, "sha256").digest())
        return found.hexdigest()


def is_saved(folder: Path) -> bool:
    return (folder / _SNAPSHOT).exists()


def solve_jobs_in(folder: Path) -> dict[str, list[str]]:
    """Return the traces of each solve job of the snapshot in this folder, by the job's output."""
    return json.loads((folder / _JOBS).read_bytes())


def stamp_of(step: str) -> str:
    """Return the file in the study's folder that says what the step's outputs were made from."""
    return f"aggregates/{step}.made"


def mark_undone(results_folder: Path, step: str) -> None:
    """Make the step and its readers due, in case the study is stopped before they have run."""
    for other in (step, *(name for name, needs in NEEDS.items() if step in needs)):
        (results_folder / stamp_of(other)).unlink(missing_ok=True)
