"""Medians and quartiles over seeds, of a quantity along a run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plgd._core.status import Status
from plgd._store.trace import Steps

MOST_SEEDS = 101
COLUMNS_READ = ("step", "grad_norm", "L", "delta", "time_ms")
OFF_THE_CHART = 1e300  # where a run is after it has diverged
_POINTS = 70
# name: the x axis and the quantity. "points" is steps + 1, so that x₀ fits a logarithmic axis.
CURVES = {
    "steps": ("points", "grad_norm"),
    "calls": ("calls", "grad_norm"),
    "time": ("time_ms", "grad_norm"),
    "gap_steps": ("points", "gap"),
    "gap_calls": ("cost", "gap"),
    "gap_time": ("time_ms", "gap"),
    "L": ("points", "L"),
    "delta": ("points", "delta"),
}


def as_drawn(steps: Steps, run: Mapping[str, Any], costs: np.ndarray, f_star: float) -> Steps:
    """`costs` has one more entry than there are steps: the whole run's."""
    drawn = steps = {name: np.append(column, column[-1]) for name, column in steps.items()}
    drawn["points"], drawn["calls"] = steps["step"] + 1, steps["f_evals"] + steps["grad_evals"]
    drawn["cost"], drawn["gap"] = costs + 1, np.maximum(steps["f"] - f_star, 0.0)
    # The trace's own clock gives the shape, and the run's time the length.
    drawn["time_ms"] *= run["time_ms"] / (steps["time_ms"][-1] or 1.0)
    for name in ("grad_norm", "gap"):
        drawn[name] = np.minimum(drawn[name], OFF_THE_CHART)
        if run["status"] == Status.DIVERGED.stored:  # or its last value would draw a plateau
            drawn[name][-1] = OFF_THE_CHART
    return drawn


def curves_of(runs: list[Steps]) -> dict[str, Any]:
    """Each curve as [x, lower quartile, median, upper quartile]."""
    bands = {name: _band(runs, *axes) for name, axes in CURVES.items()} if runs else {}
    return {name: band for name, band in bands.items() if band}


def _band(runs: list[Steps], along: str, quantity: str) -> list[list[float]]:
    """It ends where the median run does. A run that ended earlier keeps its last value."""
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
