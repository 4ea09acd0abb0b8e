"""Which plots a study has, the names that they can show, and their numbers as they are drawn."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from plgd._core.errors import InputError, unknown
from plgd._core.files import slug
from plgd._core.parameters import as_number
from plgd._spec.analysis_options import GAP, STANDARD_COSTS, AnalysisOptions, goal_in
from plgd._spec.figure_options import (
    CURVE,
    HEAT_MAP,
    IF_PROVED,
    LINE,
    FunctionInFile,
    Plot,
    TableLayout,
)
from plgd._store.columns import STEP_COLUMNS
from plgd._store.parameters import Parameters
from plgd._store.plan import PlannedCell
from plgd._store.tables import cost_column

GAP_BY_NOISE, GRID, DIVERGED = "gap-by-noise", "grid-", "diverged"
WHOLE_RUN_COSTS = (*STANDARD_COSTS, "iterations", "time_ms", "f_evals", "grad_evals")
AT_THE_END = (GAP, "f", "grad_norm", "grad_over_delta", "distance", "noise_level")
SLOPE_COLUMNS = ["solver", "slope", "low", "high", "points", "outcome", "panel"]
AT_A_COST = re.compile(r"(?P<column>.+)_at_(?P<amount>\d+(\.\d+)?(e\d+)?)_(?P<cost>\w+)")
_STEPS_AND_TIME = ("steps", "time_ms")

# Names with their values. "problem", "noise" and "setting" stand for those as a whole.
PanelName = tuple[tuple[str, Any], ...]


@dataclass(frozen=True, kw_only=True)
class Line:
    """A statistic over the seeds, or one seed's run. Its arrays have an entry for each x."""

    outcome: str
    solver: str
    x: Any  # Against parameters, it is a list with a tuple of their values for each point.
    value: np.ndarray
    low: Any = math.nan
    high: Any = math.nan
    bound: Any = math.nan
    why_no_bound: str = ""  # Why its worst case is missing, or ends early.
    marked: Any = False  # Some runs there diverged, failed or were cut short.
    floor: Any = 0.0  # A value up to this cannot be told from 0.
    is_cut_off: bool = False  # It goes on below what is known of f*.
    end: float = math.nan  # The x at which the median run ended.
    seed: int | None = None
    seeds: int = 1  # How many it rests on.
    slope: tuple[float, ...] = ()  # As in `SLOPE_COLUMNS`.


class Panel(NamedTuple):
    name: PanelName
    cells: dict[str, list[int]]  # By the solver's line.
    lines: Callable[[], list[Line]]  # This may read traces, so it waits until the panel is drawn.


class Chart(NamedTuple):
    plot: Plot  # Its kind is settled, and it has a bound only if some line has.
    outcomes: list[str]
    panels: list[Panel]


class Entry(NamedTuple):
    """One number of a table."""

    keys: dict[str, Any]  # The parameters, and `solver`.
    outcome: str
    value: float
    low: float
    high: float
    is_best: bool
    broke_down: bool
    is_capped: bool


class PlotSource(Protocol):
    """What the report asks of `plgd._analysis.plots`. An empty chart or table is an error."""

    def chart(self, plot: Plot) -> Chart: ...

    def entries(self, layout: TableLayout) -> list[Entry]: ...

    def curves(self, cell: int, outcomes: Sequence[str]) -> dict[tuple[str, str], Line]: ...


def plain_panel(name: PanelName) -> str:
    """Name a panel as a CSV file names a setting."""
    return " ".join(
        v if key in ("problem", "noise", "setting") else f"{key}={v}" for key, v in name
    )


def gap_bound(delta: Any, mu: Any) -> Any:
    """Return the bound of the paper's theorems on the final gap."""
    return 5 * delta**2 / mu


def plots_of(cells: Sequence[PlannedCell], options: AnalysisOptions) -> dict[str, Plot]:
    """Return the config's figures, and those against parameters that it gets without asking."""
    variants, deltas = defaultdict(set), defaultdict(set)
    for cell in cells:
        problem, noise = cell.spec.problem, cell.spec.noise
        if problem.capabilities.knows_L_and_mu:
            variants[problem.name].add(repr(problem))
        if isinstance(cell.axes["delta"], float) and cell.axes["delta"] > 0:
            deltas[repr(problem), noise.name].add(cell.axes["delta"])
    found, on_axes = {}, {name for plot in options.figures.values() for name in plot.axes}
    grids = _options_in_grids(cells)
    # Two options that always vary together make one heat map.
    is_pair = len(grids) == 2 and len(set(map(frozenset, grids.values()))) == 1
    for names in [list(grids)] if is_pair else [[name] for name in grids]:
        axes = tuple(f"solver_{name}" for name in names)
        if on_axes.isdisjoint([*names, *axes]):
            kind = HEAT_MAP if is_pair else LINE
            found[GRID + slug("-".join(names))] = Plot(axes, (" ".join(options.ending_goal),), kind)
    if any(len(own) > 1 for own in deltas.values()):
        found[GAP_BY_NOISE] = Plot(("delta",), (GAP,), slope=True, bound=IF_PROVED)
        found["cost-by-noise"] = Plot(("delta",), _STEPS_AND_TIME)
    if any(len(own) > 1 for own in variants.values()):
        found["cost-by-condition"] = Plot(("L/mu",), _STEPS_AND_TIME)
    return options.figures | {
        name: own for name, own in found.items() if name not in options.figures
    }


