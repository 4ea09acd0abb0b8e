"""The two files that are measured after all runs are solved: times.json and references.json."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from plgd._core.errors import InputError
from plgd._store.formats import from_json, read_json, write_json

TIMES = "times.json"
REFERENCES = "references.json"
RESULTS_FILE, VERDICTS_FILE = "aggregates/cells.json", "aggregates/verdicts.json"


def forget_measurements(folder: Path) -> None:
    """Call this before a trace changes, so that nothing made from the old one is read with it."""
    for name in (TIMES, REFERENCES, RESULTS_FILE, VERDICTS_FILE):
        with suppress(InputError):  # A file that does not state our format is the user's own.
            read_json(folder / name, dict)
            (folder / name).unlink(missing_ok=True)


@dataclass
class CellTimes:
    """The timing samples of one cell: of some of its runs, or of the first steps of one."""

    identity: str  # That of its first trace's footer, which shows whether the samples are stale.
    seeds: list[int]
    whole: bool  # Whether the runs were repeated in full.
    # If not, how much dearer a unit of work is over the whole run than over its first steps.
    slowing: float = 1.0
    work: list[int] = field(default_factory=list)  # By seed.
    seconds: list[list[float]] = field(default_factory=list)  # By round, and then by seed.
    cpu: str = ""


@dataclass(frozen=True)
class Times:
    # By each cell's first trace. The cells that there was no time for are absent.
    cells: dict[str, CellTimes] = field(default_factory=dict)
    seconds: float = 0.0  # From the first round to the last.


def write_times(folder: Path, times: Times) -> None:
    write_json(folder / TIMES, vars(times))


def read_times(folder: Path) -> Times:
    def parse(stored: dict) -> Times:
        cells = {name: from_json(CellTimes, cell) for name, cell in stored["cells"].items()}
        return Times(cells, stored["seconds"])

    return read_json(folder / TIMES, parse)


@dataclass(frozen=True)
class Reference:
    """The result of solving a problem with its exact gradient, to estimate its f*."""

    problem: str
    made_from: str  # A digest of all that the solves depended on.
    f: float = math.nan  # The least value that they found.
    unbounded: bool = False
    # How far below `f` the true f* may be. Earlier releases stored none, and are trusted.
    uncertainty: float | None = None


def write_references(folder: Path, references: dict[str, Reference]) -> None:
    write_json(folder / REFERENCES, {"problems": references}, indent=1)


def read_references(folder: Path) -> dict[str, Reference]:
    """Return them by `PlannedCell.optimum_key`. A study whose problems all know f* has none."""

    def parse(stored: dict) -> dict[str, Reference]:
        return {key: from_json(Reference, found) for key, found in stored["problems"].items()}

    return read_json(folder / REFERENCES, parse) if (folder / REFERENCES).exists() else {}
