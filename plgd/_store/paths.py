"""Where the files that go with a trace are. Its path ends in traces/problem/noise/solver/name."""

from pathlib import Path


def journal_of(trace: Path) -> Path:
    return trace.with_name(f".{trace.stem}.journal")


def previous_of(trace: Path, forced: bool = False) -> Path:
    """Return where its last finished version is kept. One that was `forced` out is never used."""
    name = f"{trace.stem}.forced.parquet" if forced else trace.name
    return trace.parents[4].joinpath("previous", *trace.parts[-4:-1], name)
