"""Medians and quartiles over seeds, of a quantity along a run."""

from typing import Any

import numpy as np

from plgd._core.status import Status
from plgd._store.trace import Steps

MOST_SEEDS = 101
COLUMNS_READ = ("grad_norm", "L", "delta")
_OFF_THE_CHART = 1e300  # A run is drawn here once it has diverged.
_POINTS = 70
# Each curve's x and y. "points" is steps + 1, so that x₀ fits on a logarithmic axis.
_CURVES = {
    "steps": ("points", "grad_norm"),
    "calls": ("calls", "grad_norm"),
    "time": ("time_ms", "grad_norm"),
    "gap_steps": ("points", "gap"),
    "gap_calls": ("cost", "gap"),
    "gap_time": ("time_ms", "gap"),
    "L": ("points", "L"),
    "delta": ("points", "delta"),
}


def as_drawn(steps: Steps, costs: np.ndarray, status: str, time_ms: float, f_star: float) -> Steps:
    """Return a run's x and y values. `costs` ends with one more entry, that of the whole run."""
    drawn = {name: np.append(column, column[-1]) for name, column in steps.items()}
    drawn["points"], drawn["calls"] = drawn["step"] + 1, drawn["f_evals"] + drawn["grad_evals"]
    drawn["cost"], drawn["gap"] = costs + 1, np.maximum(drawn["f"] - f_star, 0.0)
    # The trace's own clock gives the curve its shape, and the run's measured time its length.
    drawn["time_ms"] *= time_ms / (drawn["time_ms"][-1] or 1.0)
    for name in ("grad_norm", "gap"):
        drawn[name] = np.minimum(drawn[name], _OFF_THE_CHART)
        if status == Status.DIVERGED.stored:  # Its last value would otherwise draw a plateau.
            drawn[name][-1] = _OFF_THE_CHART
    return drawn


def curves_of(runs: list[Steps], f_star_uncertainty: float) -> dict[str, Any]:
    """Return each curve as [x, lower quartile, median, upper quartile]."""
    bands = {name: _band(runs, *axes) for name, axes in _CURVES.items()} if runs else {}
    for name, band in bands.items():
        if band and f_star_uncertainty and name.startswith("gap"):
            bands[name] = _ended_at(band, f_star_uncertainty)
    return {name: band for name, band in bands.items() if band}


def _ended_at(band: list[list[float]], least_gap: float) -> list[list[float]]:
    """End a curve where its median first meets the least gap that is known to be true."""
    x, lower, median, upper = band
    end = next((i for i, gap in enumerate(median) if gap <= least_gap), len(median)) + 1
    return [
        x[:end],
        *([max(gap, least_gap) for gap in line[:end]] for line in (lower, median, upper)),
    ]


def _band(runs: list[Steps], along: str, quantity: str) -> list[list[float]]:
    """The band ends where the median run does. A run that ended earlier keeps its last value."""
    starts = [run[along][run[along] > 0][:1] for run in runs]
    end = np.median([run[along][-1] for run in runs])
    if not end > 0:
        return []
    grid = np.geomspace(min(np.median(np.concatenate(starts)), end), end, _POINTS)
    grid = np.unique(grid if along == "time_ms" else np.ceil(grid - 1e-9))
    values = np.array(
        [
            run[quantity][np.maximum(np.searchsorted(run[along], grid, "right") - 1, 0)]
            for run in runs
        ]
    )
    values[:, -1] = [run[quantity][-1] for run in runs]
    known = np.isfinite(values).all(axis=0)
    if not known.any():
        return []
    band = [grid[known], *np.quantile(values[:, known], (0.25, 0.5, 0.75), axis=0)]
    return [[float(f"{value:.4g}") for value in line] for line in band]
