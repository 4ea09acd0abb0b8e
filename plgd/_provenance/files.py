"""The files that users' code rests on, and their state."""

import ast
import hashlib
import itertools
import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from plgd._core.data_cache import FOLDER, once_for_all_jobs
from plgd._core.digest import digest
from plgd._core.limits import MAX_DATA_BYTES
from plgd._spec.spec import Spec
from plgd._usercode.watch import Note, stamp_of

_EDITED = "edited while it ran"  # never a file's state, so the trace is stale at once
_MOST_IN_A_FOLDER = 1000
_FILE_NAME = re.compile(r"[\w ./+-]{0,200}\w\.[A-Za-z]\w{0,7}")


@cache
def _content_hash(path: str, size: int, changed: int) -> str | None:
    if size > MAX_DATA_BYTES:  # too slow to read whenever Snakemake starts
        return f"{size} bytes at {changed // 10**9}"

    def read() -> dict[str, str]:
        with Path(path).open("rb") as file:
            return {"hash": hashlib.file_digest(file, "sha256").hexdigest()[:16]}

    with suppress(OSError):
        found = read() if path.endswith(".py") else once_for_all_jobs(Path(path), "hash", read)
        return str(found["hash"])
    return None


def _members(name: str) -> list[Path]:
    """A file, or a data folder's files. A folder that holds the study is no data."""
    with suppress(OSError, ValueError):
        if (path := Path(name).absolute()).is_file():
            return [path]
        if path.is_dir() and not (Path.cwd() / "results").is_relative_to(path.resolve()):
            found = (p for p in path.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
            return sorted(itertools.islice(found, _MOST_IN_A_FOLDER))
    return []


def file_state(name: str) -> str | None:
    states = {
        os.path.relpath(path, name): _content_hash(str(path), *stamp)
        for path in _members(name)
        if (stamp := stamp_of(str(path)))
    }
    return states["."] if "." in states else digest(states)[:16] if states else None


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        yield from (text for item in value for text in _texts(item))
    elif isinstance(value, str):
        yield value


@cache
def _names_in(source: str, *stamp: int) -> list[str]:
    """The quoted texts in a Python file that look like a file's name."""
    with suppress(OSError, ValueError, SyntaxError):
        nodes = ast.walk(ast.parse(Path(source).read_bytes()))
        texts = (node.value for node in nodes if isinstance(node, ast.Constant))
        return [text for text in texts if isinstance(text, str) and _FILE_NAME.fullmatch(text)]
    return []


def _named(spec: Spec, reads: Sequence[Note]) -> Iterator[Note]:
    """A library written in C opens files unseen, so one that the config or code names counts."""
    values = [value for part in spec.parts() if part.file for value in part.parameters.values()]
    paths = [Path(text) for text in _texts(values) if _members(text)]
    for note in reads:
        if note.name.endswith(".py") and note.stamp:
            for name in _names_in(note.name, *note.stamp):
                paths += [Path(name), Path(note.name).parent / name]
    for path in paths:
        yield Note("read", os.path.abspath(path), not path.is_absolute())  # noqa: PTH100


def files_read(spec: Spec, notes: Sequence[Note]) -> dict[str, str | None]:
    shelf = os.environ.get(FOLDER) or "\0"  # what is there follows from the files that it came from
    reads = [note for note in notes if note.kind == "read" and not note.name.startswith(shelf)]
    written = {note.name for note in notes if note.kind == "wrote"}
    started = min(
        (note.stamp[1] for note in notes if note.kind == "started"), default=time.time_ns()
    )
    # What lies with code that the config names relatively moves with it when a study is copied.
    nearby = [
        Path(file).resolve().parent for file in spec.users_files() if not Path(file).is_absolute()
    ]
    nearby += [Path.cwd()] * bool(nearby)

    files: dict[str, str | None] = {}
    # What was really opened comes last, and so has the last word.
    for _, path, relative, stamp in (*_named(spec, reads), *reads):
        stamps = [stamp] if stamp else [stamp_of(str(member)) for member in _members(path)]
        # A file that appeared meanwhile is the code's own product, as a simulator's output is.
        made = any(started < found[1] < time.time_ns() for found in stamps if found)
        if path not in written and not (made and not path.endswith(".py")):
            moves = relative or any(Path(path).is_relative_to(folder) for folder in nearby)
            state = file_state(path)
            edited = state and stamp and list(stamp) != stamp_of(path)
            files[os.path.relpath(path) if moves else path] = _EDITED if edited else state
    return files
