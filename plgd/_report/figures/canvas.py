"""One page of a figure: panels under a legend, as wide as asked and no taller than a page.

The layout is fixed, in inches, because a computed one takes several times as long to draw.
"""

import itertools
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plgd._core.errors import InputError
from plgd._report.figures.axes import fit_axis
from plgd._report.figures.theme import USUAL_POINTS, StyledFigure, points
from plgd._report.looks import colours_in
from plgd._report.names import keeping_formulas, shortened
from plgd._report.report import Report
from plgd._report.warnings import partial_note
from plgd._spec.figure_options import MATHEMATICS, Plot
from plgd._store.plots import Line, PanelName

TRUTH: dict[str, Any] = {"color": "0.25", "linestyle": (0, (1, 1.5)), "linewidth": 1.1}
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
    plot: Plot | None = None


class Drawn(NamedTuple):
    figure: Figure
    caption: str
    pages: int
    lines: Sequence[tuple[PanelName, Line]] = ()  # The numbers of a plot.


class Canvas(Generic[_Item]):
    """`panels` pairs each item of the page with its `stacked` axes, from the top down."""

    def __init__(
        self,
        request: FigureRequest,
        lines: Sequence[str] | Mapping[str, list[int]],
        items: Sequence[_Item],
        stacked: int = 1,
        also: Mapping[str, Mapping[str, Any]] | None = None,
        markers: bool = False,
        colour_bar: bool = False,
    ) -> None:
        """`lines` are methods, or a plot's lines with their cells. `also` has others' styles."""
        self.report, self._labels, self._markers = request.report, request.labels, markers
        cells = lines if isinstance(lines, Mapping) else {}
        self.looks = self.report.looks_for(cells, colours_in(mpl.rcParams))
        self._notes: list[str] = []
        self.is_users = bool(request.axes)
        self._handles = [Line2D([], [], **self.line(name)) for name in lines]
        self._handles += [
            Line2D([], [], label=self.text_of(n), **v) for n, v in (also or {}).items()
        ]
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
        names = [str(line.get_label()) for line in self._handles]
        names = [name if "$" in name else shortened(name, fits) for name in names]
        lengths = (len(re.sub(r"\\[a-zA-Z]+", "x", name).replace("$", "")) for name in names)
        widths = [scale * (0.65 + _CHARACTER * length) for length in lengths] or [0.1]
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

    def as_text(self, text: str) -> str:
        """Only the formulas in the user's labels are mathematics. Any other $ is a dollar sign."""
        return keeping_formulas(text, self._labels, lambda plain: plain.replace("$", r"\$"))

    def text_of(self, solver: str) -> str:
        return self.as_text(self.report.solver_text(solver, self._labels))

    def label(self, axes: Axes, title: str, x: str, y: str, texts: Sequence[str] = ()) -> None:
        """`x` and `y` are the axes' names, by which the user may replace their usual `texts`."""
        texts = texts or [self.report.label_of(name) for name in (x, y)]
        for axis, name, text in zip((axes.xaxis, axes.yaxis), (x, y), texts, strict=True):
            # Whatever the user has already written on their own axes stays.
            if not axis.get_label_text():
                axis.set_label_text(
                    self.as_text(self._labels.get(name) or self._labels.get(text, text))
                )
        if self.is_users:
            if not axes.get_title():
                axes.set_title(self.as_text(title))
            return
        # A title takes two lines at most, and breaks between its parameters.
        size = min(points("axes.titlesize"), self.scale * USUAL_POINTS)
        fits = int((self.panel_width + 2 * _RIGHT * self.scale) / (_CHARACTER * self.scale))
        unbroken = shortened(title, int(2.6 * fits)).replace(" = ", "\0=\0")
        unbroken = MATHEMATICS.sub(lambda found: found[0].replace(" ", "\0"), unbroken)
        wrapped = partial(
            textwrap.wrap, unbroken, break_long_words="$" not in title, break_on_hyphens=False
        )
        wrap = next(width for width in itertools.count(fits) if len(wrapped(width)) <= 2)
        title = self.as_text("\n".join(wrapped(wrap)).replace("\0", " "))
        axes.set_title(title, fontsize=size * fits / wrap)

    def fit(self, axes: Axes, xscale: str, yscale: str, x: Any, y: Any) -> None:
        fit_axis(axes.xaxis, xscale, x, self.is_users)
        fit_axis(axes.yaxis, yscale, y, self.is_users)

    def line(self, name: str) -> dict[str, Any]:
        style = self.looks[name]._asdict() | {"label": self.text_of(name), "markersize": 4}
        return style if self._markers else style | {"marker": ""}

    def without_marker(self, name: str) -> dict[str, Any]:
        """Take the marker off a line's entry in the legend, and return that style for the line."""
        legends = self.figure.legends if not self.is_users else []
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
        if self.is_users and self._handles:
            every_axes[0].legend(handles=self._handles)
        for axes in () if self.is_users else every_axes:
            ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
            offset = min(0.13 + _CHARACTER * max(map(len, ticks), default=0), _LEFT - 0.15)
            axes.yaxis.set_label_coords(-offset * self.scale / self.panel_width, 0.5)
        if self.pages > 1:
            self.add_note(f"Page {self.page} of {self.pages}.")
        return Drawn(self.figure, " ".join(filter(None, [*subject, *self._notes])), self.pages)
