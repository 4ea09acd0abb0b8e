"""Figures along a run: any quantity against any cost, and the estimates of L and Δ."""

import math

import numpy as np
from matplotlib.axes import Axes

from plgd._report.cost_words import quantity_label
from plgd._report.figures.axes import is_wide
from plgd._report.figures.canvas import TRUTH, Canvas, Drawn, FigureRequest
from plgd._spec.analysis_options import STANDARD_COSTS
from plgd._store.results import CellResult

_BANDS = "Medians over seeds, with quartiles. A dot marks the end of the runs."
_ESCAPE_NOTE = "A triangle marks a curve that leaves the panel upwards."
# A panel spans at most this, as multiples of the first value. Otherwise one run that diverges, or
# that reaches 1e-300, would flatten all the others.
_SPAN = (1e-20, 1e4)
_ERRORS = ("gap", "grad_norm")

Panel = tuple[str, list[int]]  # A setting's title, and its cells.


def _canvas(request: FigureRequest, curves: tuple[str, ...], truth: str = "") -> Canvas[Panel]:
    """Return a canvas with a panel for each of the problem's settings that has these curves."""
    report, settings = request.report, dict[str, list[int]]()
    cells = report.results.cells
    parameters = report.results.parameters
    chosen = parameters.cells_where(request.where)
    # To ask for a solver's option is to look beyond the variant that tuning chose.
    if not any(kind == "solver" and name for kind, name in map(parameters.key_of, request.where)):
        chosen = sorted({*chosen}.intersection(report.verdicts.cells))
    for index in chosen:
        if cells[index].spec.problem.name == request.problem:
            drawable = settings.setdefault(cells[index].setting, [])
            if any(request.x in cells[index].curves.get(name, ()) for name in curves):
                drawable.append(index)
    panels = [
        (report.names.setting(name, short=True), own) for name, own in settings.items() if own
    ]
    lines = {cells[index].method: [index] for _, own in panels for index in own}
    canvas = Canvas(request, lines, panels, len(curves), truth)
    if len(panels) < len(settings):
        canvas.add_note(
            f"{len(settings) - len(panels)} of its {len(settings)} settings have no curve: nothing "
            "there gave these numbers, or the study has more settings than the 200 that are drawn."
        )
    return canvas


def _draw(
    canvas: Canvas[Panel], axes: Axes, request: FigureRequest, panel: Panel, name: str
) -> None:
    results, (title, cells) = request.report.results, panel
    bands = {index: results.cells[index].curves.get(name, {}).get(request.x) for index in cells}
    curves = {index: np.array(band) for index, band in bands.items() if band}
    medians = np.concatenate([[], *(curve[2] for curve in curves.values())])
    log_x = request.x in STANDARD_COSTS or is_wide([curve[0, -1] for curve in curves.values()])
    log_y = name in (*_ERRORS, "L", "delta") or is_wide(medians)
    least, most = -math.inf, math.inf
    if log_y:  # A value of 0 is drawn just below the least one that there is.
        least = medians[medians > 0].min(initial=math.inf) / 10
    if name in _ERRORS:
        start = max((curve[2, 0] for curve in curves.values()), default=0.0) or 1.0
        least, most = max(least, _SPAN[0] * start), _SPAN[1] * start
    for index, curve in curves.items() if least < math.inf else ():
        method, summary = results.cells[index].method, request.report.summary.loc[index]
        curve = curve[:, curve[0] > 0] if log_x and curve[0, -1] else curve
        last = max(np.flatnonzero(curve[2] <= most), default=0)
        escapes, curve = last + 1 < curve.shape[1], curve[:, : last + 2]
        curve[1:] = curve[1:].clip(least, most)
        canvas.band(axes, method, list(curve))
        end, colour = (curve[0, -1], curve[2, -1]), canvas.looks[method].color
        if escapes:
            axes.plot(*end, "^", color=colour, markersize=6)
            canvas.add_note(_ESCAPE_NOTE)
        elif name == "gap" and end[1] <= results.cells[index].f_star_uncertainty:
            continue  # The run goes on below what is known of f*, so this is not its end.
        elif summary["capped"] or summary["failed"]:
            canvas.cross(axes, *end)
        else:
            axes.plot(*end, "o", color=colour, markersize=3.5)
    if level := _level(results.cells[cells[0]], name):
        axes.axhline(level, **TRUTH)
    texts = request.report.words_for(request.x).axis_label, quantity_label(name)
    canvas.label(axes, title, request.x, name, texts)
    canvas.scale_axes(axes, log_x, log_y)


def _level(cell: CellResult, name: str) -> float | None:
    """Return the height of the dotted line that this quantity is read against, if it has one."""
    levels = {"gap": cell.f_star_uncertainty, "grad_norm": cell.noise_floor}
    return (levels | {"L": cell.info.L, "delta": cell.noise_floor}).get(name)


def curve(request: FigureRequest) -> Drawn:
    report, name = request.report, request.y
    own = (cell for cell in report.results.cells if cell.spec.problem.name == request.problem)
    levels = {"gap": "uncertainty of f*", "grad_norm": "the gradient's error Δ"}
    truth = levels.get(name, "true value") if any(_level(cell, name) for cell in own) else ""
    canvas = _canvas(request, (name,), truth)
    for panel, (axes,) in canvas.panels:
        _draw(canvas, axes, request, panel, name)
    if truth and name == "gap":
        canvas.add_note("A curve is cut off where it meets the uncertainty of f*.")
    subject = {"gap": "The gap f − f*", "grad_norm": "The true ‖∇f‖"}.get(
        name, f"The {quantity_label(name)}"
    )
    against = report.words_for(request.x).axis_label.removesuffix(" + 1")
    return canvas.drawn(f"{subject} against {against}, on {request.problem}.", _BANDS)


def estimates(request: FigureRequest) -> Drawn:
    canvas = _canvas(request, ("L", "delta"), truth="true value")
    for panel, stack in canvas.panels:
        for axes, name in zip(stack, ("L", "delta"), strict=True):
            _draw(canvas, axes, request, panel, name)
    subject = f"The solvers' estimates of L and Δ, on {request.problem}."
    return canvas.drawn(subject, _BANDS, "A solver that is given a constant draws a level line.")
