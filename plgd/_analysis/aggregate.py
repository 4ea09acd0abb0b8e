"""Writes a study's aggregates, `runs.csv` and `summary.csv`, and prints its warnings."""

import sys
from pathlib import Path

from plgd._analysis.gather import gather
from plgd._analysis.results import Results
from plgd._store.csv_files import write_csv

_WORTH_A_WARNING = ("error", "hung", "diverged", "not_finite", "max_seconds", "not_applicable")
_MOST_WARNINGS = 12


def aggregate(folder: Path) -> None:
    gathered = gather(folder)
    gathered.save(folder)
    results = Results(folder, gathered)
    write_csv(results.runs_as_published(), folder / "runs.csv")
    write_csv(results.summary, folder / "summary.csv")
    for warning in results.warnings():
        print(f"Warning: {warning}", file=sys.stderr)
    broken = results.runs[results.runs["status"].isin(_WORTH_A_WARNING)]
    causes = list(broken.groupby(["solver", "status", broken["message"].fillna("")], sort=False))
    for (solver, status, message), runs in causes[:_MOST_WARNINGS]:
        where = results.names.setting(runs["setting"].iloc[0])
        text = f"{solver}: {len(runs):,} of its runs ended as {status}, as on {where}. {message}"
        print(f"Warning: {text.strip()}", file=sys.stderr)
    if len(causes) > _MOST_WARNINGS:
        print(
            f"Warning: runs.csv has {len(causes) - _MOST_WARNINGS:,} more such causes.",
            file=sys.stderr,
        )
