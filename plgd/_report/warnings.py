"""What a reader must know before trusting a study's results."""

import math
from collections import defaultdict
from collections.abc import Iterator

from plgd._core.errors import InputError
from plgd._paper.published import PAPERS_NAMES
from plgd._report.names import Names, in_print, listed
from plgd._spec.analysis_options import GAP, SECONDS, STANDARD_COSTS
from plgd._store.plots import bound_functions
from plgd._store.results import Results
from plgd._store.tables import ALONE, FACTOR_WHEN_ALONE, UNBOUNDED

_WORTH_A_WARNING = ("error", "hung", "diverged", "not_finite", "max_seconds", "not_applicable")
_MOST_CAUSES_SHOWN = 12


def partial_note(results: Results) -> str:
    """Return the sentence that marks every output of an unfinished study, or else ""."""
    if not results.unfinished:
        return ""
    return (
        f"Partial results: the study was stopped or is still running, and {results.unfinished}. "
        f"These are the {len(results.runs):,} runs that did finish."
    )


def study_warnings(results: Results) -> list[str]:
    return list(dict.fromkeys(_warnings(results)))


def data_notes(results: Results) -> dict[str, dict[str, None]]:
    """Return what reading each data file skipped or assumed, by the file's name."""
    notes: dict[str, dict[str, None]] = defaultdict(dict)
    for cell in filter(lambda cell: cell.info.notes, results.cells):
        notes[cell.spec.problem.input_file] |= dict.fromkeys(cell.info.notes)
    return notes


def _warnings(results: Results) -> Iterator[str]:
    if results.unfinished:
        yield partial_note(results)
    for cell in results.cells:
        problem = cell.labels.problem
        if cell.info.warning:
            yield f"{problem}: {cell.info.warning}"
        if cell.went_below_f_star:
            yield f"{problem}: a run went below its f_star, so that and its verdicts are wrong."
        if cell.sets_no_target:
            why = "has no known value below f(x₀)"
            if cell.f_star_from == UNBOUNDED:
                why = "appears to be unbounded below"
            yield f"{problem} {why}, so it is left out of the rankings."

    yield from _on_uncertain_optima(results)
    for method in dict.fromkeys(cell.method for cell in results.cells if cell.uses_no_oracle):
        yield (
            f"{method} takes steps but never calls the oracle, so it has no cost, and is not "
            "ranked by it. A solver must get its values and gradients from oracle.value and "
            "oracle.gradient."
        )

    yield from _on_costs_and_metrics(results)

    criteria = defaultdict(set)
    for cell in results.cells:
        criteria[cell.setting].add(cell.spec.criteria)
    if unequal := [setting for setting, found in criteria.items() if len(found) > 1]:
        example = Names(results.cells).setting(unequal[0])
        yield (
            f"On {len(unequal):,} of the settings, such as {example}, "
            "the solvers had unequal budgets or tolerances, which may decide the verdicts."
        )
    if reasons := [why for cell in results.cells if (why := cell.not_compiled_because)]:
        yield f"Numba could not be used ({reasons[0]}), so runs were plain Python, and slower."
    if len(cpus := results.runs["cpu"].unique()) > 1:
        yield (
            f"The runs were timed on {len(cpus)} kinds of CPU ({'; '.join(cpus)}), so their "
            "times are not comparable. Counts of steps and calls are."
        )


