"""The rule `plan`: copies its outputs from the snapshot, as the planner writes no result."""

from pathlib import Path

from plgd._core.files import write_text
from plgd._pipeline.snapshot import Snapshot


def run(folder: Path, snapshot_folder: Path) -> None:
    for name in Snapshot.load(snapshot_folder).outputs["plan"]:
        write_text(folder / name, (snapshot_folder / name).read_bytes().decode())
