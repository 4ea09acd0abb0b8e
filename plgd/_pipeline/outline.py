"""A study as it stood when Snakemake started. Jobs read this, and never the config."""

import json
from dataclasses import dataclass
from pathlib import Path

from plgd._core.files import write_text

FINDINGS = "aggregates/findings.txt"
# What each step reads. A step is due when any of these is.
NEEDS = {
    "plan": (),
    "reference": ("solve",),
    "retime": ("solve",),
    "summarize": ("plan", "solve", "reference", "retime"),
    "tables": ("summarize",),
    "figures": ("summarize",),
    "page": ("tables", "figures"),
}


@dataclass(frozen=True)
class Outline:
    name: str
    folder: str  # as the file system knows it, so with a module's prefix
    is_small: bool
    limits: tuple[int, int]  # on a job's megabytes and minutes
    outputs: dict[str, list[str]]  # by step, within the folder
    requests: dict[str, tuple[int, ...]]  # by step
    made_from: dict[str, str]  # by step, a digest of what its own result rests on

    def save(self, frozen: Path) -> None:
        write_text(frozen / "outline.json", json.dumps(vars(self)))

    @staticmethod
    def load(frozen: Path) -> "Outline":
        return Outline(**json.loads((frozen / "outline.json").read_bytes()))


def _stamp(folder: Path, step: str) -> Path:
    return folder / "aggregates" / f"{step}.made"


def begin(folder: Path, step: str) -> None:
    """Marks the step and its readers as undone, in case the study is stopped before they run."""
    for other in (step, *(name for name, needs in NEEDS.items() if step in needs)):
        _stamp(folder, other).unlink(missing_ok=True)


def finish(outline: Outline, step: str) -> None:
    write_text(_stamp(Path(outline.folder), step), outline.made_from[step])


def is_done(outline: Outline, step: str) -> bool:
    folder = Path(outline.folder)
    stamp = _stamp(folder, step)
    whole = stamp.is_file() and all((folder / name).exists() for name in outline.outputs[step])
    return whole and stamp.read_bytes() == outline.made_from[step].encode()
