"""The grid of panels, the axes and the legend that all figures share."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from plgd._report.results import Results
from plgd._report.style import looks_of

TRUTH: dict[str, Any] = {"color": "0.25", "linestyle": (0, (1, 1.5)), "linewidth": 1.1}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# In inches. A fixed layout draws several times faster than a computed one.
_PANEL_WIDTH, _PANEL_HEIGHT, _GAP_ACROSS, _GAP_DOWN, _LINE = 2.25, 1.6, 0.75, 0.92, 0.19


def apply_theme() -> None:
    sns.set_theme(
        context="paper",
        style="ticks",
        font="DejaVu Sans",
        rc={
            "text.parse_math": False,  # a $ in a user's label is a dollar sign
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "grid.color": "0.92",
            "axes.titlesize": 8.5,
            "axes.titley": 1.0,
            "axes.labelsize": 8.5,
            "xtick.labelsize": 8,
            "ytick.labelsize": 8,
            "legend.fontsize": 8.5,
            "pdf.fonttype": 42,  # publishers refuse Type 3
        },
    )


def _tick_text(value: float, _: Any) -> str:
    exponent = math.floor(math.log10(value) + 1e-9)
    factor = round(value / 10.0**exponent)
    if -2 <= exponent <= 3 or (exponent == -3 and factor > 1):
        return f"{value:g}"
    return ("" if factor == 1 else f"{factor}·") + "10" + str(exponent).translate(_SUPERSCRIPTS)


def _log_axis(axis: Axis, least: float, most: float) -> tuple[float, float]:
    if not 0 < least <= most < math.inf:
        least, most = 1.0, 10.0
    low, high = max(math.log10(least), -150), min(math.log10(most), 150)
    margin = max(0.05 * (high - low), 0.4 - (high - low) / 2)
    low, high = low - margin, high + margin
    stride = max(1, math.ceil((high - low) / 5.5))
    factors = (1, 2, 5) if high - low < 2 else (1,)
    powers = range(math.floor(low / stride) * stride, math.ceil(high) + 1, stride)
    ticks = [f * 10.0**p for p in powers for f in factors if low <= math.log10(f) + p <= high]
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_tick_text))
    return 10.0**low, 10.0**high


def _positive_span(columns: list[Any]) -> tuple[float, float]:
    values = np.concatenate([[], *(np.asarray(column, float).ravel() for column in columns)])
    values = values[np.isfinite(values) & (values > 0)]
    return (values.min(), values.max()) if values.size else (1.0, 10.0)


def logarithmic(axes: Axes, y_within: tuple[float, float] | None = (0.0, math.inf)) -> None:
    """Fits logarithmic axes to the lines that are there. With `y_within` None, y stays linear."""
    axes.set(xlim=(1, 10), xscale="log")
    # A level line has no extent in x.
    across = [line.get_xdata() for line in axes.lines if line.get_transform() is axes.transData]
    axes.set_xlim(_log_axis(axes.xaxis, *_positive_span(across)))
    if y_within:
        axes.set(ylim=(1, 10), yscale="log")
        least, most = _positive_span([line.get_ydata() for line in axes.lines])
        axes.set_ylim(_log_axis(axes.yaxis, max(least, y_within[0]), min(most, y_within[1])))


def label(axes: Axes, title: str, x: str, y: str) -> None:
    lines = title.rsplit(", ", 1)
    lines = [line if len(line) <= 48 else f"{line[:20]}…{line[-27:]}" for line in lines]
    axes.set_title("\n".join(lines), fontsize=min(8.5, 300 / max(map(len, lines))))
    axes.set(xlabel=x, ylabel=y)
    axes.xaxis.set_label_coords(0.5, -0.2)
    axes.yaxis.set_label_coords(-0.22, 0.5)


class Canvas:
    """Panels in rows, with the legend above them and the notes below."""

    def __init__(
        self,
        results: Results,
        solvers: Sequence[str],
        panels: int,
        columns: int,
        notes: Sequence[str],
        truth: str = "",
        markers: bool = False,
    ) -> None:
        self.looks, self.markers = looks_of(results), markers
        columns = min(columns, panels)
        rows = math.ceil(panels / columns)
        width = max(columns, 2) * (_PANEL_WIDTH + _GAP_ACROSS) + 0.2
        entries = {solver[:60]: Line2D([], [], **self.line(solver)) for solver in solvers}
        if truth:
            entries[truth] = Line2D([], [], **TRUTH)
        lengths = [len(name) for name in entries] or [0]
        in_one_row = sum(0.65 + 0.068 * length for length in lengths) < width
        entry_width = 0.1 if in_one_row else 0.65 + 0.068 * max(lengths)
        legend_columns = max(1, min(len(entries), int(width / entry_width)))
        note = textwrap.fill(" ".join(filter(None, notes)), int(width * 17.5))
        top = 0.55 + _LINE * math.ceil(len(entries) / legend_columns)
        bottom = 0.62 + 0.14 * len(note.splitlines())
        height = top + rows * (_PANEL_HEIGHT + _GAP_DOWN) - _GAP_DOWN + bottom

        self.figure = Figure((width, height))
        panel_width = (width - 0.2) / columns - _GAP_ACROSS
        self.panels = []
        for index in range(panels):
            row, column = divmod(index, columns)
            left = _GAP_ACROSS + column * (panel_width + _GAP_ACROSS)
            lower = height - top - row * (_PANEL_HEIGHT + _GAP_DOWN) - _PANEL_HEIGHT
            box = (left / width, lower / height, panel_width / width, _PANEL_HEIGHT / height)
            self.panels.append(self.figure.add_axes(box))
        if entries:
            self.figure.legend(
                entries.values(), entries, loc="upper center", ncols=legend_columns, frameon=False
            )
        self.figure.text(0.15 / width, 0.08 / height, note, size=7.5, color="0.3", va="bottom")

    def line(self, solver: str) -> dict[str, Any]:
        look = self.looks[solver]
        style: dict[str, Any] = {
            "color": look.colour,
            "linestyle": (0, look.dashes) if look.dashes else "-",
        }
        return style | {"marker": look.marker if self.markers else "", "markersize": 4}

    def band(self, axes: Axes, solver: str, curve: Sequence[Any]) -> None:
        """A median and its quartiles, from [x, lower, median, upper]."""
        x, lower, median, upper = curve
        axes.fill_between(x, lower, upper, color=self.looks[solver].colour, alpha=0.2, linewidth=0)
        axes.plot(x, median, **self.line(solver))

    def cross(self, axes: Axes, x: Any, y: Any) -> None:
        """Marks a figure that includes capped or failed runs."""
        axes.plot(x, y, "x", color="black", markersize=7, markeredgewidth=1.2, zorder=5)


CROSS_NOTE = "A black cross marks runs that hit a budget or failed."
