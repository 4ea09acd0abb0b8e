"""Steps and median time, against Δ and against the condition number."""

import math

import pandas as pd

from plgd._analysis.times import SCALED
from plgd._report.figures.axes import logarithmic
from plgd._report.figures.canvas import Canvas, Drawn, Request

# Each row of panels: its label, and the columns of its band.
_MEASURES = {
    "steps": ("iterations_q1", "iterations_median", "iterations_q3"),
    "median time, ms": ("time_ms_low", "time_ms_median", "time_ms_high"),
}
_BANDS = "Medians over seeds. A band holds the quartiles of the steps, or a rerun's median time."


def cost_by_noise(request: Request) -> Drawn:
    results = request.verdicts.results
    names, cells = results.names, range(len(results.cells))
    groups = [", ".join(names.problem(i) + names.noise(i, without="delta")) for i in cells]
    return _cost(request, results.summary.assign(x=results.summary["delta"], group=groups), "Δ")


def cost_by_condition(request: Request) -> Drawn:
    results = request.verdicts.results
    instances = [cell["instance"] for cell in results.cells]
    x = [i["L"] / i["mu"] if i.get("L") and i.get("mu") else math.nan for i in instances]
    problems = enumerate(results.columns["problem"])
    groups = [", ".join([name, *results.names.noise(i)]) for i, name in problems]
    return _cost(request, results.summary.assign(x=x, group=groups), "L/μ")


def _cost(request: Request, summary: pd.DataFrame, x_label: str) -> Drawn:
    results = request.verdicts.results
    summary = summary.assign(method=results.methods).loc[request.verdicts.cells]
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
                axes.plot(own["x"], lines[0], own["x"], lines[2], alpha=0)  # so that the band fits
                marked = (own["capped"] + own["failed"]) > 0
                canvas.cross(axes, own["x"][marked], lines[1][marked])
            canvas.label(axes, group, x_label, y_label)
            logarithmic(axes)
    in_python = summary.loc[~summary["compiled"], "method"].unique()
    left_out = settings - summary["setting"].nunique()
    return canvas.drawn(
        f"Steps and time against {x_label}. {_BANDS}",
        f"{left_out} of the {settings} settings are in no series that varies {x_label}."
        * bool(left_out),
        "Some long runs were timed on a part, and scaled."
        * bool(summary["timed"].isin(SCALED).any()),
        f"† {', '.join(in_python)}." * bool(len(in_python)),
        results.timing_note(),
    )
