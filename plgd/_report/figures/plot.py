"""Any outcome against one parameter as lines, or against two as heat maps."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import LogNorm, Normalize

from plgd._report.figures.axes import is_wide
from plgd._report.figures.canvas import TRUTH, Canvas, Drawn, FigureRequest, shortened
from plgd._report.figures.theme import points as font_points
from plgd._report.names import listed, value_text
from plgd._report.warnings import timing_note
from plgd._spec.analysis_options import GAP, SECONDS
from plgd._store.plots import DIVERGED, gap_bound
from plgd._store.tables import SCALED

_WIDEST_LINEAR_X = 9.0
_MOST_SLOPES_WRITTEN = 8
_MARKS_NOTE = "A black cross marks a point with runs that diverged or failed{}."
_EDGE_NOTE = (
    "A triangle on the edge marks a median off the scale: half the runs or more diverged, failed "
    "or missed the target, or the value is not positive."
)


def sweep(request: FigureRequest) -> Drawn:
    assert request.sweep and request.points is not None
    points, report = request.points, request.report
    points = points.assign(at=points["at"].map(json.loads))
    is_map = len(request.sweep.axes) == 2
    canvas = (_heat_maps if is_map else _lines)(request, points)
    outcomes = list(points["outcome"].unique())
    axes = " and ".join(map(report.label_of, request.sweep.axes))
    notes = [f"Medians over seeds{'' if is_map else ', with quartiles'}."] * (
        outcomes != [DIVERGED]
    )
    settings = report.summary["setting"]
    if left_out := settings.nunique() - settings[points["cell"]].nunique():
        notes.append(f"{left_out:,} of the {settings.nunique():,} settings are not in this figure.")
    if any(name.startswith((SECONDS, "time_ms")) for name in outcomes):
        shown = report.summary.loc[points["cell"].unique()]
        if shown["timed"].isin(SCALED).any():
            notes.append("Some long runs were timed on a part, and scaled.")
        notes.append(timing_note(report.results))
    subject = listed(report.label_of(name).removesuffix(", ms") for name in outcomes)
    return canvas.drawn(f"The {subject} against {axes}.", *notes)


def _mark(canvas: Canvas[Any], axes: Axes, x: Any, y: Any, points: pd.DataFrame) -> None:
    cut_short = canvas.report.summary["capped"][points["cell"][points["marked"]]].any()
    canvas.cross(axes, x, y, _MARKS_NOTE.format(", or hit a budget" if cut_short else ""))


def _lines(request: FigureRequest, points: pd.DataFrame) -> Canvas[str]:
    assert request.sweep
    report, options = request.report, request.sweep
    outcomes = list(points["outcome"].unique())
    lines = points.groupby("solver", sort=False)["cell"].agg(list).to_dict()
    points = points.assign(x=[at[0] for at in points["at"]], bound=math.nan)
    if options.bound:
        known = (report.results.cells[index].info for index in points["cell"])
        bounds = [gap_bound(i.level, i.mu) if i.mu and i.mu_is_proven else 0.0 for i in known]
        points["bound"] = np.where(
            (points["outcome"] == GAP) & (np.array(bounds) > 0), bounds, math.nan
        )
    truth = "5Δ²/μ" if points["bound"].notna().any() else ""
    canvas = Canvas(request, lines, list(points["panel"].unique()), len(outcomes), truth, True)
    for panel, stack in canvas.panels:
        for axes, outcome in zip(stack, outcomes, strict=True):
            own = points[(points["panel"] == panel) & (points["outcome"] == outcome)]
            _draw_lines(canvas, axes, own, outcome, options.slope)
            canvas.label(axes, report.names.panel(panel), options.axes[0], outcome)
            if request.slopes is not None:
                _write_slopes(
                    canvas, axes, request.slopes.query("panel == @panel and outcome == @outcome")
                )
    return canvas


def _draw_lines(
    canvas: Canvas[str], axes: Axes, points: pd.DataFrame, outcome: str, is_power: bool
) -> None:
    given = list(dict.fromkeys(points["x"].dropna()))
    is_number = all(isinstance(x, int | float) and not isinstance(x, bool) for x in given)
    points = points.assign(
        x=points["x"].map(float if is_number else given.index, na_action="ignore").astype(float)
    )
    positive = [x for x in given if is_number and x > 0]
    log_x = is_number and min(given, default=0) >= 0 and len(positive) > 1
    log_x = log_x and (is_power or max(positive) > _WIDEST_LINEAR_X * min(positive))
    medians = points["median"][np.isfinite(points["median"])]
    log_y = (medians > 0).any() and (is_power or outcome in (GAP, "grad_norm") or is_wide(medians))

    values = points[["q1", "median", "q3"]].to_numpy(float)
    on_scale = np.isfinite(values) & ((values > 0) | (not log_y))
    ends = (values[on_scale].min(), values[on_scale].max()) if on_scale.any() else (0.0, 1.0)
    for solver, own in points.sort_values("x", kind="stable").groupby("solver", sort=False):
        if own["x"].isna().all():  # It has no such option, so its one value spans the panel.
            own = pd.concat([own.assign(x=x) for x in points["x"].agg(["min", "max"])])
            style = canvas.without_marker(solver)
        else:
            style = {}
        shown = np.isfinite(own["median"]) & ((own["median"] > 0) | (not log_y))
        lower, upper = (own[edge].clip(*ends).where(shown) for edge in ("q1", "q3"))
        canvas.band(axes, solver, [own["x"], lower, own["median"].where(shown), upper], **style)
        marked = own[own["marked"] & shown]
        _mark(canvas, axes, marked["x"], marked["median"], marked)
        for edge, marker, is_off in ((1, "^", own["median"] > 0), (0, "v", own["median"] <= 0)):
            if len(off := own["x"][~shown & is_off]):
                canvas.add_note(_EDGE_NOTE)
                look: dict[str, Any] = {
                    "color": canvas.looks[solver].color,
                    "clip_on": False,
                    "markersize": 6,
                }
                axes.plot(
                    off, [edge] * len(off), marker, transform=axes.get_xaxis_transform(), **look
                )
    if len(bounds := points.dropna(subset="bound").drop_duplicates("x").sort_values("x")):
        axes.plot(bounds["x"], bounds["bound"], label="5Δ²/μ", **TRUTH)

    has_zero = log_x and 0 in given
    canvas.scale_axes(axes, log_x and not has_zero, log_y, [*points["x"]], [*ends])
    if has_zero:  # An exact gradient stands to the left of the logarithmic part.
        axes.set_xscale("symlog", linthresh=min(positive), linscale=0.7)
        axes.set_xlim(-0.2 * min(positive), 1.5 * max(positive))
    if has_zero or not is_number:
        given = sorted(given) if is_number else given
        _tick_values(axes.xaxis, given if is_number else range(len(given)), given)
        axes.minorticks_off()


def _tick_values(axis: Axis, places: Any, values: list[Any]) -> None:
    """Put a parameter's own values on the axis, as many as there is room for."""
    texts = [shortened(value_text(value), 12) for value in values]
    box = axis.axes.get_window_extent()
    is_x, longest = isinstance(axis, XAxis), max(map(len, texts)) + 1
    room = (box.width / longest * 1.9 if is_x else box.height / 1.3) * 72 / axis.axes.figure.dpi
    stride = math.ceil(len(values) * font_points("xtick.labelsize") / room)
    axis.set_ticks(list(places)[::stride], texts[::stride], parse_math=False)


