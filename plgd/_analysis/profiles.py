"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009)."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.cases import by_case
from plgd._store.tables import cost_column

_MOST_CORNERS = 2000


def profiles_of(runs: pd.DataFrame, targets: Sequence[float]) -> pd.DataFrame:
    """Return the corners of each step curve, for runs in which every method met every case."""
    to_floor = {"best": runs["calls_to_floor"], "returned": runs["calls"].where(runs["reached"])}
    runs = runs.assign(**{point: c.astype(float).fillna(math.inf) for point, c in to_floor.items()})
    goals = [(point, math.nan, point) for point in to_floor]
    goals += [("target", target, cost_column(target)) for target in targets]
    rows = [
        (profile, point, method, x, share, target)
        for point, target, column in goals
        for profile, method, x, share in _corners(runs, column)
    ]
    return pd.DataFrame(rows, columns=["profile", "point", "solver", "x", "share", "target"])


def _corners(runs: pd.DataFrame, column: str) -> Iterator[tuple[Any, ...]]:
    table = by_case(runs, column).dropna()
    if table.empty:
        return
    sizes = runs.groupby("instance")["n"].max()[table.index.get_level_values("instance")]
    costs = table.to_numpy()
    with np.errstate(invalid="ignore", divide="ignore"):  # The least cost may be 0 or ∞.
        over_best = np.where(costs == 0, 1.0, costs / costs.min(axis=1, keepdims=True))
    per_dimension = costs / (sizes.to_numpy()[:, None] + 1)
    measures = {"performance": over_best, "data": costs, "data_per_dimension": per_dimension}
    for profile, measure in measures.items():
        finite = measure[np.isfinite(measure)]
        start, end = finite.min(initial=1.0), 1.5 * finite.max(initial=0.0) or 2.0
        for method, own in zip(table.columns, measure.T, strict=True):
            solved = np.sort(own[np.isfinite(own)])
            corners = np.unique([start, *solved, end])
            if corners.size > _MOST_CORNERS:
                corners = np.append(start, np.geomspace(corners[1], end, _MOST_CORNERS - 1))
            shares = np.searchsorted(solved, corners, "right") / len(own)
            yield from ((profile, method, *xy) for xy in zip(corners, shares, strict=True))
