"""The numbers of a table, and which solver has the best of them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.arrangement import Place
from plgd._analysis.best_solver import judge
from plgd._analysis.outcomes import OutcomeValues, outcome_values
from plgd._analysis.statistics import estimate
from plgd._core.errors import InputError
from plgd._core.status import CAPPED
from plgd._spec.figure_options import MEAN, MEDIAN, TableLayout
from plgd._store.plots import DIVERGED, Entry
from plgd._store.results import ROUNDING, CellResult, Results
from plgd._store.tables import BEST, TIED


def _rivals(places: Mapping[int, Place]) -> dict[tuple[Any, ...], list[int]]:
    """Return the cells at each place. One that lacks an option stands at each of its values."""
    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for cell, place in places.items():
        groups[place.panel, place.at].append(cell)
    for (panel, at), own in [item for item in groups.items() if None in item[0][1]]:
        alike = [
            other
            for other in groups
            if other != (panel, at)
            and other[0] == panel
            and all(value in (None, theirs) for value, theirs in zip(at, other[1], strict=True))
        ]
        for other in alike:
            groups[other] = sorted({*groups[other], *own})
        if alike:
            del groups[panel, at]
    return groups


def _are_bold(
    cells: list[CellResult], outcome: OutcomeValues, values: Any, scores: Any, layout: TableLayout
) -> np.ndarray:
    """`scores` has a row for each seed that all the cells ran, and a column for each cell."""
    order = np.where(2 * (scores < math.inf).sum(0) > len(scores), outcome.sign * values, math.inf)
    is_best = np.isfinite(order) & np.isclose(order, order.min(), rtol=ROUNDING, atol=0)
    # The paired tests say nothing of one seed, or of a mean or a tail.
    if layout.bold == "tied" and layout.estimator == MEDIAN and len(scores) > 1 and is_best.any():
        repeatable = [cell.repeatable and not outcome.is_time for cell in cells]
        errors = np.array([cell.time_error * outcome.is_time for cell in cells])
        verdicts = judge(scores, [(0, value) for value in order], repeatable, errors)
        # A few seeds can leave a solver tied that lost on each of them, which no reader expects.
        ever_wins = (scores <= scores[:, [order.argmin()]]).any(axis=0)
        is_best |= ever_wins & np.isin([verdict for verdict, _ in verdicts], (BEST, TIED))
    return is_best & (len(cells) > 1) & (layout.bold != "none")


def entries_of(
    results: Results,
    places: Mapping[int, Place],
    runs: pd.DataFrame,
    axes: Sequence[str],
    layout: TableLayout,
) -> list[Entry]:
    entries = []
    for text in layout.outcomes:
        outcome = outcome_values(results, runs, text)
        statistic = (
            (MEAN, None) if outcome.name == DIVERGED else (layout.estimator, layout.errorbar)
        )
        # What a run spent before its budget ended says nothing of what it would have needed.
        capped = runs["status"].isin(CAPPED) & outcome.is_whole_cost
        columns = {"value": outcome.values, "score": outcome.scores.mask(capped, math.inf)}
        wide = runs.assign(**columns).pivot(index="cell", columns="seed", values=list(columns))
        numbers = pd.DataFrame(
            np.transpose(estimate(wide["value"].to_numpy(float), *statistic)), wide.index
        )
        if (numbers := numbers.dropna(subset=0)).empty:
            raise InputError(f"no run has a value of {outcome.name}")
        is_lost = runs["broke_down"] & (outcome.name != DIVERGED)
        marks = pd.concat([is_lost, capped], axis=1).groupby(runs["cell"]).any()
        for (panel, at), own in _rivals({i: places[i] for i in numbers.index}).items():
            scores, cells = (
                wide["score"].loc[own].T.dropna().to_numpy(float),
                [results.cells[i] for i in own],
            )
            for i, is_bold in zip(
                own, _are_bold(cells, outcome, numbers[0][own], scores, layout), strict=True
            ):
                keys = dict(panel) | dict(zip(axes, at, strict=True)) | {"solver": places[i].line}
                entries.append(
                    Entry._make([keys, outcome.name, *numbers.loc[i], is_bold, *marks.loc[i]])
                )
    return entries
