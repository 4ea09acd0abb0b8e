"""The memory and time that each job asks a cluster for.

The constants are rounded up from the costs that docs/speed.md lists.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from plgd._core.budget import UNLIMITED, USUAL_STEPS
from plgd._spec.spec import RunMode, Spec, StoppingCriteria
from plgd._store.records import Batch
from plgd._study.config import StudyDefinition
from plgd._timing.allowance import MOST_TIMING_MB, most_timing_seconds

_MAX_PRIORITY = 10**6
_SNAKEMAKE_MB = 400  # A Slurm job holds two Snakemake processes and srun.
_BASE_MB = 500  # This suffices for a job that compiles, or for one with a worker.
_MB_PER_RUN = 0.005
_SECONDS_PER_MATRIX_ENTRY = 1.5e-10  # In one gradient.
_SECONDS_PER_VARIABLE = 1e-8
_SECONDS_PER_PYTHON_CALL = 5e-5
_SECONDS_PER_RUN = 0.02
_CALLS_PER_STEP = 5


class JobRequest(NamedTuple):
    megabytes: int
    minutes: int
    priority: int = 0


def solve_request(job: Mapping[str, Batch]) -> JobRequest:
    """Ask for enough time to compile, and for every run to spend its budget."""
    return JobRequest(
        _SNAKEMAKE_MB + _BASE_MB + max(map(_megabytes, job.values())),
        3 + math.ceil(sum(map(_most_seconds, job.values())) / 60),
        min(int(sum(map(_priority, job.values()))), _MAX_PRIORITY),
    )


def reference_request(solves: list[JobRequest], study: StudyDefinition) -> JobRequest:
    """Ask for two plain-Python solves of each problem that may not know its f*."""
    specs = {repr(cell.spec.problem.without_variation()): cell.spec for cell in study.cells}
    seconds = 0.0
    for spec in specs.values():
        if spec.problem.may_lack_f_star():
            criteria = StoppingCriteria(max_seconds=spec.criteria.max_seconds)
            exact = replace(spec, criteria=criteria, mode=RunMode(compiled=False))
            seconds += _most_seconds(Batch(exact, range(2), ""))
    return JobRequest(max(request.megabytes for request in solves), 3 + math.ceil(seconds / 60))


def timing_request(solves: list[JobRequest], traces: int, share: float) -> JobRequest:
    solve_minutes = sum(request.minutes for request in solves)
    minutes = min(share * solve_minutes, most_timing_seconds(share) / 60)
    megabytes = max(request.megabytes for request in solves) + MOST_TIMING_MB
    return JobRequest(megabytes + traces // 100, 5 + math.ceil(2 * minutes) + traces // 5000)


def analysis_request(runs: int, traces: int) -> JobRequest:
    return JobRequest(_SNAKEMAKE_MB + 800 + runs // 1000, 5 + runs // 100_000 + traces // 1000)


def has_known_cost(spec: Spec) -> bool:
    """Return whether the size of the problem says what a call costs."""
    return (
        spec.problem.capabilities.compiles and not spec.problem.input_file and not spec.noise.file
    )


def seconds_for_whole_budget(batch: Batch) -> float:
    """Nothing says how many steps a budget in a cost pays for, so the usual number is taken."""
    criteria = batch.spec.criteria
    is_unknown = criteria.max_steps == UNLIMITED and criteria.max_cost < math.inf
    return _seconds(batch, USUAL_STEPS if is_unknown else math.inf)


def _most_seconds(batch: Batch) -> float:
    spec = batch.spec
    if any(part.input_file for part in spec.parts) or not spec.problem.compiles():
        return len(batch.seeds) * spec.criteria.max_seconds  # Nothing else is known of its cost.
    return _seconds(batch, math.inf)


def _seconds(batch: Batch, most_steps: float) -> float:
    spec, criteria = batch.spec, batch.spec.criteria
    n, entries = _size(spec)
    per_call = entries * _SECONDS_PER_MATRIX_ENTRY + n * _SECONDS_PER_VARIABLE
    if not spec.compiles():
        per_call += _SECONDS_PER_PYTHON_CALL
    if spec.noise.capabilities.differences_values or "values_only" in spec.problem.variation:
        per_call *= n
    calls = min(_CALLS_PER_STEP * min(criteria.max_steps, most_steps), criteria.most_calls(n))
    return len(batch.seeds) * (min(calls * per_call, criteria.max_seconds) + _SECONDS_PER_RUN)


def _size(spec: Spec) -> tuple[int, int]:
    """Return the problem's number of variables and of matrix entries, or a guess at them."""
    problem = spec.problem
    if size := problem.definition.likely_size(problem.parameters):
        return size
    n = problem.value_of("n") or problem.value_of("features")
    return (n if isinstance(n, int) else 100), 0


def _megabytes(batch: Batch) -> int:
    problem = batch.spec.problem
    n, entries = _size(batch.spec)
    if entries and not problem.input_file:  # Generating the data takes a full matrix.
        entries = max(entries, n * max(n, problem.value_of("samples") or 0))
    # A run holds about 80 vectors, and building a problem about 8 copies of its matrix.
    return int(8 * (80 * n + 8 * entries) / 1e6 + _MB_PER_RUN * len(batch.seeds))


def _priority(batch: Batch) -> float:
    """Return a number that grows with the batch's length, so that the longest jobs start first."""
    noise = batch.spec.noise
    delta = noise.value_of("delta") if noise.definition.sets_delta else None
    digits = -math.log10(delta or 1e-8)  # A lower noise floor takes longer to reach.
    steps = math.inf if batch.spec.solver.capabilities.spends_its_budget else USUAL_STEPS
    return 10 * _seconds(batch, steps) * max(digits, 0.5)
