"""Makes summary.csv, which has a row for each cell."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from plgd._analysis.outcomes import broke_down
from plgd._analysis.statistics import QUARTILES, quantiles
from plgd._analysis.stops import broke_promise
from plgd._analysis.times import ERROR_WHEN_ALONE, TimeEstimate, time_verdicts
from plgd._core.status import CAPPED, Status
from plgd._spec.analysis_options import CALLS, AnalysisOptions
from plgd._store.plots import AT_THE_END
from plgd._store.tables import ALONE, FIRST_STEPS, OTHER_SEEDS, WHOLE, cost_column

_MEASURES = (
    *("iterations", "f_evals", "grad_evals", "calls"),
    *("time_ms", "grad_norm", "grad_over_delta", "distance"),
)


def summary_of(
    names: pd.DataFrame,
    runs: pd.DataFrame,
    options: AnalysisOptions,
    own_columns: list[str],
    time_estimates: Mapping[int, TimeEstimate],
) -> pd.DataFrame:
    """`names` has the columns that name each cell. `own_columns` are costs and metrics."""
    cell, status = runs["cell"], runs["status"]
    converged, not_applicable = Status.CONVERGED.stored, Status.NOT_APPLICABLE.stored
    counts = pd.DataFrame(
        {
            "runs": 1,
            "converged": status == converged,
            "capped": status.isin(CAPPED),
            "failed": ~status.isin((converged, not_applicable, *CAPPED)),
            "not_applicable": status == not_applicable,
            "reached": runs["reached"],
        }
    )
    measures = _quartiles(runs, _MEASURES)
    other_costs = dict.fromkeys(name for name in (*own_columns, options.cost) if name != CALLS)
    parts = [
        names,
        counts.groupby(cell).sum(),
        measures,
        runs.groupby("cell").agg(compiled=("compiled", "all"), cpus=("cpu", "nunique")),
        _times(names, runs, measures["time_ms_median"], time_estimates),
        _quartiles(runs, ["gap"]),
        _medians_to_targets(runs, [CALLS], options.targets),
        broke_promise(runs).groupby(cell).sum().rename("broke_promise"),
        _quartiles(runs, own_columns),
        _medians_to_targets(runs, other_costs, options.targets),
    ]
    return pd.concat(parts, axis=1)


def _medians_to_targets(
    runs: pd.DataFrame, costs: Iterable[str], targets: Sequence[float]
) -> pd.DataFrame:
    """An unsolved run counts as the dearest, so a median is empty if half the runs are unsolved."""
    names = (cost_column(target, cost) for cost in costs for target in targets)
    medians = (
        runs[[name for name in names if name in runs]].fillna(np.inf).groupby(runs["cell"]).median()
    )
    return medians.where(medians < np.inf).add_suffix("_median")


def _quartiles(runs: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """They are over all the runs that gave a number, whether a budget ended them or not."""
    cells, found = runs["cell"].to_numpy(), dict[str, np.ndarray]()
    places, is_lost = runs.groupby("cell").cumcount(), broke_down(runs) & runs["calls"].notna()
    for name in columns:
        values = runs[name].astype(float)
        if name in AT_THE_END:  # As in figures and verdicts, a run that gave no point is the worst.
            values = values.mask(is_lost, np.inf)
        by_cell = np.full((cells.max() + 1, places.max() + 1), np.nan)
        by_cell[cells, places] = values
        own = quantiles(by_cell, *QUARTILES.values())
        found |= {f"{name}_{key}": row for key, row in zip(QUARTILES, own, strict=True)}
    return pd.DataFrame(found)


def _times(
    names: pd.DataFrame,
    runs: pd.DataFrame,
    medians: pd.Series,
    estimates: Mapping[int, TimeEstimate],
) -> pd.DataFrame:
    """Say how each cell's median time was taken, and how far it can be trusted."""
    ways = pd.DataFrame({way: runs["timed"] == way for way in (ALONE, FIRST_STEPS, WHOLE)})
    share = ways.groupby(runs["cell"]).mean()
    applies = share[ALONE] >= 0.5, share[FIRST_STEPS] > 0, share[WHOLE] + share[ALONE] > 1 - 1e-9
    timed = pd.Series(np.select(applies, ways.columns, OTHER_SEEDS)).where(medians.notna())
    errors = np.tile([ERROR_WHEN_ALONE, ERROR_WHEN_ALONE / np.sqrt(2)], (len(names), 1))
    for cell, estimate in estimates.items():
        if timed[cell] != ALONE:
            errors[cell] = estimate.error, estimate.relative_error
    aborted = runs["status"].isin((Status.ERROR.stored, Status.HUNG.stored))
    cells = names[["setting", "solver"]].assign(
        time=medians,
        error=errors[:, 0],
        relative_error=errors[:, 1],
        ranked=aborted.groupby(runs["cell"]).mean() < 0.5,
    )
    return time_verdicts(cells).assign(timed=timed)
