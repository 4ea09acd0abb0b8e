"""What a trace was made from. It is stored in the trace, so it travels with a copied folder."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from plgd._core.limits import MAX_DATA_BYTES
from plgd._core.status import Status
from plgd._runs.runner import Setup
from plgd._runs.spec import Spec
from plgd._sources import packages_of
from plgd._study.installed import environment_state, package_state
from plgd._workers.reads import Note, stamp_of

# No file or environment is ever in these states, so a trace that has one is stale at once.
_EDITED = "edited while it ran"
_FILE_MISSING = "a file was missing"


@dataclass(frozen=True)
class Origin:
    files: dict[str, str | None]  # None: it was sought, and was not there
    packages: dict[str, str | None]
    environment: str = ""  # set where installing anything at all might change the result

    def __or__(self, later: "Origin") -> "Origin":
        """Where they differ, the earlier runs are stale, so theirs is the state to keep."""
        states = (self.environment, later.environment)
        environment = _FILE_MISSING if _FILE_MISSING in states else states[0] or states[1]
        return Origin(later.files | self.files, later.packages | self.packages, environment)

    def is_current(self) -> bool:
        return (
            all(file_state(name) == state for name, state in self.files.items())
            and all(package_state(name) == state for name, state in self.packages.items())
            and (not self.environment or self.environment == environment_state())
        )


@cache
def _content_hash(path: str, size: int, changed: int) -> str | None:
    if size > MAX_DATA_BYTES:  # too slow to read whenever Snakemake starts
        return f"{size} bytes at {changed // 10**9}"
    with suppress(OSError), Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return None


def file_state(name: str) -> str | None:
    with suppress(OSError, ValueError):
        if (path := Path(name).absolute()).is_file():
            return _content_hash(str(path), *stamp_of(name))
    return None


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        yield from (text for item in value for text in _texts(item))
    elif isinstance(value, str):
        yield value


def _files(spec: Spec, notes: Sequence[Note]) -> dict[str, str | None]:
    own = [part for part in spec.parts() if part.file]
    # A library written in C opens its files unseen, so one that a parameter names counts as read.
    values = [value for part in own for value in part.parameters.values()]
    named = [Path(text) for text in _texts(values) if file_state(text)]
    reads = [
        *(Note("read", str(p.absolute()), not p.is_absolute(), stamp_of(str(p))) for p in named),
        *(note for note in notes if note.kind == "read"),
    ]
    written = {note.name for note in notes if note.kind == "wrote"}
    # What lies with code that the config names relatively moves with it when a study is copied.
    nearby = [Path(p.file).resolve().parent for p in own if not Path(p.file).is_absolute()]
    nearby += [Path.cwd()] * bool(nearby)

    files: dict[str, str | None] = {}
    for _, path, relative, stamp in reads:
        if path not in written:
            moves = relative or any(Path(path).is_relative_to(folder) for folder in nearby)
            state = file_state(path)
            edited = state and stamp and list(stamp) != stamp_of(path)
            files[os.path.relpath(path) if moves else path] = _EDITED if edited else state
    return files


def origin_of(spec: Spec, notes: Sequence[Note] = ()) -> Origin:
    packages = {"python", "numpy", "numba" if spec.compiles() else "scipy"}  # SciPy for its BLAS
    for part in spec.parts():
        packages |= set() if part.file else packages_of(part.source().__module__)
    packages |= {note.name for note in notes if note.kind == "package"}
    return Origin(
        _files(spec, notes),
        {name: package_state(name) for name in sorted(packages)},
        environment_state() if any(note.kind == "missed" for note in notes) else "",
    )


def environment_of(setup: Setup, record: Mapping[str, Any]) -> Origin:
    """What a run that was hindered rests on. Its cause need not be among the things it read."""
    if record["message"].startswith(FileNotFoundError.__name__):
        return Origin({}, {}, _FILE_MISSING)
    hindered = setup.not_compiled_because or record["status"] == Status.ERROR.stored
    return Origin({}, {}, environment_state() if hindered else "")
