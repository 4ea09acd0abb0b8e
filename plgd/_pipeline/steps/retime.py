"""The rule `retime`: times the runs of each setting side by side, and writes times.json."""

import time
from pathlib import Path

from plgd._store.plan import read_plan
from plgd._timing.timer import retime


def run(folder: Path, snapshot_folder: Path) -> None:
    retime(folder, read_plan(snapshot_folder), seconds_to_start=time.process_time())
