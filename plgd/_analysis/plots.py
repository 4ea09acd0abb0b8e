"""The numbers of every figure and table: a value for each run, and a statistic over the seeds."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis import bounds
from plgd._analysis.arrangement import Place, arrange
from plgd._analysis.cases import all_runs
from plgd._analysis.curves import at_each_cost, steps_of
from plgd._analysis.entries import entries_of
from plgd._analysis.outcomes import RESOLUTION_OF_F, OutcomeValues, goal_of, outcome_values
from plgd._analysis.statistics import estimate, power_law
from plgd._analysis.tuning import after_tuning
from plgd._analysis.worst_cases import worst_cases
from plgd._core.errors import InputError, unknown
from plgd._core.status import CAPPED
from plgd._spec.analysis_options import GAP, STANDARD_COSTS
from plgd._spec.figure_options import CURVE, ECDF, HEAT_MAP, MEAN, Plot, TableLayout, WorstCase
from plgd._store.columns import STEP_COLUMNS
from plgd._store.parameters import as_list
from plgd._store.plots import DIVERGED, Chart, Entry, Line, Panel
from plgd._store.results import Results
from plgd._store.trace import Steps

# These bound the points of a curve times its seeds, in a figure and on the page.
_MOST_VALUES, _MOST_ON_THE_PAGE = 2_000_000, 50_000
_ALWAYS_RECORDED = {GAP, *STANDARD_COSTS, *STEP_COLUMNS} - {"L", "delta"}


class Plots:
    """This is the `PlotSource` of a report."""

    def __init__(self, results: Results) -> None:
        self._results = results

    @cached_property
    def _runs(self) -> pd.DataFrame:
        runs = all_runs(self._results)
        is_cut_short = runs["status"].isin(CAPPED) & self._results.options.ranks_by_cost
        is_judged = runs.index.isin(after_tuning(self._results, runs)[0].index)
        return runs.assign(is_judged=is_judged, is_marked=runs["broke_down"] | is_cut_short)

    def _arranged(
        self, axes: Sequence[str] | None, where: Mapping[str, Any], keeps_all: bool = True
    ) -> tuple[dict[int, Place], pd.DataFrame]:
        runs, parameters = self._runs, self._results.parameters
        judged = set(runs["cell"][runs["is_judged"]])
        places, tuned = arrange(self._results, axes, where, judged, keeps_all)
        runs = runs[runs["cell"].isin(places)]
        if "seed" in where.keys() - parameters.without_seed(where):
            seeds, wanted = runs["seed"].astype(str), [str(own) for own in as_list(where["seed"])]
            for seed in set(wanted) - set(seeds):
                raise unknown("seed", seed, seeds.unique())
            return places, runs[seeds.isin(wanted)]
        # Beside a best variant, the seeds that chose it are left out, as they are in the verdicts.
        chose_it = runs["cell"].isin(tuned) & ~runs["is_judged"]
        return places, runs[~chose_it.groupby([runs["setting"], runs["seed"]]).transform("any")]

    def entries(self, layout: TableLayout) -> list[Entry]:
        axes = [name for name in (*layout.rows, *layout.columns) if name != "solver"]
        return entries_of(self._results, *self._arranged(axes, layout.where), axes, layout)

    def chart(self, plot: Plot) -> Chart:
        results, plot = self._results, self._results.known_names.checked(plot)
        axes = None if plot.kind in (CURVE, ECDF) else plot.axes
        places, runs = self._arranged(axes, plot.where, plot.kind != HEAT_MAP)
        names = [results.known_names.outcome(text) for text in plot.outcomes]
        if plot.kind == CURVE:
            cells = [
                i for i in runs["cell"][runs["calls"].notna()].unique() if self._has(i, *plot.axes)
            ]
            cells = [i for i in cells if any(self._has(i, name) for name in names)]
            lines = partial(self._curves, plot)
        else:
            outcomes = [outcome_values(results, runs, text) for text in plot.outcomes]
            cells = list(runs["cell"][np.any([own.values.notna() for own in outcomes], 0)].unique())
            lines = partial(self._distributions if axes is None else self._sweeps, plot, outcomes)
        if not cells:
            raise InputError(f"no run has a value of {' or '.join(names)}")

        by_panel: dict[Any, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for index in cells:
            by_panel[places[index].panel][places[index].line].append(index)
        rows, panels = runs.groupby("cell").indices, []
        for name, by_line in by_panel.items():
            own = {i: places[i] for cells in by_line.values() for i in cells}
            if axes is None or len({place.at for place in own.values()} - {(None,)}) > 1:
                panels.append(Panel(name, by_line, partial(lines, own, runs, rows)))
        if not panels:
            raise InputError(f"no two runs differ only in {' or '.join(plot.axes)}")
        if not any(bounds.applies(plot.bound, results.cells[i], names[0]) for i in cells):
            plot = replace(plot, bound=None)
        return Chart(plot, names, panels)

    def _has(self, index: int, column: str) -> bool:
        cell = self._results.cells[index]
        return column in _ALWAYS_RECORDED or column in (*cell.costs, *cell.own_columns)

    def _bounds(
        self, plot: Plot, name: str, runs: pd.DataFrame, xs: Sequence[Sequence[Any]]
    ) -> list[np.ndarray]:
        """Return each run's bound at its own x. A bound belongs to the plot's first outcome."""
        results, first = self._results, self._results.known_names.outcome(plot.outcomes[0])
        applies = bounds.applies(plot.bound, results.cells[runs["cell"].iloc[0]], name)
        if name == first and applies and not isinstance(plot.bound, WorstCase):
            return bounds.bound_by_run(results, plot.bound, runs, plot.axes[0], xs)
        return [np.full(len(x), math.nan) for x in xs]

    def _sweeps(
        self, plot: Plot, outcomes: list[OutcomeValues], places: Any, runs: Any, rows: Any
    ) -> list[Line]:
        lines: list[Line] = []
        for outcome in outcomes:
            for solver in dict.fromkeys(place.line for place in places.values()):
                cells = [index for index, place in places.items() if place.line == solver]
                own = runs.iloc[np.concatenate([rows[i] for i in cells])]
                x = [places[i].at for i in cells]
                is_marked = own["is_marked" if outcome.is_whole_cost else "broke_down"]
                own = own.assign(
                    value=outcome.values, marked=is_marked & (outcome.name != DIVERGED)
                )
                own = own.assign(floor=_floors(own, outcome.name), bound=math.nan)
                for index, at in zip(cells, x, strict=True) if plot.bound else ():
                    of_cell = own["cell"] == index
                    by_run = self._bounds(plot, outcome.name, own[of_cell], [at] * of_cell.sum())
                    own.loc[of_cell, "bound"] = np.concatenate(by_run)
                wide = own.pivot(
                    index="cell", columns="seed", values=["value", "bound", "marked", "floor"]
                )
                wide = wide.loc[cells].astype(float)
                values, bound, marked, floors = (
                    wide[n].to_numpy() for n in ("value", "bound", "marked", "floor")
                )
                shared = Line(
                    outcome=outcome.name,
                    solver=solver,
                    x=x,
                    value=values,
                    bound=bound,
                    marked=marked == 1,
                    floor=np.nan_to_num(floors).max(1),
                )
                lines += _reduced(plot, shared, list(wide["value"]))
        return lines

    def _distributions(
        self, plot: Plot, outcomes: list[OutcomeValues], places: Any, runs: Any, rows: Any
    ) -> list[Line]:
        """A run with an infinite value counts, so the line then stays below 1."""
        lines, (outcome,) = [], outcomes
        for index, place in places.items():
            values = np.sort(outcome.values.iloc[rows[index]].dropna())
            shares, shown = np.arange(1, values.size + 1) / values.size, np.isfinite(values)
            lines.append(
                Line(outcome=outcome.name, solver=place.line, x=values[shown], value=shares[shown])
            )
        return lines

    def _curves(self, plot: Plot, places: Any, runs: Any, rows: Any) -> list[Line]:
        names = [self._results.known_names.outcome(text) for text in plot.outcomes]
        lines: list[Line] = []
        for index, place in places.items():
            own = runs.iloc[rows[index]]
            steps = [found for _, found in steps_of(self._results, own, [*plot.axes, *names])]
            for text, name in zip(plot.outcomes, names, strict=True):
                if not self._has(index, name):
                    continue
                if plot.estimator is None:
                    lines += self._each_run(plot, place.line, name, own, steps)
                else:
                    lines.append(
                        self._over_seeds(plot, place.line, text, name, own, steps, _MOST_VALUES)
                    )
            if isinstance(plot.bound, WorstCase):
                gaps, why = worst_cases(self._results, index, plot.bound.functions)
                for k, line in enumerate(lines):
                    if (line.solver, line.outcome) == (place.line, GAP):
                        bound = np.array([gaps.get(count, math.nan) for count in line.x])
                        lines[k] = replace(line, bound=bound, why_no_bound=why)
        return lines

    def curves(self, cell: int, outcomes: Sequence[str]) -> dict[tuple[str, str], Line]:
        """Return the median of each outcome against each cost, from one reading of the traces."""
        costs = [*STANDARD_COSTS, *self._results.cells[cell].costs]
        runs, names = self._usual_runs[cell], [name for name in outcomes if self._has(cell, name)]
        steps = [found for _, found in steps_of(self._results, runs, [*costs, *names])]
        return {
            (y, x): self._over_seeds(Plot((x,), (y,)), "", y, y, runs, steps, _MOST_ON_THE_PAGE)
            for y in names
            for x in costs * any(steps)
        }

    @cached_property
    def _usual_runs(self) -> dict[Any, pd.DataFrame]:
        return dict(iter(self._arranged(None, {})[1].groupby("cell")))

    def _each_run(
        self, plot: Plot, solver: str, y: str, runs: pd.DataFrame, steps: list[Steps]
    ) -> Iterator[Line]:
        (x,), floor = plot.axes, _floors(runs, y).max()
        # A cost has one more entry than the run has points.
        xs = [run[x][: len(run["f"])] if x in run and y in run else np.empty(0) for run in steps]
        by_run = self._bounds(plot, y, runs, [at.tolist() for at in xs])
        for row, run, at, bound in zip(runs.itertuples(), steps, xs, by_run, strict=True):
            if at.size:
                line = Line(outcome=y, solver=solver, x=at, value=run[y][: at.size], floor=floor)
                line = replace(line, bound=bound, marked=row.is_marked, end=at[-1], seed=row.seed)
                yield _fitted(plot, line)

    def _over_seeds(
        self, plot: Plot, solver: str, text: str, y: str, runs: Any, steps: list[Steps], most: int
    ) -> Line:
        (x,), goal = plot.axes, goal_of(self._results, text)
        worst = goal.sign * math.inf if goal else math.nan
        grid, values = at_each_cost(
            steps, x, y, np.where(runs["broke_down"], worst, math.nan), most
        )
        xs = [grid.tolist()] * len(runs)
        by_seed = Line(
            outcome=y,
            solver=solver,
            x=grid,
            value=values,
            bound=np.transpose(self._bounds(plot, y, runs, xs)) if plot.bound else math.nan,
            marked=runs["is_marked"].to_numpy()[None],
            floor=_floors(runs, y).max(),
            end=np.median([run[x][-1] for run in steps if x in run]),
        )
        (line,) = _reduced(plot, by_seed)
        return _cut_off(line, runs["f_star_uncertainty"].max() if y == GAP else 0.0)


def _floors(runs: pd.DataFrame, outcome: str) -> np.ndarray:
    """A gap of a few units in the last place of f is rounding, and follows no law."""
    rounding = RESOLUTION_OF_F * np.abs(runs["f_star"].to_numpy())
    return np.fmax(rounding, runs["f_star_uncertainty"].to_numpy()) * (outcome == GAP)


def _reduced(plot: Plot, by_seed: Line, seeds: Sequence[int] = ()) -> Iterator[Line]:
    """Take a line whose values, bounds and marks have a column for each seed."""
    values, bound, marked = by_seed.value, by_seed.bound, by_seed.marked
    if plot.estimator is None:
        for k, seed in enumerate(seeds):
            own = replace(
                by_seed, value=values[:, k], bound=bound[:, k], marked=marked[:, k], seed=seed
            )
            yield _fitted(plot, own)
        return
    # Whether a run diverged is 0 or 1, so only the share of the runs says anything.
    statistic = (MEAN, None) if by_seed.outcome == DIVERGED else (plot.estimator, plot.errorbar)
    value, low, high = estimate(values, *statistic)
    bound = estimate(bound, plot.estimator)[0] if plot.bound else math.nan
    line = replace(by_seed, value=value, low=low, high=high, bound=bound, marked=marked.any(1))
    line = replace(line, seeds=values.shape[1])
    yield _fitted(plot, line)


def _fitted(plot: Plot, line: Line) -> Line:
    if not plot.slope:
        return line
    x = [at[0] for at in line.x] if isinstance(line.x, list) else line.x
    x = np.asarray(pd.to_numeric(pd.Series(x), errors="coerce"), float)
    return replace(line, slope=power_law(x, np.where(line.value > line.floor, line.value, 0.0)))


def _cut_off(line: Line, uncertainty: float) -> Line:
    """End a curve where it falls for good below the least gap that is known to be true."""
    if not (uncertainty > 0 and line.value[-1] <= uncertainty):
        return line
    count = max(np.flatnonzero(line.value > uncertainty), default=-1) + 2
    cut = {
        name: np.maximum(getattr(line, name)[:count], uncertainty)
        for name in ("value", "low", "high")
    }
    bound = np.broadcast_to(line.bound, line.x.shape)[:count]
    return replace(line, x=line.x[:count], bound=bound, is_cut_off=True, **cut)
