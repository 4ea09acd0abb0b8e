"""The tables that only the page shows."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from plgd._report.report import Report
from plgd._report.tables.model import (
    MARKS,
    NONE,
    Table,
    count,
    grouped_by,
    number,
    percent,
    two_digits,
)
from plgd._report.tables.verdicts import each_pair_once

Columns = dict[str, Callable[[dict[str, Any]], str]]
_QUANTITIES = {"steps": "steps", "gap": "f − f*", "distance": "‖x − x₀‖", "f_calls": "values of f"}
_MOST_FAILURES = 100


def _table(
    report: Report, title: str, data: pd.DataFrame, keys: list[str], columns: Columns, *notes: str
) -> Table:
    """A column's title may start with its group, as in "group|title"."""
    header = [("", key.capitalize()) for key in keys]
    header += [title.rpartition("|")[::2] for title in columns]
    named = {"setting": report.names.setting, "solver": report.names.solver}
    named["rival"] = report.names.solver
    rows = [
        [
            *(named.get(key, str)(row[key]) for key in keys),
            *(shown(row) for shown in columns.values()),
        ]
        for row in grouped_by(data, keys[0]).to_dict("records")
    ]
    return Table("", title, header, rows, len(keys), list(notes), data)


def _share(key: str, of: str = "runs") -> Callable[[dict[str, Any]], str]:
    return lambda row: percent(row[key] / row[of]) if row[of] else NONE


def _number(key: str) -> Callable[[dict[str, Any]], str]:
    return lambda row: number(row[key])


def ending_pairs_table(report: Report) -> Table:
    columns: Columns = {
        "Verdict": lambda row: "ahead" if row["verdict"] == "fewer" else "not clear",
        "Cases|all": _number("cases"),
        "Cases|won": _number("wins"),
        "Cases|lost": _number("losses"),
    }
    pairs = each_pair_once(report, report.verdicts.ending_pairs)
    note = "A case is won by the solver whose run ended better."
    return _table(
        report, "Each pair, by how the runs ended", pairs, ["solver", "rival"], columns, note
    )


def stop_tables(report: Report) -> list[Table]:
    columns = {
        "Stopped": _share("stopped"),
        "Stops judged": _number("stops_judged"),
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
            "‖∇f‖/Δ at the stop|median": _number("grad_over_delta_median"),
            "‖∇f‖/Δ at the stop|worst": _number("grad_over_delta_max"),
            "Calls after the noise floor|median": _number("calls_after_floor_median"),
            "Calls after the noise floor|worst": _number("calls_after_floor_max"),
            "Estimate of Δ ÷ truth|least": _number("estimate_over_delta_min"),
            "Estimate of Δ ÷ truth|median": _number("estimate_over_delta_median"),
            "Estimate of Δ ÷ truth|most": _number("estimate_over_delta_max"),
        }
        note += (
            " Δ is the gradient's error, and a run has reached the noise floor once ‖∇f‖ ≤ 3Δ. "
            "Missed its stop: it got there, but then hit a budget or failed. A solver that is "
            "given Δ has no estimate."
        )
    verdicts = report.verdicts
    tables = [_table(report, "By solver", verdicts.stops_by_solver, ["solver"], columns, note)]
    if report.has_noise_floor and report.results.summary["noise"].nunique() > 1:
        tables.append(
            _table(report, "By noise model", verdicts.stops_by_noise, ["noise", "solver"], columns)
        )
    tables.append(
        _table(report, "By setting", verdicts.stops_by_setting, ["setting", "solver"], columns)
    )
    return tables


def theorem_tables(report: Report) -> list[Table]:
    audit = report.verdicts.theorem_audit
    columns: Columns = {
        "Theorem": _number("theorem"),
        "Bound on": lambda row: _QUANTITIES[row["quantity"]],
        "Bound": _number("bound"),
        "Worst seen": _number("observed"),
        "Runs past it": lambda row: f"{row['violations']}/{row['runs']}",
        "Hypotheses not met": lambda row: row["failed_hypotheses"] or "none",
    }
    broken = audit["violations"] > 0
    parts = {"Bounds that a run went past": audit[broken], "Bounds that held": audit[~broken]}
    keys = ["setting", "solver"]
    note = (
        "Bound: what the theorem allows. Worst seen: the run that came closest to it, or went "
        "furthest past. Hypotheses not met: the theorem's assumptions that did not hold in those "
        "runs."
    )
    return [
        _table(report, title, rows, keys, columns, note)
        for title, rows in parts.items()
        if len(rows)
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
        "Time, ms, not judged|printed": _number("time_ms_printed"),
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
    return _table(report, "Row by row", data, ["setting", "solver"], columns, *notes)


def failures(report: Report) -> dict[str, Any]:
    """List the cells with a run that did not end normally. Those with a log come first."""
    found: list[dict[str, Any]] = []
    for cell in report.results.cells:
        counts = [f"{n} {s}" for s, n in cell.statuses.items() if not report.is_normal_end(s)]
        if counts:
            names = {
                "solver": report.names.solver(cell.method),
                "setting": report.names.setting(cell.setting),
            }
            found.append(names | {"statuses": ", ".join(counts), "detail": cell.failure})
    found.sort(key=lambda row: not (row["detail"] and row["detail"]["log"]))
    return {"shown": found[:_MOST_FAILURES], "total": len(found)}
