"""What a job is likely to need. The constants are rounded up from the costs in docs/speed.md."""

import math

from plgd._runs.spec import Spec
from plgd._study.jobs import Job

RUNS_AGGREGATED_IN_SECONDS = 20_000
_MAX_PRIORITY = 10**6
_BASE_MB = 500
_SECONDS_PER_ENTRY = 1.5e-10  # of the problem's matrix, in one gradient
_SECONDS_PER_VARIABLE = 1e-8
_SECONDS_PER_PYTHON_CALL = 5e-5
_SECONDS_PER_RUN = 0.02
_CALLS_PER_STEP = 5


def _size(spec: Spec) -> tuple[int, int]:
    """The number of variables, and of matrix entries."""
    problem = spec.problem
    n = problem.value_of("n") or problem.value_of("features")
    sized = not problem.file and hasattr(problem.source(), "stored_entries")
    entries = problem.source()(**problem.parameters).stored_entries() if sized else 0
    return n if isinstance(n, int) else 100, entries


def _seconds(job: Job, most_steps: float) -> float:
    spec, rules = job.spec, job.spec.rules
    n, entries = _size(spec)
    call = entries * _SECONDS_PER_ENTRY + n * _SECONDS_PER_VARIABLE
    call += 0.0 if spec.compiles() else _SECONDS_PER_PYTHON_CALL
    if spec.noise.name == "finite-differences":
        call *= n
    calls = min(_CALLS_PER_STEP * min(rules.max_steps, most_steps), rules.max_calls)
    return len(job.seeds) * (min(calls * call, rules.max_seconds) + _SECONDS_PER_RUN)


def priority(job: Job) -> int:
    """Longest first. A constant step tends to use its budget, and a lower floor takes longer."""
    seconds = _seconds(job, math.inf if job.spec.solver.name == "constant" else 20_000)
    digits = -math.log10(job.spec.noise.value_of("delta") or 1e-8)
    return min(int(10 * seconds * max(digits, 0.5)), _MAX_PRIORITY)


def compile_priority(kind: str, name: str) -> int:
    """Above every solve, and the default method first: it takes longer than all the rest."""
    return _MAX_PRIORITY + (2 if (kind, name) == ("solver", "adaptive-lbfgs") else 1)


def minutes(job: Job, attempt: int) -> int:
    """Enough for every run to spend its budget, and for compiling on a new kind of node."""
    seconds = _seconds(job, math.inf)
    if not job.spec.problem.compiles():  # nothing is known of its cost but the budget
        seconds = len(job.seeds) * job.spec.rules.max_seconds
    return (3 + math.ceil(seconds / 60)) * 2 ** (attempt - 1)


def megabytes(job: Job, attempt: int) -> int:
    n, entries = _size(job.spec)
    generated = n * max(n, job.spec.problem.value_of("samples") or 0) if entries else 0
    numbers = 80 * n + 8 * max(entries, generated)
    return (_BASE_MB + 8 * numbers // 10**6) * 2 ** (attempt - 1)


def aggregation_megabytes(runs: int, attempt: int) -> int:
    return (800 + runs // 1000) * 2 ** (attempt - 1)


def aggregation_minutes(runs: int, jobs: int, attempt: int) -> int:
    return (5 + runs // 100_000 + jobs // 1000) * 2 ** (attempt - 1)
