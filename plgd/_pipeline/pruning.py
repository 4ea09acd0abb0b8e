"""Removes the snapshots and manifests under .snakemake/plgd/studies that no job can need."""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from plgd._pipeline.manifests import SUFFIX, manifest_path
from plgd._pipeline.snapshot import NEEDS, Snapshot, is_saved, solve_jobs_in

# The one before the latest stays, for jobs that were left in a queue when their Snakemake ended.
_SNAPSHOTS_KEPT = 2


@contextmanager
def pruned_afterwards(state_folder: Path) -> Iterator[None]:
    """Plan a study inside this block. Nothing is pruned while another Snakemake runs here.

    Each Snakemake holds a shared lock until it ends, which is why the file is never closed.
    """
    studies = state_folder.parent
    studies.mkdir(parents=True, exist_ok=True)
    lock = os.open(studies / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    is_alone = _try_to_lock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    if not is_alone:
        _try_to_lock(lock, fcntl.LOCK_SH)
    yield
    if is_alone:
        for folder in filter(Path.is_dir, studies.iterdir()):
            with suppress(OSError, ValueError, TypeError):  # It is tried again next time.
                _prune(folder, is_current=folder.samefile(state_folder))
        _try_to_lock(lock, fcntl.LOCK_SH)


def _try_to_lock(descriptor: int, operation: int) -> bool:
    try:
        fcntl.flock(descriptor, operation)
    except OSError:  # Another process holds it, or the file system has no locks.
        return False
    return True


def _prune(folder: Path, is_current: bool) -> None:
    snapshots = sorted(filter(is_saved, folder.glob("snapshots/*")), key=os.path.getmtime)
    if not is_current:
        if not snapshots or not Path(Snapshot.load(snapshots[-1]).results_folder).exists():
            shutil.rmtree(folder)
        return
    kept = snapshots[-_SNAPSHOTS_KEPT:]
    jobs = {*NEEDS, *(job for snapshot in kept for job in solve_jobs_in(snapshot))}
    needed = {str(manifest_path(folder, job)) for job in jobs}
    for old in set(folder.glob("snapshots/*")) - set(kept):
        shutil.rmtree(old)
    for parent, _, names in os.walk(folder, topdown=False):
        for path in (f"{parent}/{name}" for name in names if name.endswith(SUFFIX)):
            if path not in needed:
                Path(path).unlink()
        with suppress(OSError):  # This succeeds only if it is empty.
            Path(parent).rmdir()
