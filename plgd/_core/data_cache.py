"""Caches what a job works out from a data file, so that the study's other jobs need not read it."""

import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._core.files import written_whole

# Jobs set these variables, and their workers inherit them. Outside a study nothing is cached.
FOLDER_VARIABLE, CODE_VARIABLE = "PLGD_DATA_CACHE", "PLGD_DATA_CACHE_CODE"


def once_for_all_jobs(
    source: Path, topic: str, work: Callable[[], dict[str, Any]]
) -> dict[str, Any]:
    """Return the arrays and texts that `work` gives, cached until `source` or plgd changes."""
    if not (folder := os.environ.get(FOLDER_VARIABLE)):
        return work()
    import fcntl

    import numpy as np

    status, code = source.stat(), os.environ.get(CODE_VARIABLE)
    stamp = digest([status.st_size, status.st_mtime_ns, status.st_ctime_ns, code])
    path = Path(folder) / f"{digest([str(source.resolve()), topic])[:24]}.npz"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("a") as lock:
        with suppress(OSError):  # Without locks, two jobs may both do the work, which is harmless.
            fcntl.flock(lock, fcntl.LOCK_EX)
        with (
            suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            np.load(path) as cached,
        ):
            if cached["stamp"] == stamp:
                return dict(cached)
        found = work()
        with suppress(OSError), written_whole(path) as scratch, scratch.open("wb") as file:
            np.savez(file, stamp=stamp, **found)
        return found