def _options_in_grids(cells: Sequence[PlannedCell]) -> dict[str, set[str]]:
    """Return by option the solvers that have several untuned values of it on one setting."""
    parameters, seen = Parameters(cells), defaultdict(set)
    options = {name for kind, name in parameters.values if kind == "solver"}
    for index, cell in enumerate(cells):
        if cell.tuned_over or not cell.tuning_family:
            stem = parameters.label_parts(cell, "solver")[0]
            for name in options.difference(cell.tuned_over):
                seen[name, stem, cell.setting].add(parameters.at(("solver", name), index))
    found = defaultdict(set)
    for (name, stem, _), values in sorted(seen.items()):
        if len(values) > 1:
            found[name].add(stem)
    return found


def bound_functions(options: AnalysisOptions) -> list[FunctionInFile]:
    return [p.bound for p in options.figures.values() if isinstance(p.bound, FunctionInFile)]


@dataclass(frozen=True)
class KnownNames:
    """The names that a study's figures and tables may use."""

    parameters: Parameters
    targets: Sequence[float]
    costs: Collection[str]  # Beside the standard ones.
    own_columns: Collection[str]  # The metrics, and the numbers that solvers yield.

    @property
    def columns(self) -> list[str]:
        """What a run has at each step."""
        return [GAP, *STANDARD_COSTS, *self.costs, *STEP_COLUMNS, *self.own_columns]

    @property
    def outcomes(self) -> list[str]:
        costs = (*STANDARD_COSTS, *self.costs)
        to_targets = [cost_column(target, cost) for cost in costs for target in self.targets]
        return list(
            dict.fromkeys([*AT_THE_END, DIVERGED, *WHOLE_RUN_COSTS, *self.columns, *to_targets])
        )

    def outcome(self, text: str, along_runs: bool = False) -> str:
        """Return the name without its direction, and with a target spelled as in runs.csv."""
        name = goal.name if (goal := goal_in(text)) else text
        cost, to, target = name.rpartition("_to_")
        with suppress(InputError):
            name = cost_column(as_number(target, float), cost) if to else name
        if not along_runs and (found := AT_A_COST.fullmatch(name)) and name not in self.own_columns:
            if found["cost"] not in (costs := [*STANDARD_COSTS, *self.costs]):
                raise unknown("cost", found["cost"], costs)
            return name.replace(found["column"], self.outcome(found["column"], True), 1)
        options = {own for key, own in self.parameters.names.items() if key[0] == "solver"}
        if not along_runs and name in options - {*self.outcomes} | options & {"step"}:
            return name  # The value that tuning chose.
        if name == "step" and "solver_step" in self.own_columns:  # The trace's counter is `steps`.
            return "solver_step"
        if name not in (known := self.columns if along_runs else self.outcomes):
            raise unknown(
                "column of the trace" if along_runs else "outcome", name, dict.fromkeys(known)
            )
        return name

    def checked(self, plot: Plot) -> Plot:
        """Return the plot with its kind settled. A parameter comes before a cost of its name."""
        if plot.kind == LINE and not self.parameters.has(x := plot.axes[0]):
            if x not in self.columns:
                names = [*self.parameters.names.values(), "condition", *self.columns]
                raise unknown("parameter or cost", x, dict.fromkeys(names))
            plot = replace(plot, kind=CURVE)
        for axis in plot.axes if plot.kind != CURVE else ():
            self.parameters.key_of(axis, may_be_condition=True)
        if plot.kind == CURVE:
            costs = [*STANDARD_COSTS, *self.costs, "time_ms", "f_evals", "grad_evals", "step"]
            x = self.outcome(plot.axes[0], True)
            if x not in costs and plot.estimator is not None:
                raise InputError(f"{x} is no cost, so draw each run by itself, with estimator=None")
            plot = replace(plot, axes=(x,))
        for text in plot.outcomes:
            self.outcome(text, plot.kind == CURVE)
        return plot

    def check_labels(self, labels: Collection[str]) -> None:
        known = [*self.parameters.words(), "condition", "bound", "share", *self.outcomes]
        for name in labels:
            with suppress(InputError):
                name = self.outcome(name)
            if name not in known:
                raise unknown("name in labels:", name, dict.fromkeys(known))
