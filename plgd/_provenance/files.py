"""The files that a user's code depends on, and the state of each."""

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

from plgd._core.data_cache import FOLDER_VARIABLE, once_for_all_jobs
from plgd._core.digest import digest
from plgd._core.files import size_and_time
from plgd._core.limits import MAX_DATA_BYTES
from plgd._spec.spec import Spec
from plgd._usercode.watch import Access

# No file is ever in this state, so a trace that stores it is stale at once.
_EDITED = "edited while it ran"
_MOST_FILES_IN_A_FOLDER = 1000
_LOOKS_LIKE_A_FILE_NAME = re.compile(r"[\w ./+-]{0,200}\w\.[A-Za-z]\w{0,7}")


def file_state(name: str) -> str | None:
    """Return a hash of a file, or of the files in a folder. Return None if there is none."""
    states = {
        os.path.relpath(path, name): _content_hash(str(path), *stamp)
        for path in _files_at(name)
        if (stamp := size_and_time(path))
    }
    if "." in states:
        return states["."]
    return digest(states)[:16] if states else None


@cache
def _content_hash(path: str, size: int, modified_ns: int) -> str | None:
    if size > MAX_DATA_BYTES:  # It would be too slow to read whenever Snakemake starts.
        return f"{size} bytes at {modified_ns // 10**9}"

    def read() -> dict[str, str]:
        with Path(path).open("rb") as file:
            return {"hash": hashlib.file_digest(file, "sha256").hexdigest()[:16]}

    with suppress(OSError):
        found = read() if path.endswith(".py") else once_for_all_jobs(Path(path), "hash", read)
        return str(found["hash"])
    return None


def _files_at(name: str) -> list[Path]:
    """Return the file itself, or a folder's files. A folder that holds the results is no input."""
    with suppress(OSError, ValueError):
        if (path := Path(name).absolute()).is_file():
            return [path]
        if path.is_dir() and not (Path.cwd() / "results").is_relative_to(path.resolve()):
            found = (p for p in path.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
            return sorted(itertools.islice(found, _MOST_FILES_IN_A_FOLDER))
    return []


def files_read(spec: Spec, accesses: Sequence[Access]) -> dict[str, str | None]:
    """Return the state of each input file of the runs, by the path at which to look for it."""
    reads = [access for access in accesses if access.kind == "read"]
    if cache_folder := os.environ.get(FOLDER_VARIABLE):  # Its files follow from the data files.
        reads = [access for access in reads if not access.name.startswith(cache_folder)]
    written = {access.name for access in accesses if access.kind == "wrote"}
    starts = [access.stamp[1] for access in accesses if access.kind == "worker started"]
    started = min(starts, default=time.time_ns())
    # When a study is copied, these folders move with it, so paths in them are stored as relative.
    portable = [Path(f).resolve().parent for f in spec.user_files if not Path(f).is_absolute()]
    if portable:
        portable.append(Path.cwd())

    files: dict[str, str | None] = {}
    # The files that were really opened come last, so that their entries replace the guessed ones.
    for _, path, relative, stamp in (*_files_mentioned(spec, reads), *reads):
        stamps = [stamp] if stamp else filter(None, map(size_and_time, _files_at(path)))
        # A data file that appeared during the runs is their output, as a simulator's log is.
        appeared = any(started < modified < time.time_ns() for _, modified in stamps)
        if path in written or (appeared and not path.endswith(".py")):
            continue
        state = file_state(path)
        if state and stamp and list(stamp) != size_and_time(path):
            state = _EDITED
        is_portable = relative or any(Path(path).is_relative_to(folder) for folder in portable)
        files[os.path.relpath(path) if is_portable else path] = state
    return files


def _files_mentioned(spec: Spec, reads: Sequence[Access]) -> Iterator[Access]:
    """Yield the files that the config or code names, as a C library can open a file unseen."""
    values = [value for part in spec.parts if part.file for value in part.parameters.values()]
    paths = [Path(text) for text in _strings_in(values) if _files_at(text)]
    for access in reads:
        if access.name.endswith(".py") and access.stamp:
            for name in _file_names_in(access.name, *access.stamp):
                paths += [Path(name), Path(access.name).parent / name]
    for path in paths:
        yield Access("read", os.path.abspath(path), not path.is_absolute())  # noqa: PTH100


def _strings_in(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        yield from (text for item in value for text in _strings_in(item))
    elif isinstance(value, str):
        yield value


@cache
def _file_names_in(source: str, *stamp: int) -> list[str]:
    """Return a Python file's strings that look like file names. `stamp` only keys the cache."""
    with suppress(OSError, ValueError, SyntaxError):
        nodes = ast.walk(ast.parse(Path(source).read_bytes()))
        constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
        return list(filter(_LOOKS_LIKE_A_FILE_NAME.fullmatch, _strings_in(constants)))
    return []
