"""Axes that fit their lines, with ticks as a paper prints them."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, NullLocator

from plgd._report.names import in_print

_WIDEST_LINEAR = 30.0


def _tick_texts(ticks: list[float]) -> list[str]:
    """Write all ticks out in full, or else all as powers of ten."""
    if all(0.0029 < tick < 5001 for tick in ticks):
        return [f"{tick:g}" for tick in ticks]
    return [in_print(f"{tick:.0e}") for tick in ticks]


def _log_axis(axis: Axis, least: float, most: float, margin: bool = True) -> tuple[float, float]:
    if not 0 < least <= most < math.inf:
        least, most = 1.0, 10.0
    low, high = max(math.log10(least), -150), min(math.log10(most), 150)
    room = margin * max(0.05 * (high - low), 0.4 - (high - low) / 2)
    low, high = low - room, high + room
    stride = max(1, math.ceil((high - low) / 4.5))
    factors = (1, 2, 5) if high - low < 1.5 else (1, 3) if high - low < 2.2 else (1,)
    powers = range(math.floor(low / stride) * stride, math.ceil(high) + 1, stride)
    ticks = [f * 10.0**p for p in powers for f in factors if low <= math.log10(f) + p <= high]
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FixedFormatter(_tick_texts(ticks)))
    return 10.0**low, 10.0**high


def _positive_span(columns: list[Any]) -> tuple[float, float]:
    values = np.concatenate([[], *(np.asarray(column, float).ravel() for column in columns)])
    values = values[np.isfinite(values) & (values > 0)]
    return (values.min(), values.max()) if values.size else (1.0, 10.0)


def is_wide(values: Any) -> bool:
    """Return whether the values call for a logarithmic axis."""
    return bool(len(values)) and min(values) > 0 and max(values) > _WIDEST_LINEAR * min(values)


def plain_ticks(axis: Axis, is_log: bool) -> None:
    """Give an axis a few ticks, each written out by itself, as there is no room for an offset."""
    if is_log:
        _log_axis(axis, *axis.get_view_interval(), margin=False)
        return
    axis.set_major_locator(MaxNLocator(4 if isinstance(axis, XAxis) else 6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda tick, _: _linear_tick_text(tick))


def _linear_tick_text(tick: float) -> str:
    return in_print(f"{tick:.3e}" if abs(tick) >= 1e5 else f"{tick + 0.0:.5g}")


def fit_axes(axes: Axes, log_x: bool, log_y: bool, xs: Any = (), ys: Any = ()) -> None:
    """Fit the axes to the lines that are there, and to these further values."""
    # A level line has no extent in x, and a mark on the edge has no height.
    across = [line.get_xdata() for line in axes.lines if line.get_transform() is axes.transData]
    heights = [line.get_ydata() for line in axes.lines if line.get_clip_on()]
    if log_x:
        axes.set(xlim=(1, 10), xscale="log")
        axes.set_xlim(_log_axis(axes.xaxis, *_positive_span([*across, xs])))
    else:
        plain_ticks(axes.xaxis, False)
    if log_y:
        axes.set(ylim=(1, 10), yscale="log")
        axes.set_ylim(_log_axis(axes.yaxis, *_positive_span([*heights, ys])))
    else:
        plain_ticks(axes.yaxis, False)
