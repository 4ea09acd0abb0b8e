"""The default method's knowledge of the noise, and its stop rule.

Each `audit_by_*` measures one kind of error at x, and returns the run's status.
"""

import math
from dataclasses import dataclass, field

from plgd._core.contracts import Oracle, Vector, jitable
from plgd._core.status import RUNNING, Status
from plgd._core.vectors import add_to, dot, moved, norm, scaled
from plgd._solvers.lbfgs_evidence import Probe, across, bends, probe, roughness, whole_error

# For a measured part e of the error, ‖g − e‖ ≤ c‖e‖ gives ‖∇f‖ ≤ √(1 + c²)·Δ: here 2.7Δ.
FLOOR = 2.5
PATIENCE = 12  # votes for a floor that may still be sinking, before it is believed

NOISE_FLOOR, WRONG_GRADIENT = Status.NOISE_FLOOR.value, Status.WRONG_GRADIENT.value


@dataclass(kw_only=True)
class Knowledge:
    """What a run has learnt so far."""

    size: float = field(default=0.0, init=False)  # ‖g‖
    first_size: float = field(default=0.0, init=False)
    steps: int = field(default=0, init=False)
    failures: int = field(default=0, init=False)  # line searches in a row that found nothing

    delta: float = field(default=0.0, init=False)  # Δ, from the last audit alone: it can fall
    highest_delta: float = field(default=0.0, init=False)
    fresh: float = field(default=0.0, init=False)  # the noise between two gradients at x₀
    scatter: float = field(default=0.0, init=False)  # the noise in the values

    floor_delta: float = field(default=0.0, init=False)
    votes: int = field(default=0, init=False)  # for `floor_delta`: +2 an audit, −1 a step


@jitable
def audit_by_repeating(run: Knowledge, oracle: Oracle, x: Vector, g: Vector) -> int:
    """Fresh noise, from a second gradient at x. Replaces g by the mean of the two."""
    half = scaled(0.5, moved(oracle.gradient(x), -1.0, g))
    error = norm(half)
    if not error < math.inf:
        return RUNNING
    add_to(g, 1.0, half)
    run.size = norm(g)
    record(run, math.sqrt(2.0) * error)
    if run.size == 0.0 or (run.size <= FLOOR * error and _floor_holds(run)):
        return NOISE_FLOOR
    return RUNNING


@jitable
def audit_by_values(
    run: Knowledge,
    oracle: Oracle,
    x: Vector,
    f: float,
    g: Vector,
    d: Vector,
    known: Vector,
    gamma: float,
) -> int:
    """Any error, from values along the direction of the `known` error, then d, then g.

    Replaces `known` by the part of g − ∇f found here.
    """
    earlier = known.copy()
    known.fill(0.0)
    run.scatter = 0.0
    for along in (earlier, d, g):
        u = across(along, known)
        if norm(u) > 0.0:
            found = probe(oracle, x, f, g, u, gamma)
            run.scatter = max(run.scatter, found.scatter)
            add_to(known, found.error, u)
            record(run, norm(known))
            if norm(moved(g, -1.0, known)) <= FLOOR * norm(known):
                return _judge(run, oracle, x, f, g, known, found, gamma)
    return RUNNING


@jitable
def _judge(
    run: Knowledge,
    oracle: Oracle,
    x: Vector,
    f: float,
    g: Vector,
    known: Vector,
    last: Probe,
    gamma: float,
) -> int:
    """The status, given that the values show an error about as large as the gradient."""
    error = norm(known)
    u = scaled(-1.0 / error, known)  # f rises along u faster than g says
    claimed = dot(g, u)
    slope = claimed + error
    by_values, by_gradients, h = bends(oracle, x, f, g, u, -error, gamma)
    mismatch = abs(by_values - by_gradients)
    agree = mismatch < 0.3 * max(abs(by_values), abs(by_gradients))

    # A bias leaves the change of the gradient right. A wrong sign reverses that too.
    unexplained = run.size > 0.1 * run.first_size and error > 10.0 * run.fresh
    if unexplained and claimed < 0.0 < slope and not agree:
        mirrored = run.steps == 0 and abs(slope + claimed) < 0.05 * slope
        if mirrored or by_gradients < 0.0 < by_values:
            return WRONG_GRADIENT

    noise = 1e-3 * error + 2.0 * run.fresh + 10.0 * last.scatter * (1.0 / h + 1.0 / last.h)
    if not (agree or mismatch < noise):
        # No bias, then. Either the gradient is rough, or the values are: a part of f in low
        # precision stands still over a short baseline, and so fakes an error.
        run.delta, run.scatter = 0.0, max(run.scatter, error * h)
        known.fill(0.0)
        return audit_by_neighbours(run, oracle, x, g, gamma)
    if not _floor_holds(run):
        return RUNNING
    record(run, whole_error(oracle, x, f, g, known, last.scatter, h))
    return NOISE_FLOOR


@jitable
def audit_by_neighbours(run: Knowledge, oracle: Oracle, x: Vector, g: Vector, gamma: float) -> int:
    """Rounding and its like, from gradients next to x. For a run that has stalled."""
    bound = roughness(oracle, x, g, gamma)
    record(run, bound)
    return NOISE_FLOOR if run.size <= 2.0 * bound and not _singular(run) else RUNNING


@jitable
def record(run: Knowledge, delta: float) -> None:
    run.delta = max(run.delta, delta)
    run.highest_delta = max(run.highest_delta, delta)


@jitable
def _singular(run: Knowledge) -> bool:
    """An error that dwarfs the first gradient marks a pole or a cliff of f, not a floor."""
    return run.size > 1e4 * run.first_size


@jitable
def _floor_holds(run: Knowledge) -> bool:
    """Whether an error as large as the gradient is a floor, or may yet shrink along with it."""
    if not 0.5 * run.floor_delta < run.delta < 3.0 * run.floor_delta:
        run.floor_delta, run.votes = run.delta, 0
    run.votes += 2
    stayed = run.delta > 0.25 * run.highest_delta and run.size < 0.1 * run.first_size
    return (stayed or run.votes >= PATIENCE or run.failures >= 3) and not _singular(run)
