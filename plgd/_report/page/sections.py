"""The tables that only the page shows."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from plgd._report.report import Report
from plgd._report.tables.model import (
    MARKS,
    NONE,
    Columns,
    Table,
    column,
    count,
    grouped_by,
    number,
    percent,
    table_of,
    two_digits,
)

_QUANTITIES = {"steps": "steps", "gap": "f − f*", "distance": "‖x − x₀‖", "f_calls": "values of f"}
_MOST_FAILURES = 100


def _by_setting(
    report: Report, title: str, data: pd.DataFrame, columns: Columns, *notes: str
) -> Table:
    names = report.names
    keys = {"Setting": column("setting", names.setting), "Solver": column("solver", names.solver)}
    return table_of("", title, grouped_by(data, "setting"), keys, columns, *notes)


def _share(key: str, of: str = "runs") -> Callable[[dict[str, Any]], str]:
    return lambda row: percent(row[key] / row[of]) if row[of] else NONE


def stop_tables(report: Report) -> list[Table]:
    columns = {
        "Stopped": _share("stopped"),
        "Stops judged": column("stops_judged"),
        "Above its threshold": _share("broke_promise", of="stops_judged"),
    }
    note = (
        "Stopped: the runs that met their own stop rule. A stop is judged if its rule or the "
        "study's tolerance implies a threshold for ‖∇f‖. Above its threshold: the judged stops "
        "at which the true ‖∇f‖ was larger than that."
    )
    if report.has_noise_floor:
        columns |= {
            "Missed its stop": _share("never_stopped"),
            "‖∇f‖/Δ at the stop|median": column("grad_over_delta_median"),
            "‖∇f‖/Δ at the stop|worst": column("grad_over_delta_max"),
            "Calls after the noise floor|median": column("calls_after_floor_median"),
            "Calls after the noise floor|worst": column("calls_after_floor_max"),
            "Estimate of Δ ÷ truth|least": column("estimate_over_delta_min"),
            "Estimate of Δ ÷ truth|median": column("estimate_over_delta_median"),
            "Estimate of Δ ÷ truth|most": column("estimate_over_delta_max"),
        }
        note += (
            " Δ is the gradient's error, and a run has reached the noise floor once ‖∇f‖ ≤ 3Δ. "
            "Missed its stop: it got there, but then hit a budget or failed. A solver that is "
            "given Δ has no estimate."
        )
    by_solver, by_setting = report.verdicts.stops_by_solver, report.verdicts.stops_by_setting
    # A solver that never stopped may have no stop rule at all.
    by_solver = by_solver[by_solver["stopped"] > 0]
    by_setting = by_setting[by_setting.groupby("solver")["stopped"].transform("sum") > 0]
    solver = {"Solver": column("solver", report.names.solver)}
    tables = (
        table_of("", "By solver", by_solver, solver, columns, note),
        _by_setting(report, "By setting", by_setting, columns),
    )
    return [table for table in tables if table.rows]


def theorem_tables(report: Report) -> list[Table]:
    audit = report.verdicts.theorem_audit
    columns: Columns = {
        "Theorem": column("theorem"),
        "Bound on": lambda row: _QUANTITIES[row["quantity"]],
        "Bound": column("bound"),
        "Worst seen": column("observed"),
        "Runs past it": lambda row: f"{row['violations']}/{row['runs']}",
        "Hypotheses not met": lambda row: row["failed_hypotheses"] or "none",
    }
    broken = audit["violations"] > 0
    parts = {"Bounds that a run went past": audit[broken], "Bounds that held": audit[~broken]}
    note = (
        "Bound: what the theorem allows. Worst seen: the run that came closest to it, or went "
        "furthest past. Hypotheses not met: the theorem's assumptions that did not hold in those "
        "runs."
    )
    return [
        _by_setting(report, name, own, columns, note) for name, own in parts.items() if len(own)
    ]


def comparison_table(report: Report) -> Table | None:
    if report.verdicts.comparison.empty:
        return None

    def printed_count(row: dict[str, Any]) -> str:
        corrected = count(row["iterations_corrected"])
        return count(row["iterations_printed"]) + (f" → {corrected}" if corrected != NONE else "")

    def ours(figure: str, shown: Callable[[Any], str]) -> Callable[[dict[str, Any]], str]:
        def text(row: dict[str, Any]) -> str:
            median, q1, q3 = (shown(row[f"{figure}_{key}"]) for key in ("median", "q1", "q3"))
            return median + ("*" if row["capped"] else "") + (f" ({q1}–{q3})" if q1 != q3 else "")

        return text

    columns: Columns = {
        "Verdict": lambda row: row["verdict"],
        "Iterations|printed": printed_count,
        "Iterations|ours": ours("iterations", count),
        "Distance|printed": lambda row: number(row["distance_printed"], ".1f"),
        "Distance|ours": ours("distance", lambda value: number(value, ".1f")),
        "‖∇f‖/Δ|printed": lambda row: number(row["grad_over_delta_printed"], ".2f"),
        "‖∇f‖/Δ|ours": ours("grad_over_delta", lambda value: number(value, ".2f")),
        "Time, ms, not judged|printed": column("time_ms_printed"),
        "Time, ms, not judged|ours": lambda row: two_digits(row["time_ms_median"]),
    }
    summary = report.results.summary
    data = report.verdicts.comparison.assign(setting=summary["setting"], solver=summary["solver"])
    notes = [
        "Ours are medians, with quartiles. Iterations count points, x₀ included. Distance: from "
        "the start to the returned point. ‖∇f‖/Δ: the true gradient there, over its error."
    ]
    if data["capped"].any():
        notes.append(f"* {MARKS['*']}")
    for row in data[data["note"] != ""].itertuples():
        notes.append(
            f"{report.names.setting(row.setting)}, {report.names.solver(row.solver)}. {row.note}"
        )
    return _by_setting(report, "Row by row", data, columns, *notes)


def failures(report: Report) -> dict[str, Any]:
    """List the cells with a run that did not end normally. Those with a log come first."""
    found: list[dict[str, Any]] = []
    for cell in (report.results.cells[index] for index in report.verdicts.cells):
        if counts := [f"{n} {s}" for s, n in cell.statuses.items() if not report.is_normal_end(s)]:
            solver, setting = (
                report.names.solver(cell.labels.solver),
                report.names.setting(cell.setting),
            )
            names = {"solver": solver, "setting": setting}
            found.append(names | {"statuses": ", ".join(counts), "detail": cell.failure})
    found.sort(key=lambda row: not (row["detail"] and row["detail"]["log"]))
    return {"shown": found[:_MOST_FAILURES], "total": len(found)}
