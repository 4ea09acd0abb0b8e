"""The state of a user's file, and the files that a spec names before any run has opened one."""

import hashlib
import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from plgd._core.data_cache import once_for_all_jobs
from plgd._core.digest import digest
from plgd._core.files import looks_like_a_path, size_and_time
from plgd._core.limits import MAX_DATA_BYTES
from plgd._provenance.access import Access
from plgd._provenance.audit import LISTING, stamp_of
from plgd._provenance.sources import Sources, code_hash
from plgd._spec.part import Part

_MOST_FILES_IN_A_FOLDER = 1000
# Libraries open these in C, where no audit hook sees it.
_READ_UNSEEN = (".parquet", ".feather", ".arrow", ".h5", ".hdf5", ".nc")


def is_listing(name: str) -> bool:
    return name.rpartition("/")[2].startswith(LISTING)


def stamps_at(name: str) -> dict[str, list[int]]:
    """Return the size and time of a file, or of each file in a folder, or a listing's hash."""
    if is_listing(name):
        return {name: stamp_of(name)}
    with suppress(OSError, ValueError):
        if (path := Path(name).absolute()).is_file():
            return {str(path): size_and_time(path)}
        if path.is_dir():
            found = (p for p in path.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
            files = itertools.islice(found, _MOST_FILES_IN_A_FOLDER)
            return {str(file): stamp for file in files if (stamp := size_and_time(file))}
    return {}


def file_state(name: str) -> str | None:
    """Return a hash of a file, or of the files in a folder. Return None if there is none."""
    if is_listing(name):
        return f"{stamp_of(os.path.abspath(name))[0]:x}"  # noqa: PTH100
    states = {
        os.path.relpath(path, name): _content_hash(path, *stamp)
        for path, stamp in (stamps_at(name) if name else {}).items()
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
        if path.endswith(".py"):
            return code_hash(path) or read()["hash"]
        return str(once_for_all_jobs(Path(path), "hash", read)["hash"])
    return None


def data_digests(problem: Part, accesses: Sequence[Access]) -> dict[str, str]:
    """Return a digest of the data under each path in a problem's parameters that its build used."""
    used, found = {own.name for own in accesses if own.kind in ("read", "prepared")}, {}
    for text in _strings_in(list(problem.parameters.values())):
        path = os.path.abspath(text)  # noqa: PTH100
        files = {own for own in used if f"{own}/".startswith(f"{path}/") and not is_listing(own)}
        files |= {own for own in stamps_at(text) if own.endswith(_READ_UNSEEN)}
        if text and (states := sorted(filter(None, map(file_state, files)))):
            found[text] = digest(states)[:16]
    return found


class NamedFile(NamedTuple):
    path: str  # It is absolute, but links are not resolved.
    relative: bool  # Whether it was named by a relative path.


def files_named_by(part: Part, sources: Sources, study_folder: Path) -> Iterator[NamedFile]:
    """Yield the files that a part's parameters or code name, as C code can open a file unseen."""
    paths = [Path(part.input_file)] if part.input_file and not part.file else []
    if part.file:
        texts = _strings_in(list(part.parameters.values()))
        paths += [Path(t) for t in texts if looks_like_a_path(t) or _exists(t)]
        for source, texts_in_code in sources.code_of(part.file, part.name).strings.items():
            for name in filter(looks_like_a_path, texts_in_code):
                paths += [Path(name), Path(source).parent / name]
    results = study_folder.absolute()
    for path in dict.fromkeys(paths):
        absolute = Path(os.path.abspath(path))  # noqa: PTH100
        # The study's own results are no input to it.
        if not part.file or not (
            absolute.is_relative_to(results) or results.is_relative_to(absolute)
        ):
            yield NamedFile(str(absolute), not path.is_absolute())


def _exists(text: str) -> bool:
    return os.path.exists(text)  # noqa: PTH110  Unlike `Path.exists`, it takes any text.


def _strings_in(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        yield from (text for item in value for text in _strings_in(item))
    elif isinstance(value, str):
        yield value


def stored_name(path: str, relative: bool, user_files: list[str]) -> str:
    """Return a relative path for a file that moves with the study when that is copied."""
    portable = [Path(f).resolve().parent for f in user_files if not Path(f).is_absolute()]
    moves = relative or any(map(Path(path).is_relative_to, portable and [*portable, Path.cwd()]))
    return os.path.relpath(path) if moves else path
