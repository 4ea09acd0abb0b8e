"""What a job is likely to need. The constants are rounded up from the costs in docs/speed.md."""

import math
from dataclasses import replace
from typing import NamedTuple

from plgd._spec.spec import Part, Spec, StoppingCriteria
from plgd._study.batches import Batch
from plgd._study.config import Study
from plgd._study.jobs import Job

RUNS_AGGREGATED_IN_SECONDS = 20_000
MOST_TIMING_SECONDS = 600.0
MOST_TIMING_MB = 1000  # of instances that are kept at once
MAX_PRIORITY = 10**6
_SNAKEMAKE_MB = 400  # a Slurm job holds two Snakemake processes and srun
_BASE_MB = 500  # a job that compiles, or one with a worker
_MB_PER_RUN = 0.005  # its record in the footer
_SECONDS_PER_ENTRY = 1.5e-10  # of the problem's matrix, in one gradient
_SECONDS_PER_VARIABLE = 1e-8
_SECONDS_PER_PYTHON_CALL = 5e-5
_SECONDS_PER_RUN = 0.02
_CALLS_PER_STEP = 5
_USUAL_STEPS = 20_000


class Request(NamedTuple):
    megabytes: int
    minutes: int
    priority: int = 0


def _declares(part: Part, trait: str) -> bool:
    return not part.file and hasattr(part.source(), trait)


def _size(spec: Spec) -> tuple[int, int]:
    """The number of variables, and of matrix entries."""
    problem = spec.problem
    if _declares(problem, "likely_size"):
        return problem.source()(**problem.parameters).likely_size()
    n = problem.value_of("n") or problem.value_of("features")
    return n if isinstance(n, int) else 100, 0


def _seconds(batch: Batch, most_steps: float) -> float:
    spec, rules = batch.spec, batch.spec.rules
    n, entries = _size(spec)
    call = entries * _SECONDS_PER_ENTRY + n * _SECONDS_PER_VARIABLE
    call += 0.0 if spec.compiles() else _SECONDS_PER_PYTHON_CALL
    if spec.noise.capabilities.differences_values or "values_only" in spec.problem.variation:
        call *= n
    calls = min(_CALLS_PER_STEP * min(rules.max_steps, most_steps), rules.max_calls)
    return len(batch.seeds) * (min(calls * call, rules.max_seconds) + _SECONDS_PER_RUN)


def likely_seconds(batch: Batch, usual_steps: int = _USUAL_STEPS) -> float:
    slow = batch.spec.solver.capabilities.spends_its_budget
    return _seconds(batch, math.inf if slow else usual_steps)


def _most_seconds(batch: Batch) -> float:
    if (
        batch.spec.users_files()
        or batch.spec.problem.file_named()
        or not batch.spec.problem.compiles()
    ):
        return len(batch.seeds) * batch.spec.rules.max_seconds  # nothing else is known of its cost
    return _seconds(batch, math.inf)


def _megabytes(batch: Batch) -> int:
    n, entries = _size(batch.spec)
    problem = batch.spec.problem
    made_here = entries and not problem.file_named()
    generated = n * max(n, problem.value_of("samples") or 0) if made_here else 0
    return int(8 * (80 * n + 8 * max(entries, generated)) / 1e6 + _MB_PER_RUN * len(batch.seeds))


def _weight(batch: Batch) -> float:
    noise = batch.spec.noise
    digits = -math.log10((not noise.file and noise.value_of("delta")) or 1e-8)
    return 10 * likely_seconds(batch) * max(digits, 0.5)  # a lower floor takes longer


def solve_request(job: Job) -> Request:
    """Time for every run to spend its budget, and for compiling. The longest jobs go first."""
    return Request(
        _SNAKEMAKE_MB + _BASE_MB + max(map(_megabytes, job.values())),
        3 + math.ceil(sum(map(_most_seconds, job.values())) / 60),
        min(int(sum(map(_weight, job.values()))), MAX_PRIORITY),
    )


def timing_request(solves: list[Request], traces: int, share: float) -> Request:
    minutes = min(
        share * sum(request.minutes for request in solves), most_timing_seconds(share) / 60
    )
    megabytes = max(request.megabytes for request in solves) + MOST_TIMING_MB
    return Request(megabytes + traces // 100, 5 + math.ceil(2 * minutes) + traces // 5000)


def reference_request(solves: list[Request], study: Study) -> Request:
    """Two solves in plain Python, of each problem that may not know f*."""
    specs = {repr(cell.spec.problem.plain()): cell.spec for cell in study.cells}.values()
    batches = [
        Batch(
            replace(
                spec, rules=StoppingCriteria(max_seconds=spec.rules.max_seconds, compiled=False)
            ),
            range(2),
            "",
        )
        for spec in specs
        if spec.problem.may_lack_f_star()
    ]
    megabytes = max(request.megabytes for request in solves)
    return Request(megabytes, 3 + math.ceil(sum(map(_most_seconds, batches)) / 60))


def most_timing_seconds(share: float) -> float:
    """Ten minutes at the default share: longer rounds would not make the times more certain."""
    return MOST_TIMING_SECONDS * max(1.0, 5 * share)


def aggregation_request(runs: int, traces: int) -> Request:
    return Request(_SNAKEMAKE_MB + 800 + runs // 1000, 5 + runs // 100_000 + traces // 1000)
