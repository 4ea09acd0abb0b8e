"""What a study works out from a data file, kept so that its other jobs need not read the file."""

import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._core.files import written_whole

# Jobs set these, and their workers inherit them. Outside a study there is no shelf.
FOLDER, CODE = "PLGD_SHELF", "PLGD_SHELF_CODE"


def once_for_all_jobs(
    source: Path, topic: str, work: Callable[[], dict[str, Any]]
) -> dict[str, Any]:
    """`work` gives arrays and texts. It is done again when the file or plgd's code has changed."""
    if not os.environ.get(FOLDER):
        return work()
    import fcntl

    import numpy as np

    status = source.stat()
    stamp = digest([status.st_size, status.st_mtime_ns, status.st_ctime_ns, os.environ.get(CODE)])
    path = Path(os.environ[FOLDER]) / f"{digest([str(source.resolve()), topic])[:24]}.npz"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("a") as lock:
        with suppress(OSError):  # without locks, two jobs may both do the work
            fcntl.flock(lock, fcntl.LOCK_EX)
        with (
            suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            np.load(path) as kept,
        ):
            if kept["stamp"] == stamp:
                return dict(kept)
        found = work()
        with suppress(OSError), written_whole(path) as scratch, scratch.open("wb") as file:
            np.savez(file, stamp=stamp, **found)
        return found
