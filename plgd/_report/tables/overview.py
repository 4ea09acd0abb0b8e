"""The table that every study gets: each solver on each setting."""

from plgd._report.report import Report
from plgd._report.tables.model import (
    Table,
    count,
    grouped_by,
    marks,
    notes_on_marks,
    notes_on_times,
    number,
    shown_time,
    uncertain,
)
from plgd._report.warnings import timing_note

_TITLES = (
    "Setting",
    "Solver",
    "Stopped",
    "At floor",
    "Steps",
    "Calls",
    "Time, ms",
    "÷ fastest",
    "‖∇f‖",
    "f − f*",
)
_MEDIANS = [f"{name}_median" for name in ("iterations", "calls", "time_ms", "grad_norm")]
_TIMES = [
    *("time_ms_low", "time_ms_high", "time_ratio", "time_ratio_low", "time_ratio_high"),
    *("time_tied_with", "timed"),
]
_COUNTS = ["runs", "converged", "capped", "failed", "not_applicable", "reached"]


def overview_table(report: Report) -> Table:
    summary = grouped_by(report.results.summary, "setting")
    rows = []
    for row in summary.to_dict("records"):
        shares = [f"{row[key]}/{row['runs']}" for key in ("converged", "reached")]
        rows.append(
            [
                report.names.setting(row["setting"]),
                row["solver"],
                *(["n/a", "n/a"] if row["not_applicable"] else shares),
                count(row["iterations_median"]) + marks(row),
                count(row["calls_median"]) + marks(row),
                shown_time(row),
                uncertain(row["time_ratio"], row["time_ratio_high"]),
                number(row["grad_norm_median"]) + marks(row),
                number(row["gap_median"]) + marks(row),
            ]
        )
    notes = [
        "Medians over seeds. Stopped: runs that met their stop rule. At floor: runs that returned "
        "a point at the noise floor. ÷ fastest: the time over the setting's least.",
        *notes_on_marks(summary),
        *notes_on_times(summary),
        timing_note(report.results),
    ]
    if summary["not_applicable"].any():
        notes.append(
            "n/a: the solver needs a constant that the problem does not know, or takes no bounds."
        )
    return Table(
        "overview",
        "Each solver on each setting",
        [("", title) for title in _TITLES],
        rows,
        key_columns=2,
        notes=list(filter(None, notes)),
        data=summary[
            ["setting", "solver", *_COUNTS, *_MEDIANS, "compiled", "cpus", *_TIMES, "gap_median"]
        ],
    )
