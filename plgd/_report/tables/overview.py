"""The table that every study gets: each solver on each setting."""

from typing import Any

from plgd._report.report import Report
from plgd._report.tables.model import (
    Table,
    applicable,
    count,
    grouped_by,
    mark,
    note_on_times,
    notes_on_marks,
    number,
    ran_as_python,
    shown_time,
    two_digits,
)
from plgd._report.warnings import timing_note
from plgd._store.tables import SCALED

_MEDIANS = [f"{name}_median" for name in ("iterations", "calls", "time_ms", "grad_norm")]
_TIMES = [
    *("time_ms_low", "time_ms_high", "time_ratio", "time_ratio_low", "time_ratio_high"),
    *("time_tied_with", "timed"),
]
_COUNTS = ["runs", "converged", "capped", "failed", "not_applicable", "reached"]


def overview_table(report: Report) -> Table:
    summary = grouped_by(report.summary, "setting")
    some_compiled = summary["compiled"].any()
    costs, metrics, self_reported = map(
        report.results.names_in, ("costs", "metrics", "self_reported")
    )
    own_columns = list(dict.fromkeys(costs + metrics))
    cells = [
        _cells(report, index, row, some_compiled, own_columns)
        for index, row in summary.to_dict("index").items()
    ]
    titles = [title for title in cells[0] if any(row[title] for row in cells)]
    rows = [[row[title] for title in titles] for row in cells]
    explanations = {
        "The numbers are medians over seeds, of whole runs.": True,
        "They include the seeds that were used for tuning.": len(report.verdicts.tuning),
        "Stopped: the runs that met their own stop rule.": report.has_stops,
        "At noise floor: the runs that ended with ‖∇f‖ ≤ 3Δ.": report.has_noise_floor,
        "Calls: values and gradients of f. ÷ fastest: the time over the setting's least.": True,
        "‖∇f‖ and f − f* are the true ones, at the point that was returned.": True,
        f"{', '.join(costs)}: what the whole run was charged.": costs,
        f"Self-reported by the solvers: {', '.join(self_reported)}.": self_reported,
        f"{', '.join(metrics)}: measured at the returned point.": metrics,
    }
    notes = [
        " ".join(applicable(explanations)),
        *notes_on_marks(rows, 2),
        note_on_times(summary),
        timing_note(report.results),
    ]
    if summary["not_applicable"].any():
        notes.append(
            "n/a: the solver needs a constant that the problem does not know, or takes no bounds."
        )
    return Table(
        "overview",
        "Each solver on each setting",
        [("", title) for title in titles],
        rows,
        key_columns=2,
        notes=list(filter(None, notes)),
        data=report.results.summary.loc[
            summary.index,
            ["setting", "solver", *_COUNTS, *_MEDIANS, "compiled", "cpus", *_TIMES, "gap_median"]
            + [f"{name}_median" for name in own_columns],
        ],
    )


def _cells(
    report: Report, index: int, row: dict[str, Any], some_compiled: bool, own_columns: list[str]
) -> dict[str, str]:
    """Return a row's cells by title. A column that is empty in all rows is left out."""

    def share(column: str) -> str:
        return "n/a" if row["not_applicable"] else f"{row[column]}/{row['runs']}"

    uncertainty = report.results.cells[index].f_star_uncertainty
    gap = number(row["gap_median"])
    if row["gap_median"] < uncertainty > 0:
        gap = f"below {number(uncertainty, '.1g')}"
    # A cell has room for one mark, so all that applies is said here.
    remarks = {
        f"{row['failed']} diverged or failed": row["failed"],
        f"{row['capped']} hit a budget": row["capped"],
        "plain Python": some_compiled and ran_as_python(row),
        "time scaled": row["timed"] in SCALED,
        "time tied for first": row["time_tied_with"] and row["time_ratio_low"] <= 1,
    }
    return {
        "Setting": report.names.setting(row["setting"]),
        "Solver": report.names.solver(row["solver"]),
        "Stopped": share("converged") if report.has_stops else "",
        "At noise floor": share("reached") if report.has_noise_floor else "",
        "Steps": count(row["iterations_median"]) + mark(row),
        "Calls": count(row["calls_median"]) + mark(row),
        **{name: number(row[f"{name}_median"], ".4g") for name in own_columns},
        "Time, ms": shown_time(row, some_compiled),
        "÷ fastest": two_digits(row["time_ratio"]),
        "‖∇f‖": number(row["grad_norm_median"]),
        "f − f*": gap,
        "Remarks": ", ".join(applicable(remarks)),
    }
