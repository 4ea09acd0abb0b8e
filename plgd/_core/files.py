"""Checks on users' files, and writing files whole or not at all."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from plgd._core.errors import InputError


def check_file(path: str | Path, max_bytes: int) -> None:
    if not Path(path).exists():
        where = "" if Path(path).is_absolute() else f" in {Path.cwd()}"
        raise InputError(f"there is no file {str(path)!r}{where}")
    if not Path(path).is_file():
        raise InputError(f"{str(path)!r} is not a regular file")
    if (size := Path(path).stat().st_size) > max_bytes:
        raise InputError(f"{path} has {size:,} bytes; the limit is {max_bytes:,}")


def slug(text: str) -> str:
    """Return the text in a form that is safe in a path, a shell and a Snakemake pattern."""
    return re.sub(r"[^A-Za-z0-9.+=-]+", "_", text).strip("._-")[:80] or "_"


def looks_like_a_path(text: str) -> bool:
    return bool(re.fullmatch(r"[\w ./+-]{0,200}\w\.[A-Za-z]\w{0,7}", text))


def size_and_time(path: str | Path) -> list[int]:
    """Return a file's size and its modification time in nanoseconds, or [] if it is not there."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return []
    return [status.st_size, status.st_mtime_ns]


@contextmanager
def written_whole(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` once it is complete and on disk."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    stem = f".{path.name}."
    for left_by_killed_job in path.parent.glob(f"{glob.escape(stem)}[0-9]*.partial"):
        left_by_killed_job.unlink(missing_ok=True)
    scratch = path.with_name(f"{stem}{os.getpid()}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())  # Network file systems report a full disk only here.
        scratch.replace(path)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
