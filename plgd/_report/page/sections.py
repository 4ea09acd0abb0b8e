"""The tables that only the page shows."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from plgd._analysis.results import CONVERGED, Results, gathered
from plgd._analysis.stop_audit import stop_audit, stop_audit_by_noise, stop_audit_by_solver
from plgd._report.tables.model import CAPPED_NOTE, NONE, Table, count, number, percent

Columns = dict[str, Callable[[dict[str, Any]], str]]
_QUANTITIES = {"steps": "steps", "gap": "f − f*", "distance": "‖x − x₀‖", "f_calls": "values of f"}
_MOST_FAILURES = 100


def _table(
    results: Results, title: str, data: pd.DataFrame, keys: list[str], columns: Columns, *notes: str
) -> Table:
    """A column's title may start with its group, as in "group|title"."""
    header = [("", key.capitalize()) for key in keys]
    header += [title.rpartition("|")[::2] for title in columns]
    named = {"setting": results.names.setting}
    rows = [
        [
            *(named.get(key, str)(row[key]) for key in keys),
            *(shown(row) for shown in columns.values()),
        ]
        for row in gathered(data, keys[0]).to_dict("records")
    ]
    return Table("", title, header, rows, len(keys), list(notes), data)


def _share(key: str, of: str = "runs") -> Callable[[dict[str, Any]], str]:
    return lambda row: percent(row[key] / row[of]) if row[of] else NONE


def _number(key: str) -> Callable[[dict[str, Any]], str]:
    return lambda row: number(row[key])


def ties_table(results: Results) -> Table:
    tied = results.summary[results.summary["time_tied_with"] != ""]
    columns: Columns = {"Cannot be told from": lambda row: row["time_tied_with"]}
    note = "A rerun may put these in another order."
    return _table(
        results, "Times that cannot be told apart", tied, ["setting", "solver"], columns, note
    )


def stop_tables(results: Results) -> list[Table]:
    columns = {
        "Share of runs|stopped": _share("stopped"),
        "Share of runs|never": _share("never_stopped"),
        "Stops|judged": _number("stops_judged"),
        "Stops|broke promise": _share("broke_promise", of="stops_judged"),
        "‖∇f‖/Δ at the stop|median": _number("grad_over_delta_median"),
        "‖∇f‖/Δ at the stop|worst": _number("grad_over_delta_max"),
        "Calls after the floor|median": _number("calls_after_floor_median"),
        "Calls after the floor|worst": _number("calls_after_floor_max"),
        "Estimate of Δ ÷ truth|least": _number("estimate_over_delta_min"),
        "Estimate of Δ ÷ truth|median": _number("estimate_over_delta_median"),
        "Estimate of Δ ÷ truth|most": _number("estimate_over_delta_max"),
    }
    note = (
        "A stop is judged by the true ‖∇f‖ that its solver promises, or by the tolerance asked "
        "for. Never: the run reached ‖∇f‖ ≤ 3Δ, but hit a budget or failed without its rule "
        "firing. A solver that is told Δ has no estimate."
    )
    tables = [
        _table(results, "By solver", stop_audit_by_solver(results), ["solver"], columns, note)
    ]
    if results.columns["noise"].nunique() > 1:
        tables.append(
            _table(
                results,
                "By noise model",
                stop_audit_by_noise(results),
                ["noise", "solver"],
                columns,
            )
        )
    return [
        *tables,
        _table(results, "By setting", stop_audit(results), ["setting", "solver"], columns),
    ]


def theorem_tables(results: Results, audit: pd.DataFrame) -> list[Table]:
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
    return [
        _table(results, title, rows, keys, columns) for title, rows in parts.items() if len(rows)
    ]


def comparison_table(results: Results, comparison: pd.DataFrame) -> Table:
    def printed_count(row: dict[str, Any]) -> str:
        corrected = count(row["iterations_corrected"])
        return count(row["iterations_printed"]) + (f" → {corrected}" if corrected != NONE else "")

    def ours(figure: str, shown: Callable[[Any], str]) -> Callable[[dict[str, Any]], str]:
        def text(row: dict[str, Any]) -> str:
            median, q1, q3 = (shown(row[f"{figure}_{key}"]) for key in ("median", "q1", "q3"))
            return median + "*" * bool(row["capped"]) + (f" ({q1}–{q3})" if q1 != q3 else "")

        return text

    columns: Columns = {
        "Verdict": lambda row: row["verdict"],
        "Iterations|printed": printed_count,
        "Iterations|ours": ours("iterations", count),
        "Distance|printed": lambda row: number(row["distance_printed"], ".1f"),
        "Distance|ours": ours("distance", lambda value: number(value, ".1f")),
        "‖∇f‖/Δ|printed": lambda row: number(row["grad_over_delta_printed"], ".2f"),
        "‖∇f‖/Δ|ours": ours("grad_over_delta", lambda value: number(value, ".2f")),
    }
    data = comparison.assign(setting=results.columns["setting"])
    noted = (row for row in data.itertuples() if row.note)
    notes = [f"{results.names.setting(row.setting)}, {row.solver}. {row.note}" for row in noted]
    notes = [
        "Ours are medians, with quartiles.",
        *[CAPPED_NOTE] * bool(data["capped"].any()),
        *notes,
    ]
    return _table(results, "Row by row", data, ["setting", "solver"], columns, *notes)


def failures(results: Results) -> dict[str, Any]:
    """The cells with a run that did not meet its stop rule, those with a log first."""
    unfinished = results.runs[results.runs["status"] != CONVERGED]
    found = []
    for index, statuses in unfinished.groupby("cell")["status"]:
        cell = results.cells[index]
        counts = ", ".join(f"{n} {status}" for status, n in statuses.value_counts().items())
        setting = results.names.setting(cell["columns"]["setting"])
        found.append(
            {**cell["columns"], "setting": setting, "statuses": counts, "detail": cell["failure"]}
        )
    found.sort(key=lambda row: not (row["detail"] and row["detail"]["log"]))
    return {"shown": found[:_MOST_FAILURES], "total": len(found)}
