"""How well each run ended: its gap, or a metric, at the point that it returned."""

import math

import numpy as np
import pandas as pd

from plgd._analysis.paired import log_scores
from plgd._core.status import Status
from plgd._spec.analysis_options import GAP, Goal
from plgd._store.results import Results

_NO_POINT = (Status.DIVERGED, Status.NOT_FINITE, Status.ERROR, Status.HUNG, Status.NOT_APPLICABLE)
_RESOLUTION_OF_F = 1e-15  # A gap below this share of |f*| is only rounding.


def ends_last(runs: pd.DataFrame) -> pd.Series:
    """Return which runs gave no point to use. They rank last, whatever their traces say."""
    return runs["status"].isin([status.stored for status in _NO_POINT]) | ~np.isfinite(runs["f"])


def final_values(results: Results, runs: pd.DataFrame, goal: Goal) -> tuple[pd.Series, pd.Series]:
    """Return each run's value, which is infinite if it ends last, and its score for `compare`.

    Both are NaN where the setting has no such value. `runs` come from `runs_to_compare`.
    """
    if goal.name == GAP:
        # Taken from the lowest value that f* may have, the gaps keep their order.
        gaps = (runs[GAP] + runs["f_star_uncertainty"]).mask(runs["sets_no_target"])
        is_rounding = gaps <= _RESOLUTION_OF_F * runs["f_star"].abs()
        return runs[GAP], log_scores(gaps.mask(is_rounding, 0.0))

    values = pd.Series(math.nan, runs.index)
    if goal.name in results.names_in("metrics"):
        values = results.runs.loc[runs.index, goal.name]
    has_metric = values.notna().groupby(runs["setting"]).transform("any")
    is_last = runs["ends_last"] | (has_metric & ~np.isfinite(values))
    measured = values.mask(is_last)
    # A loss may span many decades, so a positive metric is compared by its ratios.
    scores = np.log(measured) if measured.min() > 0 else measured / (measured.abs().median() or 1.0)
    return values.mask(is_last, goal.sign * math.inf), (goal.sign * scores).mask(is_last, math.inf)
