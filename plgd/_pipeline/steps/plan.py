"""The rule `plan`: copies study.json from the snapshot, as the planner writes no result."""

from pathlib import Path

from plgd._core.files import write_text


def run(folder: Path, snapshot_folder: Path) -> None:
    write_text(folder / "study.json", (snapshot_folder / "study.json").read_text(encoding="utf-8"))
