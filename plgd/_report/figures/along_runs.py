"""Figures along a run: convergence, and the estimates of L and Δ."""

import math

import numpy as np
from matplotlib.axes import Axes

from plgd._report.figures.axes import logarithmic
from plgd._report.figures.canvas import TRUTH, Canvas, Drawn, Request
from plgd._store.results import Results

_BANDS = "Medians over seeds, with quartiles. A dot marks the stop."
_ESCAPE_NOTE = "A triangle marks a curve that leaves the panel upwards."
# A panel spans at most this, as multiples of the first value. Otherwise one run that diverges, or
# that reaches 1e-300, would flatten all the others.
_SPAN = (1e-20, 1e4)

Panel = tuple[str, list[int]]  # A setting's title, and its cells.


def _canvas(request: Request, curves: tuple[str, ...], truth: str = "") -> Canvas[Panel]:
    """Return a canvas with a panel for each of the problem's settings that has these curves."""
    report, settings = request.report, dict[str, list[int]]()
    cells = report.results.cells
    for index in report.verdicts.cells:
        if cells[index].spec.problem.name == request.problem:
            drawable = settings.setdefault(cells[index].setting, [])
            if any(name in cells[index].curves for name in curves):
                drawable.append(index)
    panels = [
        (report.names.setting(name, short=True), own) for name, own in settings.items() if own
    ]
    methods = dict.fromkeys(cells[index].method for _, own in panels for index in own)
    canvas = Canvas(request, list(methods), panels, len(curves), truth)
    if len(panels) < len(settings):
        canvas.add_note(
            f"{len(settings) - len(panels)} of its {len(settings)} settings have no curve: nothing "
            "there gave these numbers, or the study has more settings than the 200 that are drawn."
        )
    return canvas


def _draw(canvas: Canvas[Panel], axes: Axes, results: Results, cells: list[int], name: str) -> None:
    curves = {i: np.array(band) for i in cells if (band := results.cells[i].curves.get(name))}
    positive = [value for curve in curves.values() for value in curve[2] if value > 0]
    if not positive:
        return
    start = max(curve[2, 0] for curve in curves.values()) or 1.0
    least, most = (0.0, math.inf) if name in ("L", "delta") else (k * start for k in _SPAN)
    for index, curve in curves.items():
        method, summary = results.cells[index].method, results.summary.loc[index]
        last = max(np.flatnonzero(curve[2] <= most), default=0)
        escapes, curve = last + 1 < curve.shape[1], curve[:, : last + 2]
        # A gap of 0 is drawn just below the least one that there is.
        curve[1:] = curve[1:].clip(max(least, min(positive) / 10), most)
        canvas.band(axes, method, list(curve))
        end, colour = (curve[0, -1], curve[2, -1]), canvas.looks[method].colour
        if escapes:
            axes.plot(*end, "^", color=colour, markersize=6)
            canvas.add_note(_ESCAPE_NOTE)
        elif name.startswith("gap") and end[1] <= results.cells[index].f_star_uncertainty:
            continue  # The run goes on below what is known of f*, so this is not its end.
        elif summary["capped"] or summary["failed"]:
            canvas.cross(axes, *end)
        else:
            axes.plot(*end, "o", color=colour, markersize=3.5)


def gap(request: Request) -> Drawn:
    results = request.report.results
    own = (cell for cell in results.cells if cell.spec.problem.name == request.problem)
    truth = "uncertainty of f*" if any(cell.f_star_uncertainty for cell in own) else ""
    canvas = _canvas(request, ("gap_calls",), truth)
    for (title, cells), (axes,) in canvas.panels:
        _draw(canvas, axes, results, cells, "gap_calls")
        if uncertainty := results.cells[cells[0]].f_star_uncertainty:
            axes.axhline(uncertainty, **TRUTH)
            canvas.add_note("A curve is cut off where it meets the uncertainty of f*.")
        canvas.label(axes, title, "oracle calls + 1", "f − f*")
        logarithmic(axes)
    return canvas.drawn(f"The gap f − f* against oracle calls, on {request.problem}.", _BANDS)


def convergence(request: Request) -> Drawn:
    results = request.report.results
    own = (cell for cell in results.cells if cell.spec.problem.name == request.problem)
    truth = "the gradient's error Δ" if any(cell.noise_floor for cell in own) else ""
    canvas = _canvas(request, ("steps",), truth)
    for (title, cells), (axes,) in canvas.panels:
        _draw(canvas, axes, results, cells, "steps")
        if floor := results.cells[cells[0]].noise_floor:
            axes.axhline(floor, **TRUTH)
        canvas.label(axes, title, "steps + 1", "true ‖∇f‖")
        logarithmic(axes)
    return canvas.drawn(f"The true ‖∇f‖ against steps, on {request.problem}.", _BANDS)


def estimates(request: Request) -> Drawn:
    results = request.report.results
    canvas = _canvas(request, ("L", "delta"), truth="true value")
    for (title, cells), stack in canvas.panels:
        first = results.cells[cells[0]]
        rows = ("L", "Lₖ", first.info.L), ("delta", "Δₖ", first.noise_floor)
        for axes, (name, symbol, truth) in zip(stack, rows, strict=True):
            _draw(canvas, axes, results, cells, name)
            if truth:
                axes.axhline(truth, **TRUTH)
            canvas.label(axes, title, "steps + 1", symbol)
            logarithmic(axes)
    subject = f"The solvers' estimates of L and Δ, on {request.problem}."
    return canvas.drawn(subject, _BANDS, "A solver that is given a constant draws a level line.")
