"""Checks on the keys of a config that name costs, metrics, parameters and a problem's constants."""

import math
import re
from collections.abc import Sequence
from typing import Any

from plgd._core.budget import UNLIMITED
from plgd._core.errors import InputError, unknown
from plgd._core.parameters import missing
from plgd._paper.published import PAPERS_NAMES
from plgd._problems.properties import BUILT_IN_METRICS, MADE_FOR_EACH_RUN, STANDARD_CONSTANTS
from plgd._spec.analysis_options import CALLS, SECONDS, STANDARD_COSTS, AnalysisOptions, goal_in
from plgd._spec.figure_options import HEAT_MAP, FunctionInFile, Plot, TableLayout, WorstCase
from plgd._spec.part import BUILT_IN, Part
from plgd._spec.spec import Spec, StoppingCriteria
from plgd._store.names import check_column_name
from plgd._store.parameters import Parameters
from plgd._store.plan import PlannedCell
from plgd._store.plots import KnownNames, bound_functions
from plgd._store.tables import STANDARD_TABLES
from plgd._usercode.modules import function_in
from plgd._worst_case import require_pepit


def check_cost(name: str) -> None:
    try:
        check_column_name(name, "cost")
    except InputError:
        raise InputError(
            "cost must be calls, steps, seconds, or a name that your code charges, as in "
            f"charge(inner=17). It cannot be {name!r:.80}"
        ) from None


def _costs_of(specs: Sequence[Spec]) -> list[str] | None:
    """Return what their parts can charge, or None if a user's code takes part and may add any."""
    if any(spec.user_files for spec in specs):
        return None
    parts = (part for spec in specs for part in (spec.problem, spec.solver))
    return list(dict.fromkeys(name for part in parts for name in part.capabilities.costs))


def check_cost_is_charged(name: str, specs: Sequence[Spec]) -> None:
    if (costs := _costs_of(specs)) is not None and name not in costs:
        raise InputError(
            f"no part of this study charges the cost {name}. Its costs are "
            f"{', '.join([*STANDARD_COSTS, *costs])}"
        )


def criteria_of(given: dict[str, Any], options: AnalysisOptions) -> StoppingCriteria:
    """For a standard cost, `max_cost` is another name for the budget that it already has."""
    if "max_cost" not in given:
        return StoppingCriteria.stated(**given)
    if options.cost not in STANDARD_COSTS:
        return StoppingCriteria.stated(**given, limited_cost=options.cost)
    if options.cost == CALLS and (options.value_weight, options.gradient_weight) != (1, 1):
        raise InputError(
            "max_cost cannot limit weighted calls. Use max_calls, which counts each as 1"
        )
    key, most = f"max_{options.cost}", given.pop("max_cost")
    if options.cost != SECONDS:
        most = min(math.floor(most), UNLIMITED)
        if not most:
            raise InputError(f"max_cost must be at least 1 if the cost is {options.cost}")
    return StoppingCriteria.stated(**given | {key: min(most, given.get(key, most))})


def checked_goal(show_best: str) -> str:
    """Return "true", "false", or a metric with the word "lowest" or "highest" before it."""
    words = show_best.split()
    if words in (["true"], ["false"]):
        return words[0]
    if len(words) == 1:
        words.insert(0, "lowest")
    if not goal_in(" ".join(words)):
        raise InputError(
            "show_best must be true, false, or a metric, as in 'lowest gap', 'lowest test_loss' or "
            f"'highest test_accuracy', not {show_best!r:.80}"
        )
    return " ".join(words)


def check_figures(cells: Sequence[PlannedCell], options: AnalysisOptions) -> None:
    """Refuse the names in the keys for figures and tables that are wrong whatever the runs show."""
    if not (options.figures or options.tables or options.labels or options.styles):
        return
    parameters = Parameters(cells)
    solvers = [name for cell in cells for name in parameters.names_of(cell, "solver")]
    solvers += [PAPERS_NAMES[name] for name in solvers if name in PAPERS_NAMES]
    for solver in options.styles.keys() - {*solvers, *BUILT_IN["solver"]}:
        raise InputError(f"styles: {unknown('solver', solver, dict.fromkeys(solvers))}")
    costs = _costs_of([cell.spec for cell in cells])
    known = KnownNames(parameters, options.targets, costs or (), BUILT_IN_METRICS)
    if costs is not None:
        known.check_labels(
            options.labels.keys() - {*solvers, *(own.name for own in bound_functions(options))}
        )
    for key, items in (("figures", options.figures), ("tables", options.tables)):
        for name, item in items.items():
            try:
                parameters.cells_where(item.where)
                if isinstance(item, Plot):
                    _check_plot(item, known, costs is not None)
                else:
                    _check_table(name, item, known, costs is not None)
            except InputError as error:
                raise InputError(f"{key}.{name}: {error}") from None


def _check_plot(plot: Plot, known: KnownNames, knows_all_columns: bool) -> None:
    if isinstance(plot.bound, FunctionInFile):
        function_in(plot.bound.file, plot.bound.name)
    if isinstance(plot.bound, WorstCase):
        require_pepit()
    for axis in plot.axes if plot.kind == HEAT_MAP else ():
        known.parameters.key_of(axis, may_be_condition=True)
    if knows_all_columns:
        known.checked(plot)


def _check_table(name: str, table: TableLayout, known: KnownNames, knows_all_columns: bool) -> None:
    if name in STANDARD_TABLES or re.fullmatch("table[1-5]", name):
        raise InputError("a standard table has this name; choose another")
    for axis in (*table.rows, *table.columns):
        known.parameters.key_of(axis, may_be_condition=True)
    for outcome in table.outcomes if knows_all_columns else ():
        known.outcome(outcome)


def check_constants(problems: Sequence[Part], solvers: Sequence[Part]) -> None:
    """Refuse a solver's parameter that neither the config sets nor any of these problems can."""
    offered = [problem.capabilities.constants for problem in problems]
    if None in offered:
        return
    known = {name for names in offered for name in names or ()}
    known |= {*STANDARD_CONSTANTS, *MADE_FOR_EACH_RUN}
    for solver in solvers:
        if solver.capabilities.makes_requests:
            for name in missing(solver.definition.parameters, solver.parameters):
                if name not in known:
                    raise InputError(
                        f"{solver.name} needs the parameter {name} (no default), and no problem "
                        "here has a constant of that name"
                    )
