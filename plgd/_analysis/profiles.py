"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009)."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.cases import by_case
from plgd._analysis.progress import cost_column

AXES = {
    "performance": "calls over the best solver's",
    "data": "oracle calls",
    "data_per_dimension": "calls / (n + 1)",
}
_MOST_CORNERS = 2000


def _curves(runs: pd.DataFrame, column: str) -> Iterator[tuple[Any, ...]]:
    costs = by_case(runs, column).dropna()
    sizes = runs.groupby("instance")["n"].max()[costs.index.get_level_values("instance")]
    measures = costs.div(costs.min(axis=1), axis=0), costs, costs.div(sizes.to_numpy() + 1, axis=0)
    for profile, measure in zip(AXES, measures, strict=True) if len(costs) else ():
        finite = measure.to_numpy()[np.isfinite(measure.to_numpy())]
        start, end = (
            min(finite.min(initial=1.0), 1.0),
            1.5 * finite.max(initial=4 / 3 * (not finite.size)),
        )
        for method, own in measure.items():
            solved = np.sort(own[np.isfinite(own)])
            corners = np.unique([start, *solved, end])
            if corners.size > _MOST_CORNERS:
                corners = np.geomspace(start, end, _MOST_CORNERS)
            shares = np.searchsorted(solved, corners, "right") / len(own)
            yield from ((profile, method, *xy) for xy in zip(corners, shares, strict=True))


def profiles_of(runs: pd.DataFrame, targets: Sequence[float]) -> pd.DataFrame:
    """The corners of each step curve, for runs in which every solver met every case."""
    floor = {"best": runs["calls_to_floor"], "returned": runs["calls"].where(runs["reached"])}
    runs = runs.assign(
        **{k: v.astype(float).clip(lower=1).fillna(math.inf) for k, v in floor.items()}
    )
    judged = [(point, math.nan, point) for point in floor]
    judged += [("target", target, cost_column(target)) for target in targets]
    rows = [
        (profile, point, method, x, share, target)
        for point, target, column in judged
        for profile, method, x, share in _curves(runs, column)
    ]
    return pd.DataFrame(rows, columns=["profile", "point", "solver", "x", "share", "target"])
