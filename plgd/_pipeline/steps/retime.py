"""The rule `retime`: times the runs of each setting side by side, and writes times.json."""

import time
from pathlib import Path

from plgd._workers.worker import Worker


def run(folder: Path, snapshot_folder: Path) -> None:
    with Worker(for_timing=True) as worker:
        worker.start()  # It does its imports while this process does its own.
        from plgd._provenance.origin import check_unchanged
        from plgd._store.plan import read_plan
        from plgd._timing.timer import retime

        plan = read_plan(snapshot_folder)
        retime(folder, plan, worker, seconds_to_start=time.process_time())
    check_unchanged(folder, plan.cells)