def _on_costs_and_metrics(results: Results) -> Iterator[str]:
    options, charged = results.options, results.names_in("costs")
    lacking = [cell for cell in results.cells if cell.lacks_cost]
    if lacking and options.cost not in charged:
        known = listed([*STANDARD_COSTS, *charged], most=20)
        yield (
            f"The config ranks by the cost {options.cost}, which no run was charged, so nothing "
            f"is ranked. This study has {known}."
        )
        if any(cell.spec.criteria.max_cost < math.inf for cell in lacking):
            yield (
                "So max_cost ended no run. A function gets charge only if that parameter has no "
                "default."
            )
    elif lacking:
        solvers, names = dict.fromkeys(cell.labels.solver for cell in lacking), Names(results.cells)
        settings = dict.fromkeys(names.setting(cell.setting) for cell in lacking)
        yield (
            f"The cost {options.cost} was never charged to {listed(solvers)} on "
            f"{listed(settings, most=2)}. That does not count as free: those runs are not ranked."
        )
    if free := dict.fromkeys(cell.labels.solver for cell in results.cells if cell.has_free_values):
        yield (
            f"Values of f add nothing to the cost {options.cost}, which favours the solvers that "
            f"use them: {listed(free)}. To count them, let the problem's value function charge "
            "too."
        )
    if options.cost == SECONDS and (note := timing_note(results)):
        yield f"The study ranks by time. {note}"
    for name in results.names_in("metric_errors"):
        cells = [cell for cell in results.cells if name in cell.metric_errors]
        yield (
            f"The metric {name} is missing at the points where it raised, in runs of "
            f"{listed(dict.fromkeys(cell.labels.solver for cell in cells))}. "
            f"{cells[0].metric_errors[name]}"
        )
    metrics = results.names_in("metrics")
    known = f" The metrics are {listed(metrics, most=20)}." if metrics else ""
    if (name := options.ending_goal.name) not in (GAP, *metrics):
        yield f"rank_by names the metric {name}, which no run has, so nothing is ranked.{known}"
    for goal in dict.fromkeys(cell.tuned_for for cell in results.cells if cell.tuned_for):
        if (name := goal.partition(" ")[2]) not in (GAP, *metrics):
            yield (
                f"show_best names the metric {name}, which no run has, so it chose by cost.{known}"
            )
    for name in options.draw:
        if name not in results.known_names.columns:
            known = listed([GAP, "grad_norm", *results.names_in("own_columns")], most=20)
            yield f"draw names {name}, which no run has, so it has no figures. There are {known}."
    try:
        methods = (name for c in results.cells for name in (c.method, PAPERS_NAMES.get(c.method)))
        bounds = (bound.name for bound in bound_functions(options))
        results.known_names.check_labels(options.labels.keys() - {*methods, *bounds})
    except InputError as error:
        yield f"A label is not used: {error}."


def _on_uncertain_optima(results: Results) -> Iterator[str]:
    uncertain = {cell.problem: cell for cell in results.cells if cell.withheld_targets}
    if uncertain:
        problems = (
            f"{name} (by about {cell.f_star_uncertainty:.1g}, which rules out τ ≤ "
            f"{in_print(max(cell.withheld_targets))})"
            for name, cell in uncertain.items()
        )
        yield (
            "The search for the least value f* had not converged, so f* is uncertain on "
            f"{listed(problems)}. Those targets, and curves below that gap, are withheld. To "
            "supply f*, return plgd.Problem(..., f_star=VALUE). A larger budget gives the search "
            "more calls too."
        )


def failure_warnings(results: Results) -> Iterator[str]:
    """Yield a line for each cause of failure, for the terminal. The page lists them by cell."""
    failed = results.runs[results.runs["status"].isin(_WORTH_A_WARNING)]
    if not results.options.ranks_by_cost and results.options.cost == SECONDS:
        failed = failed[failed["status"] != "max_seconds"]  # That is the study's planned budget.
    # A grid for tuning is expected to include values that diverge.
    tuned = [index for index, cell in enumerate(results.cells) if cell.tuning_family]
    failed = failed[~(failed["cell"].isin(tuned) & (failed["status"] == "diverged"))]
    if failed.empty:
        return
    names = Names(results.cells)
    causes = list(failed.groupby(["solver", "status", failed["message"].fillna("")], sort=False))
    for (solver, status, message), runs in causes[:_MOST_CAUSES_SHOWN]:
        where = names.setting(runs["setting"].iloc[0])
        ended = f"{len(runs):,} of its runs ended as {status}"
        yield f"{solver}: {ended}, for example on {where}. {message}".strip()
    if len(causes) > _MOST_CAUSES_SHOWN:
        yield f"runs.csv has {len(causes) - _MOST_CAUSES_SHOWN:,} more such causes."


def timing_note(results: Results) -> str:
    """Return what must be said wherever times stand side by side."""
    started = results.summary[results.summary["not_applicable"] == 0]
    notes = []
    if started["compiled"].nunique() > 1:
        notes.append("Some runs were plain Python: do not rank their times against compiled ones.")
    if ((started["timed"] == ALONE) & started["time_ratio"].notna()).any():
        remedy = "Raise timing_share" if results.plan.timing_share else "Set timing_share"
        if results.unfinished and results.plan.timing_share:
            remedy = "Finish the study"
        notes.append(
            "Some times were taken while solving, and not side by side: they may be off by "
            f"a factor of {FACTOR_WHEN_ALONE}. {remedy} to time them again."
        )
    if results.runs["cpu"].nunique() > 1:
        notes.append("Times come from more than one kind of CPU, and are not comparable.")
    return " ".join(notes)
