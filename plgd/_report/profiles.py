"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009).

A case is a setting with a seed, and the cost is in oracle calls. A solver's share is of the cases
that it ran, which need not be all of the study's.
"""

import numpy as np
import pandas as pd

from plgd._report.results import Results, started

POINTS = {"best": "the best point seen", "returned": "the point returned"}
AXES = {"performance": "calls over the best solver's", "data": "oracle calls"}
_MOST_STEPS = 200


def profiles_of(results: Results) -> pd.DataFrame:
    """The corners of each step curve."""
    runs = started(results.runs)
    costs = {"best": runs["calls_to_floor"], "returned": runs["calls"].where(runs["reached"])}
    rows = []
    for point, cost in costs.items():
        cost = cost.astype(float).clip(lower=1.0)
        least = cost.groupby([runs["setting"], runs["seed"]]).transform("min")
        for profile, measure in (("performance", cost / least), ("data", cost)):
            end = 1.5 * measure.max() if measure.notna().any() else 2.0
            for solver, own in measure.groupby(runs["solver"], sort=False):
                solved = np.sort(own.dropna())
                corners = np.unique([1.0, *solved, end])
                if corners.size > _MOST_STEPS:
                    corners = np.geomspace(1.0, end, _MOST_STEPS)
                shares = np.searchsorted(solved, corners, "right") / len(own)
                rows += [(profile, point, solver, *xy) for xy in zip(corners, shares, strict=True)]
    return pd.DataFrame(rows, columns=["profile", "point", "solver", "x", "share"])
