"""The record of the files that a report wrote. plgd deletes no file by its name alone."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from plgd._core.files import write_text

WRITTEN = "aggregates/written.json"


def _hash_of(path: Path) -> str | None:
    with suppress(OSError):
        return hashlib.sha256(path.read_bytes()).hexdigest()
    return None


def still_as_written(folder: Path) -> list[str]:
    """Return the recorded files. One that has been edited since is the user's."""
    with suppress(OSError, ValueError):
        hashes = json.loads((folder / WRITTEN).read_bytes())
        names = (
            name for name in hashes if (folder / name).resolve().is_relative_to(folder.resolve())
        )
        return [name for name in names if _hash_of(folder / name) == hashes[name]]
    return []


def record_written(folder: Path, paths: Iterable[Path]) -> None:
    """Record these files, and delete those of the report before that are not among them."""
    hashes = {path.relative_to(folder).as_posix(): _hash_of(path) for path in paths}
    for name in set(still_as_written(folder)) - hashes.keys():
        (folder / name).unlink()
    write_text(folder / WRITTEN, json.dumps(hashes, indent=1))
