"""Draws a plot's lines: along the runs, against a parameter, or as a distribution."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from plgd._report.figures.axes import is_wide, tick_values
from plgd._report.figures.canvas import TRUTH, Canvas, Drawn, FigureRequest
from plgd._report.figures.captions import MARKS_NOTE, caption_of
from plgd._report.figures.heat_map import heat_maps
from plgd._report.thinning import extremes
from plgd._spec.analysis_options import GAP, STANDARD_COSTS
from plgd._spec.figure_options import CURVE, ECDF, HEAT_MAP, LINE, Plot, WorstCase
from plgd._store.plots import Line, Panel

_BOUND: dict[str, Any] = {"color": "0.25", "linestyle": (0, (4, 2)), "linewidth": 1.0}
_ERRORS = (GAP, "grad_norm", "best_grad_norm", "x_error")
# A panel of errors spans at most this, as multiples of the first value. Otherwise one run that
# diverges, or that reaches 1e-300, would flatten all the others.
_DEEPEST, _HIGHEST, _LARGEST = 1e-20, 1e4, 1e150
_WIDEST_LINEAR_X, _MOST_SLOPES_WRITTEN, _BINS_OF_A_BAND = 9.0, 8, 250
_EDGE_NOTE = (
    "A triangle on the edge marks a value off the scale, as where runs diverged, failed or missed "
    "the target, or where it is not positive."
)


def plot(request: FigureRequest) -> Drawn:
    assert request.plot
    report, chart = request.report, request.report.plots.chart(request.plot)
    if (plot := chart.plot).kind == HEAT_MAP:
        return heat_maps(request, chart)
    cells: dict[str, list[int]] = {}
    for solver, own in (item for panel in chart.panels for item in panel.cells.items()):
        cells.setdefault(solver, []).extend(own)
    bound = {_name_of(plot.bound): _BOUND} if plot.bound else {}
    canvas = Canvas(request, cells, chart.panels, len(chart.outcomes), bound, plot.kind == LINE)
    drawn = []
    for panel, stack in canvas.panels:
        lines, title = panel.lines(), report.names.panel(panel.name, plot.where, request.labels)
        for axes, outcome in zip(stack, chart.outcomes, strict=True):
            _draw(canvas, axes, plot, panel, outcome, [n for n in lines if n.outcome == outcome])
            names = (outcome, "share") if plot.kind == ECDF else (plot.axes[0], outcome)
            canvas.label(axes, title, *names, report.axis_labels(plot, outcome))
        drawn += [(panel.name, line) for line in lines]
    return canvas.drawn(*caption_of(request, chart, drawn, *bound))._replace(lines=drawn)


def _name_of(bound: Any) -> str:
    if isinstance(bound, WorstCase):
        return "worst case" if bound.functions == "convex" else "upper bound on the worst case"
    name = getattr(bound, "__name__", None) or getattr(bound, "name", "")
    return "5Δ²/μ" if isinstance(bound, str) else name if name.isidentifier() else "bound"


def _positions(lines: list[Line]) -> tuple[list[np.ndarray], list[Any]]:
    """Return each line's x as numbers, and the parameter's values if those are no numbers."""
    if not (lines and isinstance(lines[0].x, list)):
        return [np.asarray(line.x, float) for line in lines], []
    given = list(dict.fromkeys(at for line in lines for (at,) in line.x if at is not None))
    texts = [] if all(type(at) in (int, float) for at in given) else given
    place = texts.index if texts else float
    return [
        np.array([math.nan if at is None else place(at) for (at,) in n.x]) for n in lines
    ], texts


def _scales(plot: Plot, outcome: str, x: np.ndarray, y: np.ndarray) -> tuple[str, str]:
    x, y = x[np.isfinite(x)], y[np.abs(y) < _LARGEST]
    name, positive = outcome if plot.kind == ECDF else plot.axes[0], x[x > 0]
    is_path = name in ("x1", "x2", "x3")
    log_x = name in STANDARD_COSTS if plot.kind == CURVE else is_wide(positive)
    if plot.kind == LINE and positive.size:
        log_x = positive.max() > _WIDEST_LINEAR_X * positive.min()
    log_x = (log_x or plot.slope or name in _ERRORS) and positive.size and x.min() >= 0
    log_y = plot.slope or outcome in (*_ERRORS, "L", "delta") or (is_wide(y) and not is_path)
    # A 0, such as the first step or an exact gradient, stands to the left of the logarithmic part.
    xscale = "linear" if not log_x else "symlog" if 0 in x else "log"
    yscale = "log" if log_y and (y > 0).any() and plot.kind != ECDF else "linear"
    return plot.xscale or xscale, plot.yscale or yscale


def _span(plot: Plot, outcome: str, lines: list[Line], yscale: str) -> tuple[float, float]:
    """Return the least and the largest height that the panel shows."""
    heights, start = [np.empty(0)], max((abs(n.value[0]) for n in lines if n.value.size), default=0)
    is_limited = plot.kind == CURVE and outcome in _ERRORS and 0 < start < _LARGEST
    for line in lines:
        own = np.hstack([line.value, line.low, line.high, line.bound])
        if is_limited:  # A spike is shown whole, but not a rise that goes on to the end.
            ends = np.nan_to_num([line.value[-1], np.ravel(line.high)[-1]])
            own = own.clip(max=_HIGHEST * start) if ends.max() > _HIGHEST * start else own
            own = np.where(own > 0, own.clip(min=_DEEPEST * start), own)
        heights.append(own[(np.abs(own) < _LARGEST) & ((own > 0) | (yscale != "log"))])
    shown = np.concatenate(heights)
    return (shown.min(), shown.max()) if shown.size else (0.1, 1.0)


def _draw(
    canvas: Canvas[Panel], axes: Axes, plot: Plot, panel: Panel, outcome: str, lines: list[Line]
) -> None:
    xs, texts = _positions(lines)
    every_x, every_y = (np.concatenate([[], *own]) for own in (xs, [n.value for n in lines]))
    xscale, yscale = _scales(plot, outcome, every_x, every_y)
    span = (0.0, 1.0) if plot.kind == ECDF else _span(plot, outcome, lines, yscale)
    span = (min(plot.ylim), max(plot.ylim)) if plot.ylim else span
    levels = _levels(canvas, plot, panel, outcome, lines)
    share = len(panel.cells) / max(len(lines), 1)
    fading = {"alpha": np.clip(share, 0.15, 1) ** 0.6} if plot.estimator is None else {}
    for x, line in zip(xs, lines, strict=True):
        if plot.kind == ECDF:
            ends = [every_x.min(), every_x.max()] if every_x.size else [math.nan] * 2
            shares = [0.0, *line.value, max(line.value, default=0.0)]
            axes.plot(
                [ends[0], *x, ends[1]], shares, drawstyle="steps-post", **canvas.line(line.solver)
            )
        else:
            _draw_line(canvas, axes, plot, line, x, every_x, span, yscale, fading)
    if plot.bound:
        _draw_bounds(canvas, axes, plot.bound, xs, lines)
    for text, level in levels.items():
        axes.axhline(level, **TRUTH)
        place: Any = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
        axes.annotate(text, (0.02, level), (0, 2), fontsize="x-small", color="0.25", **place)
    canvas.fit(axes, "linear" if texts else xscale, yscale, every_x, [*span, *levels.values()])
    if canvas.is_users and (np.abs(every_y[np.isfinite(every_y)]) > span[1]).any():
        axes.set_ylim(span)
    axes.set(**{name: ends for name in ("xlim", "ylim") if (ends := getattr(plot, name))})
    if texts:
        tick_values(axes.xaxis, range(len(texts)), texts)
    _write_slopes(canvas, axes, [line for line in lines if line.slope])


def _draw_line(
    canvas: Canvas[Panel],
    axes: Axes,
    plot: Plot,
    line: Line,
    x: np.ndarray,
    every_x: np.ndarray,
    span: tuple[float, float],
    yscale: str,
    style: dict[str, Any],
) -> None:
    rows, colour = np.arange(x.size), canvas.looks[line.solver].color
    if np.isnan(x).all():  # The solver has no such option, so its one value spans the panel.
        rows, x = rows[[0, 0]], np.array([np.nanmin(every_x), np.nanmax(every_x)])
        style = style | canvas.without_marker(line.solver)
    elif plot.kind == LINE:
        x = x[rows := np.argsort(x, kind="stable")]
    value, low, high, marked = (
        np.broadcast_to(own, line.value.shape)[rows]
        for own in (line.value, line.low, line.high, line.marked)
    )
    is_above, is_below = value > span[1], value < span[0]
    is_drawn = (np.abs(value) < _LARGEST) & ~(is_below & (plot.kind == LINE))
    axes.plot(x, np.where(is_drawn, value, math.nan), **canvas.line(line.solver) | style)
    if plot.errorbar:
        # A band that has no end on this scale must reach the panel's edge, past the margin.
        room = np.array([0.01, 100]) if yscale == "log" and not canvas.is_users else 1.0
        low, high = (
            np.where(is_drawn, e.clip(*(room * np.array(span))), math.nan) for e in (low, high)
        )
        kept = extremes(x, [low, high], _BINS_OF_A_BAND)
        axes.fill_between(x[kept], low[kept], high[kept], color=colour, alpha=0.2, linewidth=0)
    is_inside = ~(is_above | is_below | np.isnan(value))
    if plot.kind == CURVE:  # Only the point where it leaves for good, or else its end, is marked.
        positions, last = np.arange(x.size), max(np.flatnonzero(is_inside), default=-1)
        is_above, is_below = (is_off & (positions == last + 1) for is_off in (is_above, is_below))
        end = x.size - 1 if line.seed is not None else np.searchsorted(x, line.end)
        is_inside &= (positions == end) & (not line.is_cut_off)
        axes.plot(
            x[is_inside & ~marked], value[is_inside & ~marked], "o", color=colour, ms=3.5, **style
        )
    canvas.cross(axes, x[is_inside & marked], value[is_inside & marked], MARKS_NOTE)
    for edge, marker, is_off in ((1, "^", is_above), (0, "v", is_below)):
        if is_off.any():
            canvas.add_note(_EDGE_NOTE)
            look: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False, "color": colour}
            axes.plot(x[is_off], [edge] * is_off.sum(), marker, markersize=6, **look)


def _draw_bounds(
    canvas: Canvas[Panel], axes: Axes, bound: Any, xs: list[np.ndarray], lines: list[Line]
) -> None:
    """Draw one line if all the solvers have the same bound, and else one in the colour of each."""
    bounds, name = [], _name_of(bound)
    for x, line in zip(xs, lines, strict=True):
        points = np.column_stack(np.broadcast_arrays(x, line.bound))
        bounds.append(np.unique(points[np.isfinite(points).all(axis=1)], axis=0))
    joined = np.unique(np.concatenate([np.empty((0, 2)), *bounds]), axis=0)
    looks: Any = [{"color": canvas.looks[line.solver].color} for line in lines]
    is_shared = np.diff(joined[:, 0]).all() and len({bool(len(own)) for own in bounds}) == 1
    if isinstance(bound, WorstCase):  # It holds only where it was computed.
        looks = [look | {"marker": "."} for look in looks]
    elif is_shared or isinstance(bound, str):
        bounds, looks = [joined], [{}]
    for points, look in zip(bounds, looks, strict=True):
        if len(points):
            axes.plot(*points.T, label=canvas.text_of(name), **_BOUND | look)


def _levels(
    canvas: Canvas[Panel], plot: Plot, panel: Panel, outcome: str, lines: list[Line]
) -> dict[str, float]:
    """Return the height of the dotted line that a curve is read against, if it has one."""
    cell = canvas.report.results.cells[next(iter(panel.cells.values()))[0]]
    uncertainty = cell.f_star_uncertainty * any(line.is_cut_off for line in lines)
    text, level = {
        GAP: ("uncertainty of f*", uncertainty),
        "grad_norm": ("Δ", cell.noise_floor),
        "delta": ("true Δ", cell.noise_floor),
        "L": ("true L", cell.info.L),
    }.get(outcome, ("", 0.0))
    if uncertainty:
        canvas.add_note("A curve is cut off where it meets the uncertainty of f*.")
    return {text: level} if level and plot.kind == CURVE else {}


def _write_slopes(canvas: Canvas[Panel], axes: Axes, lines: list[Line]) -> None:
    if lines := lines[:_MOST_SLOPES_WRITTEN]:
        rises = np.median([line.slope[0] for line in lines]) > 0
        samples = [Line2D([], [], **canvas.line(line.solver)) for line in lines]
        texts = [f"slope {line.slope[0]:.2f}" for line in lines]
        look: dict[str, Any] = {"fontsize": "small", "labelspacing": 0.1, "borderpad": 0}
        corner: Any = "lower right" if rises else "lower left"  # The lines leave this one free.
        axes.add_artist(Legend(axes, samples, texts, loc=corner, frameon=False, **look))
        canvas.add_note("A slope is that of a power law, fitted to its line.")
