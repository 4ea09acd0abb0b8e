"""Our medians against the printed figures."""

import numpy as np
import pandas as pd

from plgd._report.figures.canvas import TRUTH, Canvas, Drawn, FigureRequest

_TITLES = {"iterations": "Iterations", "distance": "Distance from x₀", "grad_over_delta": "‖∇f‖/Δ"}


def ours_against_printed(request: FigureRequest) -> Drawn:
    cells, verdicts = request.report.results.cells, request.report.verdicts
    rows = verdicts.comparison.assign(solver=pd.Series([cell.method for cell in cells]))
    rows = rows[rows["solver"].isin(verdicts.methods)]
    figures = [figure for figure in _TITLES if rows[f"{figure}_printed"].notna().any()]
    errata = rows[rows["iterations_corrected"].notna()]
    solvers = list(dict.fromkeys(rows["solver"]))
    canvas = Canvas(request, solvers, figures, also={"equal": TRUTH}, markers=True)
    for figure, (axes,) in canvas.panels:
        printed, ours = rows[f"{figure}_printed"].astype(float), rows[f"{figure}_median"]
        if figure == "iterations":
            for cell, row in errata.iterrows():
                style = canvas.line(row["solver"])
                style.update(linewidth=0.6, markerfacecolor="white")
                canvas.add_note("A hollow marker is a misprinted count, joined to its correction.")
                ends = printed[cell], row["iterations_corrected"]
                axes.plot(ends, [ours[cell]] * 2, markevery=[0], **style)
            printed = rows["iterations_corrected"].fillna(printed)
        for solver, own in rows.groupby("solver", sort=False):
            style, x = canvas.line(solver), printed[own.index]
            axes.vlines(x, own[f"{figure}_q1"], own[f"{figure}_q3"], style["color"], linewidth=0.7)
            style.update(linestyle="", alpha=0.85)
            axes.plot(x, ours[own.index], **style)
        canvas.cross(axes, printed[rows["capped"] > 0], ours[rows["capped"] > 0])
        axes.plot(*[[printed.min(), printed.max()]] * 2, zorder=0, **TRUTH)
        canvas.label(axes, _TITLES[figure], "printed", "ours")
        shown = np.concatenate([printed, ours, rows[f"{figure}_printed"].astype(float)])
        canvas.fit(axes, "log", "log", shown, shown)
    return canvas.drawn("Medians over seeds, with quartiles, against the paper's single runs.")
