"""The paper's five tables, in its layout, with our medians."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from plgd._paper.published import (
    PAPERS_NAMES,
    TABLES_OF_PROBLEM,
    PrintedRow,
    paper_cells,
    printed_rows,
)
from plgd._report.report import Report
from plgd._report.tables.model import (
    NONE,
    Table,
    count,
    mark,
    note_on_times,
    notes_on_marks,
    number,
    shown_time,
)
from plgd._report.warnings import timing_note

_TITLES = {
    "mu": "μ",
    "m": "m",
    "condition": "L/μ",
    "delta": "Δ",
    "iters": "Iters",
    "time_ms": "Time, ms",
    "distance": "‖x̂ − x₀‖",
    "grad_over_delta": "‖∇f‖/Δ",
}
_MEANINGS = {
    "condition": "L/μ is the condition number.",
    "iters": "Iters counts points, x₀ included.",
    "distance": "The distance is from the start to the returned point.",
    "grad_over_delta": "‖∇f‖/Δ is the true gradient at the returned point, over its error.",
}
_FORMATS = {"mu": "g", "m": ".0f", "condition": ".1e", "delta": ".0e", "distance": ".1f"}


class _TableLayout(NamedTuple):
    title: str
    keys: tuple[str, ...]
    measures: tuple[str, ...]


_COST, _ACCURACY = ("iters", "time_ms"), ("distance", "grad_over_delta")
_LAYOUTS = {
    1: _TableLayout("The quadratic form: work to reach the stop rule", ("mu", "delta"), _COST),
    2: _TableLayout("The quadratic form: distance and accuracy", ("mu", "delta"), _ACCURACY),
    3: _TableLayout("Logistic regression", ("delta",), (*_COST, "grad_over_delta")),
    4: _TableLayout(
        "The nonlinear system: work to reach the stop rule", ("m", "condition", "delta"), _COST
    ),
    5: _TableLayout(
        "The nonlinear system: distance and accuracy", ("m", "condition", "delta"), _ACCURACY
    ),
}


def paper_tables(report: Report) -> Iterator[Table]:
    cells = paper_cells(report.results.cells)
    for problem, numbers in TABLES_OF_PROBLEM.items():
        if own := {row: cell for row, cell in cells.items() if row.problem == problem}:
            for table in numbers:
                yield _table(table, problem, own, report)


def _value(measure: str, summary: Any) -> float:
    if measure == "iters":  # The paper counts points, x₀ among them.
        return summary["iterations_median"] + 1
    return summary["capped" if measure == "capped" else f"{measure}_median"]


def _shown(measure: str, summary: Any, some_compiled: bool) -> str:
    value = _value(measure, summary)
    if measure == "iters":
        return count(value) + mark(summary)
    if measure == "time_ms":
        return shown_time(summary, some_compiled)
    return number(value, _FORMATS.get(measure, ".2f")) + mark(summary)


def _table(which: int, problem: str, cells: dict[PrintedRow, int], report: Report) -> Table:
    layout, results = _LAYOUTS[which], report.results
    some_compiled = results.summary["compiled"][list(cells.values())].any()
    solvers = list(dict.fromkeys(r.solver for r in printed_rows().values() if r.problem == problem))
    settings: dict[tuple[Any, ...], dict[str, int]] = {}
    for row, cell in cells.items():
        settings.setdefault((row.mu, row.m, row.delta), {})[row.solver] = cell

    rows, data = [], []
    for (mu, m, delta), by_solver in sorted(settings.items()):
        info = results.cells[next(iter(by_solver.values()))].info
        condition = info.L / info.mu if info.L and info.mu else math.nan
        known = {"mu": mu, "m": m and int(m), "condition": condition, "delta": delta}
        values = {key: known[key] for key in layout.keys}
        texts = [number(value, _FORMATS[key]) for key, value in values.items()]
        for solver in solvers:
            summary = results.summary.loc[by_solver[solver]] if solver in by_solver else None
            for measure in (*layout.measures, "capped"):
                values[f"{solver}_{measure}"] = (
                    math.nan if summary is None else _value(measure, summary)
                )
            texts += [
                NONE if summary is None else _shown(name, summary, some_compiled)
                for name in layout.measures
            ]
        for solver in solvers if "time_ms" in layout.measures else ():
            for end in ("time_ms_low", "time_ms_high"):
                values[f"{solver}_{end}"] = results.summary[end].get(by_solver.get(solver, -1))
        rows.append(texts)
        data.append(values)

    used = results.summary.loc[list(cells.values())]
    runs = " to ".join(map(str, sorted({used["runs"].min(), used["runs"].max()})))
    method = f"Medians of {runs} runs."
    labels = {row.solver: results.cells[cell].labels.solver for row, cell in cells.items()}
    names = PAPERS_NAMES | {solver: report.names.solver(label) for solver, label in labels.items()}
    meanings = (_MEANINGS[name] for name in (*layout.keys, *layout.measures) if name in _MEANINGS)
    notes = [" ".join([method, *meanings]), *notes_on_marks(rows, len(layout.keys))]
    if "time_ms" in layout.measures:
        notes += filter(None, [note_on_times(used), timing_note(results)])
    header = [("", _TITLES[key]) for key in layout.keys]
    header += [(names[s], _TITLES[measure]) for s in solvers for measure in layout.measures]
    title = f"Table {which}. {layout.title}"
    return Table(f"table{which}", title, header, rows, len(layout.keys), notes, pd.DataFrame(data))
