"""One page of a figure: panels under a legend, as wide as asked and no taller than a page.

The layout is fixed, in inches, because a computed one takes several times as long to draw.
"""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plgd._core.errors import InputError
from plgd._report.figures.theme import USUAL_POINTS, StyledFigure, points
from plgd._report.report import Report
from plgd._report.warnings import partial_note

TRUTH: dict[str, Any] = {"color": "0.25", "linestyle": (0, (1, 1.5)), "linewidth": 1.1}
_DASHES_NOTE = "Dashes only tell the solvers apart."
_CROSS_NOTE = "A black cross marks runs that hit a budget or failed."
MOST_HEIGHT = 9.0  # This leaves room for a caption on a letter or A4 page.
# The margins of a panel, and the size of text. They are scaled with the font size.
_LEFT, _RIGHT, _ABOVE, _BELOW, _LINE, _CHARACTER = 0.62, 0.15, 0.36, 0.42, 0.18, 0.068
_LEAST_PANEL = (1.4, 1.3)
_MOST_LEGEND_LINES = 16

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Request:
    report: Report
    width: float
    problem: str = ""
    page: int = 1
    # The cost and the quantity of a figure along the runs.
    x: str = ""
    y: str = ""


class Drawn(NamedTuple):
    figure: Figure
    caption: str
    pages: int


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"


class Canvas(Generic[_Item]):
    """`panels` pairs each item of the page with its `stacked` axes, from the top down."""

    def __init__(
        self,
        request: Request,
        methods: Sequence[str],
        items: Sequence[_Item],
        stacked: int = 1,
        truth: str = "",
        markers: bool = False,
    ) -> None:
        report, width = request.report, request.width
        self.looks, self.markers = report.looks, markers
        self._notes: list[str] = []
        self.scale = scale = max(map(points, ("axes.labelsize", "xtick.labelsize"))) / USUAL_POINTS
        self.figure = StyledFigure((width, MOST_HEIGHT))
        entries = [(report.names.solver(m), Line2D([], [], **self.line(m))) for m in methods]
        if any(self.looks[method].dashes for method in methods):
            self.add_note(_DASHES_NOTE)
        if truth:
            entries.append((truth, Line2D([], [], **TRUTH)))
        top = self._add_legend(entries, width)
        if report.results.unfinished:
            self.add_note(partial_note(report.results))
            self.figure.text(0.005, 0.005, "Partial results", color="0.4", va="bottom")

        across, down = scale * (_LEFT + _RIGHT), scale * (_ABOVE + _BELOW)
        most_columns = max(1, int(width / (across + scale * _LEAST_PANEL[0])))
        # Take the fewest columns that need no more rows, so that four panels stand two by two.
        columns = math.ceil(len(items) / math.ceil(len(items) / most_columns)) if items else 1
        room = MOST_HEIGHT - top
        most_blocks = max(1, int(room / (stacked * (down + scale * _LEAST_PANEL[1]))))
        self.page = request.page
        self.pages = max(1, math.ceil(len(items) / (most_blocks * columns)))
        if not 1 <= self.page <= self.pages:
            raise InputError(f"page must be from 1 to {self.pages}, not {self.page}")
        shown = items[(self.page - 1) * most_blocks * columns :][: most_blocks * columns]
        rows = stacked * max(1, math.ceil(len(shown) / columns))
        self.panel_width = max(width / columns - across, 0.5)
        panel_height = max(min(0.75 * self.panel_width + 0.1, 2.6, room / rows - down), 0.5)
        height = min(top + rows * (panel_height + down), MOST_HEIGHT)
        self.figure.set_size_inches(width, height)

        if not items:
            self.figure.text(0.5, 0.5, "No run gave these numbers.", ha="center", color="0.4")

        def axes_at(row: int, column: int) -> Axes:
            left = scale * _LEFT + column * width / columns
            lower = height - top - (row + 1) * (panel_height + down) + scale * _BELOW
            box = (left / width, lower / height, self.panel_width / width, panel_height / height)
            axes = self.figure.add_axes(box)
            axes.xaxis.set_label_coords(0.5, -0.25 * scale / panel_height)
            axes.yaxis.set_label_coords(-0.43 * scale / self.panel_width, 0.5)
            return axes

        self.panels = [
            (item, [axes_at(i // columns * stacked + k, i % columns) for k in range(stacked)])
            for i, item in enumerate(shown)
        ]

    def _add_legend(self, entries: list[tuple[str, Line2D]], width: float) -> float:
        """Add the legend, and return its height."""
        scale = points("legend.fontsize") / USUAL_POINTS
        fits = int((width / scale - 0.8) / _CHARACTER)
        names = [shortened(name, fits) for name, _ in entries]
        widths = [scale * (0.65 + _CHARACTER * len(name)) for name in names] or [0.1]
        columns = len(widths) if sum(widths) < width else max(1, int(width / max(widths)))
        count = min(len(names), columns * _MOST_LEGEND_LINES)
        if count < len(names):
            self.add_note(f"The legend has no room for {len(names) - count} more lines.")
        if names:
            lines = [line for _, line in entries][:count]
            options: dict[str, Any] = {"columnspacing": 1.2, "borderaxespad": 0.1, "frameon": False}
            options["handlelength"] = 2.8  # A shorter sample would not show the longer dashes.
            self.figure.legend(lines, names[:count], loc="upper center", ncols=columns, **options)
        return 0.06 + scale * _LINE * math.ceil(count / columns)

    def label(self, axes: Axes, title: str, x: str, y: str) -> None:
        """A title takes two lines at most, and breaks between its parameters."""
        size = min(points("axes.titlesize"), self.scale * USUAL_POINTS)
        fits = int((self.panel_width + 2 * _RIGHT * self.scale) / (_CHARACTER * self.scale))
        unbroken = shortened(title, int(2.6 * fits)).replace(" = ", "\0=\0")
        lines = textwrap.wrap(unbroken, wrap := fits)
        while len(lines) > 2:
            lines = textwrap.wrap(unbroken, wrap := wrap + 1)
        axes.set_title("\n".join(lines).replace("\0", " "), fontsize=size * fits / wrap)
        axes.set(xlabel=x, ylabel=y)

    def line(self, method: str) -> dict[str, Any]:
        look = self.looks[method]
        style: dict[str, Any] = {
            "color": look.colour,
            "linestyle": (0, look.dashes) if look.dashes else "-",
        }
        return style | {"marker": look.marker if self.markers else "", "markersize": 4}

    def band(self, axes: Axes, method: str, curve: Sequence[Any]) -> None:
        """Draw a median and its range, from [x, lower, median, upper]."""
        x, lower, median, upper = curve
        axes.fill_between(x, lower, upper, color=self.looks[method].colour, alpha=0.2, linewidth=0)
        axes.plot(x, median, **self.line(method))

    def cross(self, axes: Axes, x: Any, y: Any) -> None:
        """Mark the points that include runs which hit a budget or failed."""
        if np.size(x):
            self.add_note(_CROSS_NOTE)
        axes.plot(x, y, "x", color="black", markersize=6, markeredgewidth=1.1, zorder=5)

    def add_note(self, note: str) -> None:
        """Add a sentence to the caption, unless it is there already."""
        if note not in self._notes:
            self._notes.append(note)

    def drawn(self, *subject: str) -> Drawn:
        if self.pages > 1:
            self.add_note(f"Page {self.page} of {self.pages}.")
        return Drawn(self.figure, " ".join(filter(None, [*subject, *self._notes])), self.pages)
