"""Axes that fit their lines, with ticks as a paper prints them."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, NullLocator

from plgd._report.names import in_print


def _tick_texts(ticks: list[float]) -> list[str]:
    """Write all ticks out in full, or else all as powers of ten."""
    if all(0.0029 < tick < 5001 for tick in ticks):
        return [f"{tick:g}" for tick in ticks]
    return [in_print(f"{tick:.0e}") for tick in ticks]


def _log_axis(axis: Axis, least: float, most: float) -> tuple[float, float]:
    if not 0 < least <= most < math.inf:
        least, most = 1.0, 10.0
    low, high = max(math.log10(least), -150), min(math.log10(most), 150)
    margin = max(0.05 * (high - low), 0.4 - (high - low) / 2)
    low, high = low - margin, high + margin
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


def linear(axis: XAxis | YAxis) -> None:
    """Give an axis a few ticks, each written out by itself, as there is no room for an offset."""
    axis.set_major_locator(MaxNLocator(6 if axis.axis_name == "y" else 4, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda tick, _: _linear_tick_text(tick))


def _linear_tick_text(tick: float) -> str:
    return in_print(f"{tick:.3e}" if abs(tick) >= 1e5 else f"{tick + 0.0:.5g}")


def logarithmic(axes: Axes, linear_x: bool = False, linear_y: bool = False) -> None:
    """Fit logarithmic axes to the lines that are there."""
    if not linear_x:
        axes.set(xlim=(1, 10), xscale="log")
        # A level line has no extent in x.
        across = [line.get_xdata() for line in axes.lines if line.get_transform() is axes.transData]
        axes.set_xlim(_log_axis(axes.xaxis, *_positive_span(across)))
    if not linear_y:
        axes.set(ylim=(1, 10), yscale="log")
        heights = [line.get_ydata() for line in axes.lines]
        axes.set_ylim(_log_axis(axes.yaxis, *_positive_span(heights)))
