"""The rule `reference`: estimates f* for the problems that do not know it, by exact solves."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.remaining_gap import remaining_gap
from plgd._core.status import CAPPED, Status
from plgd._problems.lasso import lasso_iterates
from plgd._provenance.code import code_digest
from plgd._provenance.origin import check_unchanged
from plgd._provenance.packages import package_state
from plgd._solvers import DEFAULT_SOLVER
from plgd._solvers.default import AdaptiveLbfgs
from plgd._solvers.proximal import Fista
from plgd._solvers.scipy_methods import Lbfgsb
from plgd._spec.part import NO_NOISE, Part
from plgd._spec.spec import RunMode, Spec, StoppingCriteria
from plgd._store.columns import AT, STEP_COLUMNS
from plgd._store.measured import Reference, read_references, write_references
from plgd._store.plan import Plan, PlannedCell, read_plan
from plgd._store.records import Footer
from plgd._store.trace import read_footer
from plgd._workers.dispatch import Dispatcher

# Both are used, because each has a kind of problem on which it stops short of the other.
_SOLVERS = (
    Part("solver", "l-bfgs-b", parameters={"ftol": 0.0, "gtol": 0.0}),
    Part("solver", "adaptive-lbfgs"),
)
# With a penalty only first-order methods apply, so they always get the most calls. FISTA's momentum
# can leave the set on which f is defined, and if it fails the plain method is tried.
_PROXIMAL = (
    Part("solver", "fista", parameters={"L": 0.0, "rtol": 1e-13, "restart": True}),
    Part("solver", "proximal-gradient", parameters={"L": 0.0, "rtol": 1e-13}),
)
# Each gets as many calls as the study's longest run on that problem took, within these limits.
_FEWEST_CALLS, _MOST_CALLS = 1000, 20_000
_SAME_VALUE = 1e-10  # As a share of the whole decrease in f.


def run(folder: Path, snapshot_folder: Path) -> None:
    solve_references(folder, read_plan(snapshot_folder))


def solve_references(folder: Path, plan: Plan) -> None:
    by_problem = defaultdict(list)
    for cell in plan.cells:
        by_problem[cell.problem_key].append(cell)
    # Snakemake deletes references.json before this runs, so a copy is kept to save solving again.
    cache_folder, cached, references = folder / "aggregates", {}, {}
    with suppress(InputError):
        cached = read_references(cache_folder)
    modules = __name__, AdaptiveLbfgs.__module__, Lbfgsb.__module__, Fista.__module__
    code = [code_digest(*modules), package_state("scipy")]

    with Dispatcher() as dispatcher:
        for cells in by_problem.values():
            footers = [footer for footer in _footers(folder, cells) if footer.setup.info.n]
            if not footers or footers[0].setup.info.f_star is not None:
                continue
            runs = [run for footer in footers for run in footer.runs]
            calls = max(run.f_evals + run.grad_evals for run in runs)
            calls = min(max(calls, _FEWEST_CALLS), _MOST_CALLS)
            solvers = list(_SOLVERS)
            if footers[0].setup.info.has_penalty:
                solvers, calls = list(_PROXIMAL), _MOST_CALLS
            made_from = digest([footers[0].identity, calls, code])[:16]
            cell, by_seed = cells[0], footers[0].setup.info.by_seed
            for seed in sorted({run.seed if by_seed else 0 for run in runs if run.f_star is None}):
                key = cell.optimum_key(seed, by_seed)
                if key not in cached or cached[key].made_from != made_from:
                    if cell.spec.problem.sets_penalty:
                        found = _least_value_of_lasso(cell.spec)
                    else:
                        found = _least_value(dispatcher, cell.spec, solvers, calls, seed)
                    check_unchanged(folder, [cell])
                    cached[key] = Reference(cell.labels.problem, made_from, *found)
                    write_references(cache_folder, cached)
                references[key] = cached[key]
    write_references(folder, references)


def _footers(folder: Path, cells: list[PlannedCell]) -> Iterator[Footer]:
    """Yield each cell's first footer, and its others too if each seed has an f* of its own."""
    for cell in cells:
        first = read_footer(folder / cell.first_trace)
        yield first
        if first.setup.info.by_seed:
            yield from (read_footer(folder / name) for name in list(cell.traces)[1:])


def _least_value_of_lasso(spec: Spec) -> tuple[float, bool, float]:
    problem = spec.problem.definition.create(spec.problem.parameters).properties
    deadline = time.monotonic() + spec.criteria.max_seconds
    for found in lasso_iterates(problem.row_loss, problem.l1):  # noqa: B007
        if time.monotonic() > deadline:
            break
    return found.f, False, found.gap


def _least_value(
    dispatcher: Dispatcher, spec: Spec, solvers: Sequence[Part], calls: int, seed: int
) -> tuple[float, bool, float]:
    """Return the least f that exact solves find, whether f is unbounded, and the uncertainty."""
    problem = replace(spec.problem, variation={"reference": True})
    seconds = spec.criteria.max_seconds
    criteria = StoppingCriteria(max_calls=calls, max_seconds=seconds)
    ends, unbounded = [], False
    for solver in solvers:
        exact = Spec(problem, NO_NOISE, solver, criteria, RunMode(compiled=False))
        exact = replace(exact, member=spec.member, namesake=spec.namesake)
        _, (outcome,) = dispatcher.run(exact, [seed])
        rows, status = outcome.rows, outcome.record.status
        unbounded = unbounded or status == Status.UNBOUNDED.stored
        if values := list(filter(math.isfinite, rows[:, AT.f].tolist())):
            is_confirmed = solver.name == DEFAULT_SOLVER and status == Status.CONVERGED.stored
            steps = dict(zip(STEP_COLUMNS, rows.T, strict=True))
            remaining = 0.0 if is_confirmed else remaining_gap(steps, status, is_exact=True)
            ends.append((min(values), remaining, values[0]))
        if solver.name == "fista" and status in (Status.CONVERGED.stored, *CAPPED):
            break
    if not ends:
        return math.inf, unbounded, 0.0
    least, _, first = min(ends)
    # One that ended higher says nothing of f*, however sure it was.
    same = least + _SAME_VALUE * (first - least)
    return least, unbounded, min(remaining for f, remaining, _ in ends if f <= same)
