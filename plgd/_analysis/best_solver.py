"""Finds the best solver of one setting, and those behind it, on the seeds that all ran."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from plgd._analysis.paired import Comparison, compare
from plgd._store.results import ROUNDING, CellResult, Results
from plgd._store.tables import BEHIND, BEST, TIED, UNSOLVED


class SettingRuns(NamedTuple):
    cells: dict[int, CellResult]  # By index, with one for each solver.
    columns: dict[str, np.ndarray]  # Each is by seed and solver.
    cost_errors: np.ndarray  # By solver.


def runs_by_setting(
    results: Results, runs: pd.DataFrame, names: Sequence[str]
) -> Iterator[SettingRuns]:
    """Yield each setting with these columns of its runs, which come from `runs_to_compare`."""
    numbers = runs[list(names)].to_numpy(float, na_value=math.nan)
    cells, seeds, errors = (runs[name].to_numpy() for name in ("cell", "seed", "cost_error"))
    for own in runs.groupby("setting", sort=False).indices.values():
        indices, first, solver = np.unique(cells[own], return_index=True, return_inverse=True)
        seed = np.unique(seeds[own], return_inverse=True)[1]
        table = np.full((seed.max() + 1, len(indices), len(names)), math.nan)
        table[seed, solver] = numbers[own]
        table = table[np.bincount(seed) == len(indices)]
        yield SettingRuns(
            {index: results.cells[index] for index in indices.tolist()},
            dict(zip(names, np.moveaxis(table, 2, 0), strict=True)),
            errors[own][first],
        )


def judge(
    scores: np.ndarray,
    order: Sequence[tuple[int, float]],
    repeatable: Sequence[bool],
    errors: np.ndarray,
) -> list[tuple[str, Comparison | None]]:
    """Return each solver's verdict, and its comparison with the best, from its scores by seed.

    The best is the first in `order` of those that solved more than half the seeds, unless another
    of them is clearly ahead of it. Those that are level with it in `order` are the best too.
    """
    solved = (scores < math.inf).sum(axis=0)
    contenders = sorted(np.flatnonzero(2 * solved > len(scores)).tolist(), key=order.__getitem__)
    if not contenders:
        return [(UNSOLVED, None)] * len(order)

    def against(best: int) -> list[Comparison]:
        return [
            compare(
                scores[:, solver],
                scores[:, best],
                rivals=int(np.count_nonzero(solved)) - 1,
                margin=0.0 if solver == best else math.hypot(errors[solver], errors[best]),
                repeatable=repeatable[solver] and repeatable[best],
            )
            for solver in range(len(order))
        ]

    def verdict(solver: int) -> str:
        if solver not in contenders:
            return UNSOLVED
        if comparisons[solver].lead < 0:
            return BEHIND
        is_level = np.allclose(order[solver], order[best], rtol=ROUNDING, atol=0)
        return BEST if is_level else TIED

    comparisons = against(contenders[0])
    best = next((solver for solver in contenders if comparisons[solver].lead > 0), contenders[0])
    if best != contenders[0]:
        comparisons = against(best)
    return [(verdict(solver), comparison) for solver, comparison in enumerate(comparisons)]
