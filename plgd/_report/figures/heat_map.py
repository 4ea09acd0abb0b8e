"""Draws an outcome against two parameters, as a heat map for each solver."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize

from plgd._report.figures.axes import is_wide, plain_ticks, tick_values
from plgd._report.figures.canvas import Canvas, Drawn, FigureRequest
from plgd._report.figures.captions import MARKS_NOTE, caption_of
from plgd._spec.analysis_options import GAP
from plgd._store.plots import DIVERGED, Chart


def heat_maps(request: FigureRequest, chart: Chart) -> Drawn:
    import seaborn as sns  # It is slow to import, so only the figures that need it pay for that.

    report, plot, (outcome,) = request.report, chart.plot, chart.outcomes
    maps = [(panel.name, line) for panel in chart.panels for line in panel.lines()]
    finite = np.concatenate([line.value[np.isfinite(line.value)] for _, line in maps])
    # All panels share one scale of colours.
    scale = (
        Normalize(0, 1)
        if outcome == DIVERGED or not finite.size
        else Normalize(finite.min(), finite.max())
    )
    if outcome != DIVERGED and is_wide(finite[finite > 0] if outcome == GAP else finite):
        scale = LogNorm(finite[finite > 0].min(), finite.max())
    canvas = Canvas(request, {}, maps, colour_bar=True)
    for (panel, line), (axes,) in canvas.panels:
        xs, ys = (_in_order(dict.fromkeys(values)) for values in zip(*line.x, strict=True))
        columns, rows = np.transpose([(xs.index(x), ys.index(y)) for x, y in line.x])
        grid = np.full((len(ys), len(xs)), math.nan)
        grid[rows, columns] = np.where(
            np.isfinite(line.value), line.value.clip(scale.vmin or 0.0), math.nan
        )
        inch = axes.figure.dpi / axes.bbox.width  # As a share of the panel's width.
        bar = axes.inset_axes((1 + 0.07 * inch, 0, 0.1 * inch, 1))
        colours = "rocket_r" if outcome == DIVERGED else "viridis"
        look = {"cmap": colours, "norm": scale, "vmin": scale.vmin, "vmax": scale.vmax}
        look |= {"xticklabels": False, "yticklabels": False, "linewidths": 0.3}
        sns.heatmap(grid, ax=axes, cbar_ax=bar, **look)
        axes.set(ylim=(0, len(ys)), facecolor="0.85")
        axes.grid(False)
        for axis, values in ((axes.xaxis, xs), (axes.yaxis, ys)):
            tick_values(axis, np.arange(len(values)) + 0.5, values)
        bar.set_ylabel(canvas.as_text(request.labels.get(outcome) or report.label_of(outcome)))
        if not canvas.is_users:
            plain_ticks(bar.yaxis, "log" if isinstance(scale, LogNorm) else "linear")
        canvas.cross(axes, columns[line.marked] + 0.5, rows[line.marked] + 0.5, MARKS_NOTE)
        if np.isnan(grid).any():
            canvas.add_note("A grey cell has no finite value, or was not run.")
        setting = report.names.panel(panel, plot.where, request.labels)
        title = f"{report.solver_text(line.solver, request.labels)}: {setting}".removesuffix(": ")
        canvas.label(axes, title, *plot.axes)
    drawn = [item for item, _ in canvas.panels]
    return canvas.drawn(*caption_of(request, chart, drawn))._replace(lines=drawn)


def _in_order(values: dict[Any, None]) -> list[Any]:
    return sorted(values) if all(isinstance(v, int | float) for v in values) else list(values)
