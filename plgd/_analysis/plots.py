"""Any outcome against any parameter: the points of a figure, their slopes, and a table of them."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from plgd._analysis.arrangement import Place, arrange
from plgd._analysis.best_solver import judge
from plgd._analysis.outcomes import OutcomeValues, outcome_values
from plgd._analysis.summary import QUARTILES, finite_for_quantiles, infinite_again
from plgd._core.errors import InputError
from plgd._core.status import CAPPED
from plgd._spec.figure_options import Sweep
from plgd._store.plots import DIVERGED, POINT_COLUMNS, SLOPE_COLUMNS
from plgd._store.results import Results
from plgd._store.tables import BEST, TIED


class Sweeps:
    """`runs` come from `all_runs`, and `judged` are those of them that tuning left."""

    def __init__(self, results: Results, runs: pd.DataFrame, judged: pd.DataFrame) -> None:
        self._results, self._runs, self._judged = results, runs, judged

    def _arranged(self, sweep: Sweep, keeps_all: bool) -> tuple[dict[int, Place], pd.DataFrame]:
        places, tuned = arrange(self._results, sweep, set(self._judged["cell"]), keeps_all)
        runs = self._runs[self._runs["cell"].isin(places)]
        # Beside a best variant, the seeds that chose it are left out, as they are in the verdicts.
        chose_it = runs["cell"].isin(tuned) & ~runs.index.isin(self._judged.index)
        return places, runs[~chose_it.groupby([runs["setting"], runs["seed"]]).transform("any")]

    def points(self, sweep: Sweep) -> pd.DataFrame:
        """Return a row for each outcome and cell. It raises if there is nothing to show."""
        places, runs = self._arranged(sweep, keeps_all=len(sweep.axes) == 1)
        spots: dict[Any, set[Any]] = defaultdict(set)
        for place in places.values():
            spots[place.panel] |= {place.at} - {(None,)}
        places = {cell: place for cell, place in places.items() if len(spots[place.panel]) > 1}
        if not places:
            raise InputError(f"no two runs differ only in {' or '.join(sweep.axes)}")
        # Values of any type are kept as JSON, so that all figures' points fit in one table.
        named = [(json.dumps(p.panel), p.line, json.dumps(p.at)) for p in places.values()]
        where = pd.DataFrame(named, pd.Index(places, name="cell"), ["panel", "solver", "at"])
        found = []
        for name in sweep.outcomes:
            outcome = outcome_values(self._results, runs, name)
            is_marked = runs["broke_down"] & (outcome.name != DIVERGED)
            if outcome.is_whole_cost and self._results.options.ranks_by_cost:
                is_marked |= runs["status"].isin(CAPPED)
            points = _quartiles(outcome, runs["cell"]).assign(outcome=outcome.name)
            points["marked"] = is_marked.groupby(runs["cell"]).any()
            found.append(where.join(points.dropna(subset="median"), how="inner").reset_index())
        if not sum(map(len, found)):
            raise InputError(f"no run has a value of {' or '.join(sweep.outcomes)}")
        return pd.concat(found, ignore_index=True)[POINT_COLUMNS]

    def medians(self, sweep: Sweep) -> Iterator[tuple[dict[str, Any], str, float, bool, bool]]:
        """Yield a table's cells: the row, the solver, its median, and if it is best, and marked."""
        places, runs = self._arranged(sweep, keeps_all=True)
        outcome, cells = outcome_values(self._results, runs, *sweep.outcomes), self._results.cells
        medians = _quartiles(outcome, runs["cell"])["median"].dropna()
        broke_down = runs["broke_down"].groupby(runs["cell"]).any() & (outcome.name != DIVERGED)
        scores = outcome.scores.groupby([runs["seed"], runs["cell"]]).first().unstack()
        rows: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for cell in medians.index:
            rows[places[cell].panel, places[cell].at].append(cell)
        if not rows:
            raise InputError(f"no run has a value of {outcome.name}")
        # A solver that lacks an option of the rows has the same value in each of those rows.
        shared = {place: own for place, own in rows.items() if None in place[1]}
        for (panel, at), own in shared.items():
            alike = [
                other
                for other in rows
                if other != (panel, at)
                and other[0] == panel
                and all(value in (None, theirs) for value, theirs in zip(at, other[1], strict=True))
            ]
            for other in alike:
                rows[other] = sorted({*rows[other], *own})
            if alike:
                del rows[panel, at]
        for (panel, at), own in rows.items():
            verdicts = judge(
                scores[own].dropna().to_numpy(),
                [(0, outcome.sign * medians[cell]) for cell in own],
                [cells[cell].repeatable and not outcome.is_time for cell in own],
                np.array([cells[cell].time_error * outcome.is_time for cell in own]),
            )
            row = dict(panel) | dict(zip(sweep.axes, at, strict=True))
            for cell, (verdict, _) in zip(own, verdicts, strict=True):
                is_best = verdict in (BEST, TIED) and len(own) > 1
                yield row, places[cell].line, medians[cell], is_best, broke_down[cell]


def _quartiles(outcome: OutcomeValues, cells: pd.Series) -> pd.DataFrame:
    by_cell = finite_for_quantiles(outcome.values).groupby(cells)
    if outcome.name == DIVERGED:  # A share has no quartiles.
        return pd.DataFrame(dict.fromkeys(QUARTILES, by_cell.mean()))
    return pd.DataFrame({key: infinite_again(by_cell.quantile(q)) for key, q in QUARTILES.items()})


def slopes_of(points: pd.DataFrame) -> pd.DataFrame:
    """Fit log(median) to log(x) by least squares, over each line's positive and finite points."""
    rows = []
    for names, line in points.groupby(["outcome", "panel", "solver"], sort=False):
        x = pd.to_numeric(pd.Series([json.loads(at)[0] for at in line["at"]]), errors="coerce")
        pairs = np.column_stack([x.astype(float), line["median"]])
        x, y = np.log(pairs[(np.isfinite(pairs) & (pairs > 0)).all(axis=1)]).T
        if len(x) > 1:
            x, y = x - x.mean(), y - y.mean()
            slope, half_width, freedom = x @ y / (x @ x), math.nan, len(x) - 2
            if freedom:
                variance = np.square(y - slope * x).sum() / freedom / (x @ x)
                half_width = stdtrit(freedom, 0.975) * math.sqrt(variance)
            ends = slope - half_width, slope + half_width
            rows.append((names[2], slope, *ends, len(x), *names[:2]))
    return pd.DataFrame(rows, columns=SLOPE_COLUMNS)
