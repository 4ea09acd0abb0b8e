"""One page of a figure: panels under a legend, as wide as asked and no taller than a page.

The layout is fixed, in inches, because a computed one takes several times as long to draw.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from plgd._core.errors import InputError
from plgd._report.figures.axes import fit_axes, plain_ticks
from plgd._report.figures.theme import USUAL_POINTS, StyledFigure, points
from plgd._report.looks import colours_in
from plgd._report.report import Report
from plgd._report.warnings import partial_note
from plgd._spec.figure_options import Sweep

TRUTH: dict[str, Any] = {"color": "0.25", "linestyle": (0, (1, 1.5)), "linewidth": 1.1}
_DASHES_NOTE = "Dashes only tell the solvers apart."
_CROSS_NOTE = "A black cross marks runs that hit a budget or failed."
MOST_HEIGHT = 9.0  # This leaves room for a caption on a letter or A4 page.
# The margins of a panel, and the size of text. They are scaled with the font size.
_LEFT, _RIGHT, _ABOVE, _BELOW, _LINE, _CHARACTER = 0.72, 0.15, 0.36, 0.42, 0.18, 0.068
_COLOUR_BAR = 0.75
_LEAST_PANEL = (1.35, 1.3)
_MOST_LEGEND_LINES = 16

_Item = TypeVar("_Item")


@dataclass(frozen=True, kw_only=True)
class FigureRequest:
    report: Report
    width: float
    page: int = 1
    axes: Sequence[Axes] = ()  # The user's own, to draw into.
    labels: Mapping[str, str] = field(default_factory=dict)  # The user's words for our names.
    # For a figure along the runs: its problem, the cost, the quantity, and the cells to keep.
    problem: str = ""
    x: str = ""
    y: str = ""
    where: Mapping[str, Any] = field(default_factory=dict)
    # For a sweep, with its tables from `plgd._analysis.plots`.
    sweep: Sweep | None = None
    points: pd.DataFrame | None = None
    slopes: pd.DataFrame | None = None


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
        request: FigureRequest,
        lines: Sequence[str] | Mapping[str, list[int]],
        items: Sequence[_Item],
        stacked: int = 1,
        truth: str = "",
        markers: bool = False,
        colour_bar: bool = False,
    ) -> None:
        """`lines` are methods, or else a sweep's lines with their cells."""
        self.report, self._labels, self._markers = request.report, request.labels, markers
        sweeps = lines if isinstance(lines, Mapping) else {}
        self.looks = self.report.looks_for(sweeps, colours_in(mpl.rcParams))
        self._notes: list[str] = []
        self._is_users = bool(request.axes)
        self._handles = [Line2D([], [], **self.line(name)) for name in lines]
        self._handles += [Line2D([], [], label=truth, **TRUTH)] * bool(truth)
        if any(self.looks[name].dashes for name in lines):
            self.add_note(_DASHES_NOTE)
        self.add_note(partial_note(self.report.results))
        if not items:
            raise InputError("no run gave the numbers of this figure")
        if request.axes:
            self._use_axes(request.axes, items, stacked)
        else:
            self._lay_out(request, items, stacked, _COLOUR_BAR * colour_bar)

    def _use_axes(self, axes: Sequence[Axes], items: Sequence[_Item], stacked: int) -> None:
        if len(axes) != len(items) * stacked:
            raise InputError(
                f"this figure has {len(items) * stacked} panels, but ax has {len(axes)}. Choose "
                "among them with where, or pass a list with one Axes for each"
            )
        self.figure: Any = axes[0].get_figure(root=True)
        self.page = self.pages = 1
        self.panels = [(item, list(axes[i * stacked :][:stacked])) for i, item in enumerate(items)]

    def _lay_out(
        self, request: FigureRequest, items: Sequence[_Item], stacked: int, right: float
    ) -> None:
        width = request.width
        self.scale = scale = max(map(points, ("axes.labelsize", "xtick.labelsize"))) / USUAL_POINTS
        self.figure = StyledFigure((width, MOST_HEIGHT))
        top = self._add_legend(width)
        if self.report.results.unfinished:
            self.figure.text(0.005, 0.005, "Partial results", color="0.4", va="bottom")

        across, down = scale * (_LEFT + _RIGHT + right), scale * (_ABOVE + _BELOW)
        most_columns = max(1, int(width / (across + scale * _LEAST_PANEL[0])))
        # Take the fewest columns that need no more rows, so that four panels stand two by two.
        columns = math.ceil(len(items) / math.ceil(len(items) / most_columns))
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

        def axes_at(row: int, column: int) -> Axes:
            left = scale * _LEFT + column * width / columns
            lower = height - top - (row + 1) * (panel_height + down) + scale * _BELOW
            box = (left / width, lower / height, self.panel_width / width, panel_height / height)
            axes = self.figure.add_axes(box)
            axes.xaxis.set_label_coords(0.5, -0.25 * scale / panel_height)
            return axes

        self.panels = [
            (item, [axes_at(i // columns * stacked + k, i % columns) for k in range(stacked)])
            for i, item in enumerate(shown)
        ]

    def _add_legend(self, width: float) -> float:
        """Add the legend, and return its height."""
        scale = points("legend.fontsize") / USUAL_POINTS
        fits = int((width / scale - 0.8) / _CHARACTER)
        names = [shortened(str(line.get_label()), fits) for line in self._handles]
        widths = [scale * (0.65 + _CHARACTER * len(name)) for name in names] or [0.1]
        columns = len(widths) if sum(widths) < width else max(1, int(width / max(widths)))
        count = min(len(names), columns * _MOST_LEGEND_LINES)
        if count < len(names):
            self.add_note(f"The legend has no room for {len(names) - count} more lines.")
        if names:
            lines = self._handles[:count]
            options: dict[str, Any] = {"columnspacing": 1.2, "borderaxespad": 0.1, "frameon": False}
            options["handlelength"] = 2.8  # A shorter sample would not show the longer dashes.
            self.figure.legend(lines, names[:count], loc="upper center", ncols=columns, **options)
        return 0.06 + scale * _LINE * math.ceil(count / columns)

    def text_of(self, solver: str) -> str:
        return self.report.solver_text(solver, self._labels)

    def label(self, axes: Axes, title: str, x: str, y: str, texts: Sequence[str] = ()) -> None:
        """`x` and `y` are the axes' names, by which the user may replace their usual `texts`."""
        texts = texts or [self.report.label_of(name) for name in (x, y)]
        for axis, name, text in zip((axes.xaxis, axes.yaxis), (x, y), texts, strict=True):
            # Whatever the user has already written on their own axes stays.
            if name in self._labels or not axis.get_label_text():
                axis.set_label_text(self._labels.get(name, text), parse_math=False)
        if self._is_users:
            if not axes.get_title():
                axes.set_title(title, parse_math=False)
            return
        # A title takes two lines at most, and breaks between its parameters.
        size = min(points("axes.titlesize"), self.scale * USUAL_POINTS)
        fits = int((self.panel_width + 2 * _RIGHT * self.scale) / (_CHARACTER * self.scale))
        unbroken = shortened(title, int(2.6 * fits)).replace(" = ", "\0=\0")
        lines = textwrap.wrap(unbroken, wrap := fits)
        while len(lines) > 2:
            lines = textwrap.wrap(unbroken, wrap := wrap + 1)
        axes.set_title("\n".join(lines).replace("\0", " "), fontsize=size * fits / wrap)

    def scale_axes(self, axes: Axes, log_x: bool, log_y: bool, xs: Any = (), ys: Any = ()) -> None:
        """Fit the axes to their lines, and to these further values."""
        if not self._is_users:
            return fit_axes(axes, log_x, log_y, xs, ys)
        # The user may add to their own axes, so these keep matplotlib's limits and ticks.
        axes.set(
            **{name: "log" for name, is_log in (("xscale", log_x), ("yscale", log_y)) if is_log}
        )

    def colour_bar(self, bar: Axes, outcome: str, is_log: bool) -> None:
        bar.set_ylabel(self._labels.get(outcome, self.report.label_of(outcome)), parse_math=False)
        if not self._is_users:
            plain_ticks(bar.yaxis, is_log)

    def line(self, name: str) -> dict[str, Any]:
        style = self.looks[name]._asdict() | {"label": self.text_of(name), "markersize": 4}
        return style if self._markers else style | {"marker": ""}

    def band(self, axes: Axes, name: str, curve: Sequence[Any], **style: Any) -> None:
        """Draw a median and its range, from [x, lower, median, upper]."""
        x, lower, median, upper = curve
        axes.fill_between(x, lower, upper, color=self.looks[name].color, alpha=0.2, linewidth=0)
        axes.plot(x, median, **self.line(name) | style)

    def without_marker(self, name: str) -> dict[str, Any]:
        """Take the marker off a line's entry in the legend, and return that style for the line."""
        legends = self.figure.legends if not self._is_users else []
        for handle in (*self._handles, *(line for own in legends for line in own.get_lines())):
            if handle.get_label() == self.text_of(name):
                handle.set_marker("")
        return {"marker": ""}

    def cross(self, axes: Axes, x: Any, y: Any, note: str = _CROSS_NOTE) -> None:
        """Mark the points that include runs which did not end normally."""
        if np.size(x):
            self.add_note(note)
            axes.plot(x, y, "x", color="black", markersize=6, markeredgewidth=1.1, zorder=5)

    def add_note(self, note: str) -> None:
        """Add a sentence to the caption, unless it is there already."""
        if note not in self._notes:
            self._notes.append(note)

    def drawn(self, *subject: str) -> Drawn:
        every_axes = [axes for _, stack in self.panels for axes in stack]
        if self._is_users and self._handles:
            for text in every_axes[0].legend(handles=self._handles).get_texts():
                text.set_parse_math(False)
        for axes in () if self._is_users else every_axes:
            ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
            offset = min(0.13 + _CHARACTER * max(map(len, ticks), default=0), _LEFT - 0.15)
            axes.yaxis.set_label_coords(-offset * self.scale / self.panel_width, 0.5)
        # Only a label that the caller wrote may hold mathematics between dollar signs.
        for text in self.figure.findobj(Text) if self._labels else ():
            if any(label in text.get_text() for label in self._labels.values() if "$" in label):
                text.set_parse_math(True)
        if self.pages > 1:
            self.add_note(f"Page {self.page} of {self.pages}.")
        return Drawn(self.figure, " ".join(filter(None, [*subject, *self._notes])), self.pages)
