"""`times.json`: the laps of runs that were timed side by side. It holds facts, not estimates."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from plgd._core.errors import InputError
from plgd._core.files import write_text
from plgd._store.formats import FORMAT_VERSION, check_version, to_json

TIMES = "times.json"


@dataclass
class Timed:
    """A cell's laps: of some of its runs, or of the first steps of one."""

    identity: str  # of its first trace's footer
    seeds: list[int]
    whole: bool
    # Of a part: the cost of a whole run's work over that of the part's, by the traces' own clock.
    slowing: float = 1.0
    work: list[int] = field(default_factory=list)  # by seed
    seconds: list[list[float]] = field(default_factory=list)  # by round, and then by seed
    cpu: str = ""


@dataclass(frozen=True)
class Times:
    cells: dict[str, Timed]  # by first trace; the cells that there was no time for are absent
    seconds: float  # from the first round to the last


def write_times(folder: Path, times: Times) -> None:
    write_text(folder / TIMES, to_json({"format_version": FORMAT_VERSION, **asdict(times)}))


def read_times(folder: Path) -> Times:
    path = folder / TIMES
    try:
        stored = json.loads(path.read_bytes())
        check_version(stored, path)
        cells = {name: Timed(**cell) for name, cell in stored["cells"].items()}
        return Times(cells, stored["seconds"])
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Run snakemake to make it") from None
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError, UnicodeError):
        raise InputError(f"{path} is damaged. Delete it and run snakemake again") from None
