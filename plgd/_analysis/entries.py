"""The numbers of a table, and which solver has the best of them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.arrangement import Place
from plgd._analysis.best_solver import judge
from plgd._analysis.outcomes import outcome_values
from plgd._analysis.statistics import estimate
from plgd._core.errors import InputError
from plgd._core.status import CAPPED
from plgd._spec.figure_options import MEAN, MEDIAN, TableLayout
from plgd._store.plots import DIVERGED, Entry
from plgd._store.results import ROUNDING, Results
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


def entries_of(
    results: Results,
    places: Mapping[int, Place],
    runs: pd.DataFrame,
    axes: Sequence[str],
    layout: TableLayout,
) -> list[Entry]:
    cells, entries = results.cells, []
    for text in layout.outcomes:
        outcome = outcome_values(results, runs, text)
        estimator = MEAN if outcome.name == DIVERGED else layout.estimator
        # What a run spent before its budget ended says nothing of what it would have needed.
        capped = runs["status"].isin(CAPPED) & outcome.is_whole_cost
        columns = {"value": outcome.values, "score": outcome.scores.mask(capped, math.inf)}
        wide = runs.assign(**columns).pivot(index="cell", columns="seed", values=list(columns))
        values = pd.Series(
            estimate(wide["value"].to_numpy(float), estimator)[0], wide.index
        ).dropna()
        if values.empty:
            raise InputError(f"no run has a value of {outcome.name}")
        marks = pd.DataFrame({0: runs["broke_down"] & (outcome.name != DIVERGED), 1: capped})
        marks = marks.groupby(runs["cell"]).any()
        for (panel, at), own in _rivals({i: places[i] for i in values.index}).items():
            scores, order = (
                wide["score"].loc[own].T.dropna().to_numpy(float),
                outcome.sign * values[own],
            )
            if estimator == MEDIAN and len(scores) > 1:
                repeatable = [cells[i].repeatable and not outcome.is_time for i in own]
                errors = np.array([cells[i].time_error * outcome.is_time for i in own])
                verdicts = judge(scores, [(0, value) for value in order], repeatable, errors)
                best = [verdict in (BEST, TIED) for verdict, _ in verdicts]
            else:  # The paired tests say nothing of one seed, or of a mean or a tail.
                order = order.where(
                    np.isfinite(order) & (2 * (scores < math.inf).sum(0) > len(scores))
                )
                best = list(np.isclose(order, order.min(), rtol=ROUNDING, atol=0))
            for i, is_best in zip(own, best, strict=True):
                keys = dict(panel) | dict(zip(axes, at, strict=True)) | {"solver": places[i].line}
                entries.append(
                    Entry(keys, outcome.name, values[i], is_best and len(own) > 1, *marks.loc[i])
                )
    return entries
