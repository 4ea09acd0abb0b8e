"""Axes that fit their values, with ticks as a paper prints them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator

from plgd._report.figures.theme import points
from plgd._report.names import in_print, shortened, value_text

_WIDEST_LINEAR = 30.0
_FEWEST_DECADES = 0.8  # A logarithmic axis spans at least so many, to have room for its ticks.


class _LogTicks(Locator):
    """A few round values. On a symmetric scale they start at `least`, with 0 before it."""

    def __init__(self, least: float = 1e-300) -> None:
        self.least = least

    def __call__(self) -> Any:
        return self.tick_values(*sorted(self.axis.get_view_interval()))  # type: ignore[union-attr]

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = (math.log10(max(end, self.least)) for end in (vmin, vmax))
        if high - low < 0.9 * _FEWEST_DECADES:
            return MaxNLocator(4).tick_values(vmin, vmax)
        stride = max(1, math.ceil((high - low) / 4.5))
        factors = (1, 2, 5) if high - low < 1.5 else (1, 3) if high - low < 2.2 else (1,)
        powers = range(math.floor(low / stride) * stride, math.ceil(high) + 1, stride)
        ticks = [f * 10.0**p for p in powers for f in factors if low <= math.log10(f) + p <= high]
        return [0.0] * int(vmin <= 0) + ticks


class _TickTexts(Formatter):
    """Each tick is written out by itself, as there is no room for an offset."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return in_print(f"{x:.3e}" if abs(x) >= 1e5 else f"{x + 0.0:.5g}")

    def format_ticks(self, values: list[float]) -> list[str]:
        if not isinstance(self.axis.get_major_locator(), _LogTicks):  # type: ignore[union-attr]
            return [self(tick) for tick in values]
        in_full = all(0.0029 < tick < 5001 for tick in values if tick)
        return [f"{tick:g}" if in_full or not tick else in_print(f"{tick:.2e}") for tick in values]


def is_wide(values: Any) -> bool:
    """Return whether the values call for a logarithmic axis."""
    return bool(len(values)) and values.min() > 0 and values.max() > _WIDEST_LINEAR * values.min()


def plain_ticks(axis: Axis, scale: str, least: float = 1e-300) -> None:
    linear = MaxNLocator(4 if isinstance(axis, XAxis) else 6, steps=[1, 2, 5, 10])
    axis.set_major_locator(linear if scale == "linear" else _LogTicks(least))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_TickTexts())


def fit_axis(axis: Axis, scale: str, values: Any, is_users: bool) -> None:
    """The user may add to their own axes, so those keep matplotlib's limits and ticks."""
    name, values = "x" if isinstance(axis, XAxis) else "y", np.asarray(values, float)
    values = values[np.isfinite(values) & ((values > 0) | (scale != "log"))]
    sizes = np.abs(values[values != 0]) if values.any() else np.array([1.0, 10.0])
    low, high = np.log10([sizes.min(), sizes.max()]).clip(-290, 290)
    options = (
        {"linthresh": 10**low, "linscale": max(0.7, (high - low) / 7)} if scale == "symlog" else {}
    )
    limits = None
    if scale == "log":
        room = max(0.05 * (high - low), (_FEWEST_DECADES - high + low) / 2)
        limits = 10 ** (low - room), 10 ** min(high + room, 300)
    elif values.size and np.ptp(values) > 0:
        room = 0.05 * np.ptp(values)
        limits = values.min() - room, values.max() + room
        if scale == "symlog":
            limits = min(2 * values.min(), -0.3 * 10**low), 10 ** (high + 0.05 * (high - low + 1))
    if limits and not is_users:
        getattr(axis.axes, f"set_{name}lim")(limits)
    if scale != "linear" or not is_users:
        getattr(axis.axes, f"set_{name}scale")(scale, **options)
    if not is_users and not (options and values.size and values.min() < 0):
        plain_ticks(axis, scale, options.get("linthresh", 1e-300))


def tick_values(axis: Axis, places: Any, values: Sequence[Any]) -> None:
    """Put a parameter's own values on the axis, as many as there is room for."""
    texts = [shortened(value_text(value), 12) for value in values]
    box = axis.axes.get_window_extent()
    is_x, longest = isinstance(axis, XAxis), max(map(len, texts)) + 1
    room = (box.width / longest * 1.9 if is_x else box.height / 1.3) * 72 / axis.axes.figure.dpi
    stride = math.ceil(len(values) * points("xtick.labelsize") / room)
    axis.set_ticks(list(places)[::stride], texts[::stride], parse_math=False)
