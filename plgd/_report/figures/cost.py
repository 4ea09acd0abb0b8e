"""Steps and median time, against Δ and against the condition number."""

import math

import pandas as pd
from matplotlib.figure import Figure

from plgd._report.figures.canvas import CROSS_NOTE, Canvas, label, logarithmic
from plgd._report.results import Results, evenly
from plgd._report.times import SCALED

# Each row of panels: its label, and the columns of its band.
_MEASURES = {
    "steps": ("iterations_q1", "iterations_median", "iterations_q3"),
    "median time, ms": ("time_ms_low", "time_ms_median", "time_ms_high"),
}
_BANDS = "Medians over seeds. A band holds the quartiles of the steps, or a rerun's median time."
_MOST_GROUPS = 12
_COLUMNS = 4


def _other_parameters(results: Results) -> list[str]:
    """Each cell's noise model, without its Δ."""
    labels = results.columns["noise_label"]
    return [" ".join(w for w in text.split(" ") if not w.startswith("delta=")) for text in labels]


def cost_by_noise(results: Results) -> Figure:
    group = results.columns["instance"] + ", " + pd.Series(_other_parameters(results))
    return _cost(results, results.summary.assign(x=results.summary["delta"], group=group), "Δ")


def cost_by_condition(results: Results) -> Figure:
    instances = [cell["instance"] for cell in results.cells]
    x = [i["L"] / i["mu"] if i.get("L") and i.get("mu") else math.nan for i in instances]
    group = results.columns["problem"] + ", " + results.columns["noise_label"]
    return _cost(results, results.summary.assign(x=x, group=group), "L/μ")


def _cost(results: Results, summary: pd.DataFrame, x_label: str) -> Figure:
    summary = summary[(summary["x"] > 0) & summary["iterations_median"].notna()]
    varied = summary.groupby("group", sort=False)["x"].nunique().loc[lambda n: n > 1].index
    groups = evenly(list(varied), _MOST_GROUPS)
    summary = summary[summary["group"].isin(groups)].sort_values("x", kind="stable")
    solvers = [name for name in results.solvers if name in set(summary["solver"])]
    in_python = list(dict.fromkeys(summary.loc[~summary["compiled"], "solver"]))
    notes = [
        f"{_BANDS} {CROSS_NOTE}" if groups else f"No setting varies {x_label}.",
        f"{len(groups)} of {len(varied)} groups are shown." * (len(groups) < len(varied)),
        "Some long runs were timed on a part, and scaled."
        * bool(summary["timed"].isin(SCALED).any()),
        f"† {', '.join(in_python)}." * bool(in_python),
        results.timing_note(),
    ]
    columns = 3 if len(groups) in (5, 6, 9) else max(1, min(len(groups), _COLUMNS))
    blocks = max(1, math.ceil(len(groups) / columns))
    canvas = Canvas(results, solvers, 2 * blocks * columns, columns, notes, markers=True)
    unused = set(canvas.panels)
    for index, group in enumerate(groups):
        block, column = divmod(index, columns)
        for row, (y_label, band) in enumerate(_MEASURES.items()):
            axes = canvas.panels[(2 * block + row) * columns + column]
            unused.remove(axes)
            for solver, own in summary[summary["group"] == group].groupby("solver", sort=False):
                lines = [own[column] for column in band]
                canvas.band(axes, solver, [own["x"], *lines])
                marked = (own["capped"] + own["failed"]) > 0
                canvas.cross(axes, own["x"][marked], lines[1][marked])
            label(axes, group, x_label, y_label)
            logarithmic(axes)
    for axes in unused:
        axes.remove()
    return canvas.figure
