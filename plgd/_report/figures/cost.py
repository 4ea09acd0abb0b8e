"""Steps and median time, against Δ and against the condition number."""

import math

import pandas as pd

from plgd._report.figures.axes import logarithmic
from plgd._report.figures.canvas import Canvas, Drawn, Request
from plgd._report.names import listed
from plgd._report.warnings import timing_note
from plgd._store.tables import SCALED

# Each row of panels: its label, and the columns of its band.
_MEASURES = {
    "steps": ("iterations_q1", "iterations_median", "iterations_q3"),
    "median time, ms": ("time_ms_low", "time_ms_median", "time_ms_high"),
}
_BANDS = "Medians over seeds. A band holds the quartiles of the steps, or a rerun's median time."


def cost_by_noise(request: Request) -> Drawn:
    results, names = request.report.results, request.report.names
    groups = [
        ", ".join(names.problem(c) + names.noise(c, without_delta=True)) for c in results.cells
    ]
    return _cost(
        request, request.report.summary.assign(x=results.summary["delta"], group=groups), "Δ"
    )


def cost_by_condition(request: Request) -> Drawn:
    results, names = request.report.results, request.report.names
    x = [c.info.L / c.info.mu if c.info.L and c.info.mu else math.nan for c in results.cells]
    groups = [", ".join([cell.spec.problem.name, *names.noise(cell)]) for cell in results.cells]
    return _cost(request, request.report.summary.assign(x=x, group=groups), "L/μ")


def _cost(request: Request, summary: pd.DataFrame, x_label: str) -> Drawn:
    """Draw a panel for each `group` of the summary's rows that has more than one `x`."""
    results = request.report.results
    summary = summary.assign(method=[cell.method for cell in results.cells])
    summary = summary.loc[request.report.verdicts.cells]
    settings = summary["setting"].nunique()
    summary = summary[(summary["x"] > 0) & summary["iterations_median"].notna()]
    groups = summary.groupby("group", sort=False)["x"].nunique().loc[lambda n: n > 1].index
    summary = summary[summary["group"].isin(groups)]
    methods = list(summary["method"].unique())
    canvas = Canvas(request, methods, list(groups), stacked=2, markers=True)
    for group, stack in canvas.panels:
        rows = summary[summary["group"] == group].sort_values("x", kind="stable")
        for axes, (y_label, band) in zip(stack, _MEASURES.items(), strict=True):
            for method, own in rows.groupby("method", sort=False):
                lines = [own[column] for column in band]
                canvas.band(axes, method, [own["x"], *lines])
                # The axes are fitted to lines, so the band's edges are added as invisible ones.
                axes.plot(own["x"], lines[0], own["x"], lines[2], alpha=0)
                marked = (own["capped"] + own["failed"]) > 0
                canvas.cross(axes, own["x"][marked], lines[1][marked])
            canvas.label(axes, group, x_label, y_label)
            logarithmic(axes)
    notes = [f"Steps and time against {x_label}.", _BANDS]
    if left_out := settings - summary["setting"].nunique():
        notes.append(
            f"{left_out} of the {settings} settings are in no series that varies {x_label}."
        )
    if summary["timed"].isin(SCALED).any():
        notes.append("Some long runs were timed on a part, and scaled.")
    if in_python := list(summary.loc[~summary["compiled"], "method"].unique()):
        notes.append(
            f"{listed(map(request.report.names.solver, in_python), most=20)} ran as plain Python."
        )
    return canvas.drawn(*notes, timing_note(results))
