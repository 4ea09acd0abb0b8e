"""The intervals, against SciPy and in simulations whose truth is known."""

import itertools
import math

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from plgd._analysis.by_setting import _contest
from plgd._analysis.intervals import Cases, compare_costs, is_clear

PENALTY = 10_000.0
TARGETS = 2


def grid(problems, settings, seeds):
    """The cases of a study in which each problem has that many settings, and they share seeds."""
    problem, variant, seed = (axis.ravel() for axis in np.indices((problems, settings, seeds)))
    return Cases(problem, problem * settings + variant, seed)


def costs_of(rng, cases, *, problem=0.0, seed=0.0, run=0.3, fails=0.0, by_problem=False):
    """One solver's costs, with luck of these sizes on each problem, each seed and each run."""
    size = cases.seed.size
    logs = run * rng.standard_normal(size)
    logs += problem * rng.standard_normal(size)[cases.problem]
    logs += seed * rng.standard_normal(size)[cases.seed]
    failed = rng.random(size) < fails
    return np.where(failed[cases.problem] if by_problem else failed, math.inf, 100 * np.exp(logs))


def interval(solver, rival, cases, comparisons=1):
    return compare_costs(solver, rival, cases, PENALTY).log_ratio.ratio_and_interval(comparisons)


STUDIES = {
    "one setting": ((1, 1, 11), {}),
    "one setting with three seeds": ((1, 1, 3), {}),
    "a few problems": ((3, 1, 5), {"problem": 0.5}),
    "many problems with one seed": ((40, 1, 1), {"problem": 0.5}),
    "many variants of each problem": ((4, 12, 3), {"problem": 0.5}),
    "seeds shared by settings": ((1, 12, 3), {"seed": 0.5}),
    "seeds shared by problems": ((8, 3, 3), {"seed": 0.5, "problem": 0.3}),
    "two shared seeds": ((20, 1, 2), {"seed": 0.5}),
    "failures decide the seeds": ((1, 1, 5), {"run": 0, "fails": 0.5}),
    "failures decide eleven seeds": ((1, 1, 11), {"run": 0, "fails": 0.7}),
    "failures decide the problems": ((8, 2, 3), {"run": 0, "fails": 0.6, "by_problem": True}),
    "a few runs fail": ((8, 1, 3), {"problem": 0.3, "fails": 0.1}),
}


@pytest.mark.parametrize("study", STUDIES)
def test_an_interval_covers_the_truth_in_93_percent_of_studies_or_more(study):
    (shape, luck), rng = STUDIES[study], np.random.default_rng(0)
    cases = grid(*shape)
    # With failures, the true ratio is known only for equal solvers.
    truth = 1.0 if "fails" in luck else 1.5
    missed = 0
    for _ in range(1000):
        solver, rival = (costs_of(rng, cases, **luck) for _ in range(2))
        _, low, high = interval(truth * solver, rival, cases)
        missed += is_clear(low / truth, high / truth)
    assert missed <= 70


def at_most_5_percent(count, trials):
    """A method that is exactly at 5 % passes this in 99 of 100 simulations."""
    return count <= scipy.stats.binom.ppf(0.99, trials, 0.05)


@pytest.mark.parametrize("study", STUDIES)
def test_equal_solvers_get_any_verdict_in_at_most_5_percent_of_studies(study):
    (shape, luck), rng = STUDIES[study], np.random.default_rng(0)
    cases, false_verdicts = grid(*shape), 0
    for _ in range(300):
        by_target = [[costs_of(rng, cases, **luck) for _ in range(3)] for _ in range(TARGETS)]
        pairs = [pair for costs in by_target for pair in itertools.combinations(costs, 2)]
        false_verdicts += any(is_clear(*interval(*pair, cases, len(pairs))[1:]) for pair in pairs)
    assert at_most_5_percent(false_verdicts, 300)


@pytest.mark.parametrize(
    ("seeds", "run", "fails"), [(3, 0.3, 0), (11, 0.3, 0), (11, 0, 0.3), (5, 0.3, 0.2)]
)
def test_equal_solvers_put_one_behind_on_at_most_5_percent_of_settings(seeds, run, fails):
    rng, cases, false_verdicts = np.random.default_rng(0), grid(1, 1, seeds), 0
    for _ in range(1000):
        costs = np.column_stack([costs_of(rng, cases, run=run, fails=fails) for _ in range(5)])
        contest = _contest(costs, np.full(5, True), PENALTY)
        comparisons = math.comb(len(contest), 2)
        false_verdicts += any(
            is_clear(*ratio.ratio_and_interval(comparisons)[1:]) for _, ratio in contest.values()
        )
    assert at_most_5_percent(false_verdicts, 1000)


def test_a_real_difference_is_found():
    rng, cases = np.random.default_rng(0), grid(8, 3, 5)
    pairs = ([costs_of(rng, cases, problem=0.2) for _ in range(2)] for _ in range(100))
    assert sum(interval(solver / 2, rival, cases, 12)[2] < 1 for solver, rival in pairs) >= 90


@pytest.mark.parametrize("comparisons", [1, 12])
@pytest.mark.parametrize("shape", [(1, 1, 9), (9, 4, 1)])
def test_the_interval_is_scipys_paired_t_over_the_units(shape, comparisons):
    rng, cases = np.random.default_rng(0), grid(*shape)
    solver, rival = (costs_of(rng, cases) for _ in range(2))
    means = (np.log(costs).reshape(9, -1).mean(axis=1) for costs in (solver, rival))
    theirs = scipy.stats.ttest_rel(*means).confidence_interval(1 - 0.05 / comparisons)
    np.testing.assert_allclose(interval(solver, rival, cases, comparisons)[1:], np.exp(theirs))


def test_giving_up_on_the_eighth_problem_is_no_better_than_being_slow_on_it():
    cases, rival = grid(8, 1, 1), np.full(8, 100.0)
    slow, gave_up = (
        interval(np.array([50.0] * 7 + [last]), rival, cases)[0] for last in (2e4, math.inf)
    )
    assert slow == pytest.approx((200 / 2**7) ** (1 / 8))
    assert gave_up > slow > 1


COSTS = st.lists(st.floats(1, 1e9) | st.just(math.inf), min_size=6, max_size=6).map(np.array)


@given(COSTS, COSTS, st.integers(0, 5))
def test_failing_a_case_that_the_rival_solved_never_improves_a_ratio(solver, rival, case):
    rival[case], failed = min(rival[case], 1e9), solver.copy()
    failed[case] = math.inf
    finishing, failing = (interval(costs, rival, grid(3, 1, 2))[0] for costs in (solver, failed))
    assert failing >= finishing * (1 - 1e-12)


def test_one_case_has_no_interval():
    assert math.isnan(interval(np.ones(1), np.full(1, 9.0), grid(1, 1, 1))[2])
