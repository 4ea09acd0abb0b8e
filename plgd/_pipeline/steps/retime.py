"""The rule `retime`: times the runs of each setting side by side, and writes times.json."""

import time
from pathlib import Path

from plgd._provenance.origin import check_unchanged
from plgd._store.plan import read_plan
from plgd._timing.timer import retime


def run(folder: Path, snapshot_folder: Path) -> None:
    plan = read_plan(snapshot_folder)
    retime(folder, plan, seconds_to_start=time.process_time())
    check_unchanged(folder, plan.cells)
