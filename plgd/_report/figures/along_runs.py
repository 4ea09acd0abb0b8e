"""Figures along a run: convergence, and the estimates of L and Δ."""

from typing import Any

from matplotlib.figure import Figure

from plgd._report.figures.canvas import CROSS_NOTE, TRUTH, Canvas, label, logarithmic
from plgd._report.results import Results, evenly

_BANDS = "Medians over seeds, with quartiles."


def _settings(results: Results, problem: str, most: int) -> tuple[dict[str, list[int]], str]:
    """The cells of each setting drawn, and a note if some settings are left out."""
    everything: dict[str, list[int]] = {}
    for index, cell in enumerate(results.cells):
        if cell["columns"]["problem"] == problem:
            everything.setdefault(cell["columns"]["setting"], []).append(index)
    drawable = [
        n for n, cells in everything.items() if any(results.cells[i]["curves"] for i in cells)
    ]
    names = evenly(drawable or list(everything), most)
    note = f"{len(names)} of {len(everything)} settings are shown." * (len(names) < len(everything))
    return {name: everything[name] for name in names}, note


def _solvers(
    results: Results, settings: dict[str, list[int]], curves: tuple[str, ...]
) -> list[str]:
    cells = [results.cells[index] for indices in settings.values() for index in indices]
    drawn = [cell for cell in cells if any(name in cell["curves"] for name in curves)]
    return list(dict.fromkeys(cell["columns"]["solver"] for cell in drawn))


def _draw(canvas: Canvas, axes: Any, results: Results, cells: list[int], name: str) -> None:
    for index in cells:
        cell, summary = results.cells[index], results.summary.loc[index]
        if (curve := cell["curves"].get(name)) and max(curve[2]) > 0:
            canvas.band(axes, summary["solver"], curve)
            end = curve[0][-1], curve[2][-1]
            if summary["capped"] or summary["failed"]:
                canvas.cross(axes, *end)
            else:
                axes.plot(*end, "o", color=canvas.looks[summary["solver"]].colour, markersize=3.5)


def convergence(results: Results, problem: str) -> Figure:
    settings, note = _settings(results, problem, 24)
    solvers = _solvers(results, settings, ("steps",))
    columns = 4 if len(settings) % 3 and len(settings) > 6 else 2 if len(settings) == 4 else 3
    notes = [_BANDS, "A dot marks the stop.", CROSS_NOTE, note]
    canvas = Canvas(results, solvers, len(settings), columns, notes, truth="noise floor Δ")
    for axes, (setting, cells) in zip(canvas.panels, settings.items(), strict=True):
        _draw(canvas, axes, results, cells, "steps")
        if floor := results.floor_of(cells):
            axes.axhline(floor, **TRUTH)
        label(axes, setting, "steps + 1", "true ‖∇f‖")
        curves = [results.cells[index]["curves"].get("steps") for index in cells]
        start = max((curve[2][0] for curve in curves if curve), default=0.0) or 1.0
        # One run that diverges, or that reaches 1e-300, must not flatten the others.
        logarithmic(axes, y_within=(1e-20 * start, 1e4 * start))
    return canvas.figure


def estimates(results: Results, problem: str) -> Figure:
    settings, note = _settings(results, problem, 12)
    solvers = _solvers(results, settings, ("L", "delta"))
    notes = [_BANDS, "A solver that is told a constant draws a level line.", CROSS_NOTE, note]
    columns = 2 if len(settings) < 4 else 4
    canvas = Canvas(results, solvers, 2 * len(settings), columns, notes, truth="true value")
    panels = iter(canvas.panels)
    for setting, cells in settings.items():
        truths = {
            "L": results.cells[cells[0]]["instance"].get("L"),
            "delta": results.floor_of(cells),
        }
        for name, symbol in (("L", "Lₖ"), ("delta", "Δₖ")):
            axes = next(panels)
            _draw(canvas, axes, results, cells, name)
            if truths[name]:
                axes.axhline(truths[name], **TRUTH)
            label(axes, setting, "steps + 1", symbol)
            logarithmic(axes)
    return canvas.figure