def _write_slopes(canvas: Canvas[str], axes: Axes, slopes: pd.DataFrame) -> None:
    rises = slopes["slope"].median() > 0  # The text goes into the corner that the lines leave free.
    slopes = slopes.sort_values("solver", key=lambda names: names.map(list(canvas.looks).index))
    for row, fit in enumerate(slopes.head(_MOST_SLOPES_WRITTEN).itertuples()):
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset fontsize"}
        place |= {"ha": "right" if rises else "left", "color": canvas.looks[fit.solver].color}
        corner, lift = (
            (0.98 if rises else 0.02, 0.03),
            1.1 * (min(len(slopes), _MOST_SLOPES_WRITTEN) - 1 - row),
        )
        axes.annotate(f"slope {fit.slope:.2f}", corner, (0, lift), fontsize="small", **place)
        canvas.add_note("A slope is that of a power law, fitted to the line of its colour.")


def _heat_maps(request: FigureRequest, points: pd.DataFrame) -> Canvas[tuple[str, str]]:
    import seaborn as sns  # It is slow to import, so only the figures that need it pay for that.

    assert request.sweep
    report, (outcome,) = request.report, points["outcome"].unique()
    finite = points["median"][np.isfinite(points["median"])]
    # All panels share one scale of colours.
    scale = (
        Normalize(0, 1)
        if outcome == DIVERGED or finite.empty
        else Normalize(finite.min(), finite.max())
    )
    if outcome != DIVERGED and is_wide(finite[finite > 0]) and (outcome == GAP or finite.min() > 0):
        scale = LogNorm(finite[finite > 0].min(), finite.max())
    maps = points.groupby(["panel", "solver"], sort=False)
    canvas = Canvas(request, {}, list(maps.groups), colour_bar=True)
    for (panel, solver), (axes,) in canvas.panels:
        own = maps.get_group((panel, solver))
        xs, ys = (_in_order({at[axis]: None for at in own["at"]}) for axis in (0, 1))
        columns, rows = (
            np.array([v.index(at[k]) for at in own["at"]]) for k, v in enumerate((xs, ys))
        )
        grid = np.full((len(ys), len(xs)), math.nan)
        grid[rows, columns] = own["median"].clip(scale.vmin).where(np.isfinite(own["median"]))
        bar = axes.inset_axes((1.04, 0, 0.06, 1))
        colours = {"cmap": "rocket_r" if outcome == DIVERGED else "viridis", "norm": scale}
        limits = {
            "vmin": scale.vmin,
            "vmax": scale.vmax,
            "xticklabels": False,
            "yticklabels": False,
        }
        sns.heatmap(grid, ax=axes, cbar_ax=bar, linewidths=0.3, **colours, **limits)
        axes.set(ylim=(0, len(ys)), facecolor="0.85")
        axes.grid(False)
        for axis, values in ((axes.xaxis, xs), (axes.yaxis, ys)):
            _tick_values(axis, np.arange(len(values)) + 0.5, values)
        canvas.colour_bar(bar, outcome, isinstance(scale, LogNorm))
        marked = own["marked"].to_numpy()
        _mark(canvas, axes, columns[marked] + 0.5, rows[marked] + 0.5, own)
        if np.isnan(grid).any():
            canvas.add_note("A grey cell has no finite median, or was not run.")
        title = f"{canvas.text_of(solver)}: {report.names.panel(panel)}".removesuffix(": ")
        canvas.label(axes, title, *request.sweep.axes)
    return canvas


def _in_order(values: dict[Any, None]) -> list[Any]:
    return sorted(values) if all(isinstance(v, int | float) for v in values) else list(values)
