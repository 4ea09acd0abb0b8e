"""Medians and quartiles over seeds, of a quantity along a run."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from plgd._core.status import Status
from plgd._spec.analysis_options import CALLS, SECONDS, STEPS
from plgd._store.trace import Steps

Band = list[list[float]]  # It is [x, lower quartile, median, upper quartile].

MOST_SEEDS = 101
COLUMNS_READ = ("grad_norm", "L", "delta")
_OFF_THE_CHART = 1e300  # A run is drawn here once it has diverged.
_POINTS, _LINEAR_POINTS = 70, 40


@dataclass(frozen=True)
class DrawnRun:
    """Each array has an entry for each row of the trace, and one more for the end of the run."""

    seed: int
    costs: Steps
    quantities: Steps


def as_drawn(
    steps: Steps, costs: Steps, own_columns: Collection[str], status: str, f_star: float
) -> DrawnRun:
    """`costs` already end with the totals of the whole run."""
    quantities = {
        "gap": np.maximum(steps["f"] - f_star, 0.0),
        **{n: steps[n] for n in COLUMNS_READ},
    }
    quantities |= {"solver_gap" if name == "gap" else name: steps[name] for name in own_columns}
    quantities = {name: np.append(column, column[-1]) for name, column in quantities.items()}
    for name in ("grad_norm", "gap"):
        quantities[name] = np.minimum(quantities[name], _OFF_THE_CHART)
        if status == Status.DIVERGED.stored:  # Its last value would otherwise draw a plateau.
            quantities[name][-1] = _OFF_THE_CHART
    # Counts start at 1, so that x₀ fits on a logarithmic axis.
    counts = {name: costs[name] + 1 for name in (STEPS, CALLS)}
    return DrawnRun(int(steps["seed"][0]), costs | counts, quantities)


def curves_of(runs: list[DrawnRun], f_star_uncertainty: float) -> dict[str, dict[str, Band]]:
    """Return a band for each quantity against each cost, by their names."""
    curves: dict[str, dict[str, Band]] = {}
    for cost in dict.fromkeys(name for run in runs for name in run.costs):
        spent = [run.costs.get(cost, 0.0 * run.costs[STEPS]) for run in runs]
        grid = _grid(spent, cost)
        if not grid.size:
            continue
        rows = [np.maximum(np.searchsorted(own, grid, "right") - 1, 0) for own in spent]
        for own in rows:
            own[-1] = -1
        for name in dict.fromkeys(name for run in runs for name in run.quantities):
            values = [
                run.quantities[name][own]
                for run, own in zip(runs, rows, strict=True)
                if name in run.quantities
            ]
            band = _band(grid, np.array(values))
            if band and name == "gap" and f_star_uncertainty:
                band = _ended_at(band, f_star_uncertainty)
            if band:
                curves.setdefault(name, {})[cost] = band
    return curves


def _grid(spent: list[np.ndarray], cost: str) -> np.ndarray:
    """It ends where the median run does. A run that ended earlier keeps its last value."""
    end = np.median([own[-1] for own in spent])
    if not end > 0:
        return np.empty(0)
    start = np.median(np.concatenate([own[own > 0][:1] for own in spent]))
    grid = np.geomspace(min(start, end), end, _POINTS)
    if cost in (STEPS, CALLS):
        return np.unique(np.ceil(grid - 1e-9))
    if cost == SECONDS:
        return np.unique(grid)
    # A cost such as epochs is usually drawn on a linear axis.
    return np.union1d(grid[:-1], np.linspace(0, end, _LINEAR_POINTS))


def _band(grid: np.ndarray, values: np.ndarray) -> Band:
    known = np.isfinite(values).all(axis=0)
    if not known.any():
        return []
    band = [grid[known], *np.quantile(values[:, known], (0.25, 0.5, 0.75), axis=0)]
    return [[float(f"{value:.4g}") for value in line.tolist()] for line in band]


def _ended_at(band: Band, least_gap: float) -> Band:
    """End a curve where its median first meets the least gap that is known to be true."""
    x, lower, median, upper = band
    end = next((i for i, gap in enumerate(median) if gap <= least_gap), len(median)) + 1
    return [
        x[:end],
        *([max(gap, least_gap) for gap in line[:end]] for line in (lower, median, upper)),
    ]
