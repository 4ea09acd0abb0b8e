"""Figures along a run: convergence, and the estimates of L and Δ."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from plgd._analysis.results import Results
from plgd._report.figures.axes import logarithmic
from plgd._report.figures.canvas import TRUTH, Canvas, Drawn, Request

_BANDS = "Medians over seeds, with quartiles. A dot marks the stop."
_ESCAPE_NOTE = "A triangle marks a curve that leaves the panel upwards."
# One run that diverges, or that reaches 1e-300, must not flatten the others.
_SPAN = (1e-20, 1e4)

Setting = tuple[str, list[int]]  # its title, and its cells


def _canvas(
    request: Request, curves: tuple[str, ...], **options: Any
) -> tuple[Canvas[Setting], str]:
    """With a note on the settings that it lacks."""
    results = request.verdicts.results
    settings: dict[str, list[int]] = {}
    for index in request.verdicts.cells:
        if (columns := results.cells[index]["columns"])["problem"] == request.problem:
            drawable = any(name in results.cells[index]["curves"] for name in curves)
            settings.setdefault(columns["setting"], []).extend([index] * drawable)
    items = [(results.names.setting(k, short=True), v) for k, v in settings.items() if v]
    methods = dict.fromkeys(results.methods[index] for _, cells in items for index in cells)
    note = (
        f"{len(settings) - len(items)} of its {len(settings)} settings have no curve: nothing "
        "there gave these numbers, or the study has more settings than the 200 that are drawn."
    )
    canvas = Canvas(request, list(methods), items, len(curves), **options)
    return canvas, note * (len(items) < len(settings))


def _draw(
    canvas: Canvas[Setting], axes: Axes, results: Results, cells: list[int], name: str
) -> bool:
    """Returns whether a curve left the panel."""
    curves = {i: np.array(c) for i in cells if (c := results.cells[i]["curves"].get(name))}
    start = max((curve[2, 0] for curve in curves.values()), default=0.0) or 1.0
    least, most = (0.0, math.inf) if name in ("L", "delta") else (k * start for k in _SPAN)
    positive = [value for curve in curves.values() for value in curve[2] if value > 0]
    escaped = False
    for index, curve in curves.items() if positive else ():
        method, summary = results.methods[index], results.summary.loc[index]
        last = max(np.flatnonzero(curve[2] <= most), default=0)
        escapes, curve = last + 1 < curve.shape[1], curve[:, : last + 2]
        # A gap of 0 is drawn just below the least that there is.
        curve[1:] = curve[1:].clip(max(least, min(positive) / 10), most)
        canvas.band(axes, method, list(curve))
        end, colour = (curve[0, -1], curve[2, -1]), canvas.looks[method].colour
        if not escapes and (summary["capped"] or summary["failed"]):
            canvas.cross(axes, *end)
        else:
            axes.plot(*end, "^" if escapes else "o", color=colour, markersize=6 if escapes else 3.5)
        escaped = escaped or bool(escapes)
    return escaped


def gap(request: Request) -> Drawn:
    results, escaped = request.verdicts.results, False
    canvas, note = _canvas(request, ("gap_calls",))
    for (title, cells), (axes,) in canvas.panels:
        escaped |= _draw(canvas, axes, results, cells, "gap_calls")
        canvas.label(axes, title, "oracle calls + 1", "f − f*")
        logarithmic(axes)
    subject = f"The gap f − f* against oracle calls, on {request.problem}."
    return canvas.drawn(subject, _BANDS, _ESCAPE_NOTE * escaped, note)


def convergence(request: Request) -> Drawn:
    results, escaped = request.verdicts.results, False
    own = results.columns.index[results.columns["problem"] == request.problem]
    has_floor = (results.runs["true_delta"][results.runs["cell"].isin(own)] > 0).any()
    canvas, note = _canvas(request, ("steps",), truth="noise floor Δ" * bool(has_floor))
    for (title, cells), (axes,) in canvas.panels:
        escaped |= _draw(canvas, axes, results, cells, "steps")
        if floor := results.floor_of(cells):
            axes.axhline(floor, **TRUTH)
        canvas.label(axes, title, "steps + 1", "true ‖∇f‖")
        logarithmic(axes)
    subject = f"The true ‖∇f‖ against steps, on {request.problem}."
    return canvas.drawn(subject, _BANDS, _ESCAPE_NOTE * escaped, note)


def estimates(request: Request) -> Drawn:
    results = request.verdicts.results
    canvas, note = _canvas(request, ("L", "delta"), truth="true value")
    for (title, cells), stack in canvas.panels:
        truths = results.cells[cells[0]]["instance"].get("L"), results.floor_of(cells)
        for axes, name, symbol, truth in zip(
            stack, ("L", "delta"), ("Lₖ", "Δₖ"), truths, strict=True
        ):
            _draw(canvas, axes, results, cells, name)
            if truth:
                axes.axhline(truth, **TRUTH)
            canvas.label(axes, title, "steps + 1", symbol)
            logarithmic(axes)
    subject = f"The solvers' estimates of L and Δ, on {request.problem}."
    told = "A solver that is told a constant draws a level line."
    return canvas.drawn(subject, _BANDS, told, note)
