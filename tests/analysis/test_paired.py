"""The comparison of two solvers, against SciPy and in simulations whose truth is known."""

import math

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from plgd._analysis.best_solver import judge
from plgd._analysis.paired import Cases, compare, log_scores, mean_cost, signed_rank_p


def grid(problems, settings, seeds):
    """The cases of a study in which each problem has that many settings."""
    problem, _, seed = (axis.ravel() for axis in np.indices((problems, settings, seeds)))
    return Cases(problem, seed)


def scores_of(
    rng, cases, *, problem=0.0, seed=0.0, run=0.3, fails=0.0, by_problem=False, count=0, tails=False
):
    """One solver's log costs, with luck of these sizes on each problem, each seed and each run."""
    seeds = cases.seed
    logs = run * (rng.standard_t(2, seeds.size) if tails else rng.standard_normal(seeds.size))
    logs += problem * rng.standard_normal(seeds.size)[cases.problem]
    logs += seed * rng.standard_normal(seeds.size)[cases.problem * (seeds.max() + 1) + seeds]
    logs = np.log(np.ceil(count * np.exp(logs))) if count else logs
    failed = rng.random(seeds.size) < fails
    return np.where(failed[cases.problem] if by_problem else failed, math.inf, logs)


STUDIES = {
    "one setting": ((1, 1, 11), {}),
    "one setting with three seeds": ((1, 1, 3), {}),
    "one setting with five seeds": ((1, 1, 5), {}),
    "two settings": ((1, 2, 5), {}),
    "a few problems": ((3, 1, 5), {}),
    "each has luck on some problems": ((6, 1, 5), {"problem": 0.5}),
    "many problems with one seed": ((40, 1, 1), {"problem": 0.5}),
    "many variants of each problem": ((6, 12, 3), {"problem": 0.5}),
    "seeds shared by settings": ((1, 12, 8), {"seed": 0.5}),
    "three seeds shared by settings": ((1, 12, 3), {"seed": 0.5}),
    "five seeds shared by settings": ((1, 4, 5), {"seed": 0.5, "run": 0.01}),
    "one seed shared by the settings of two problems": ((2, 9, 1), {"seed": 0.5}),
    "shared seeds with failures": ((2, 4, 3), {"seed": 0.5, "fails": 0.2}),
    "two seeds": ((1, 1, 2), {}),
    "two seeds that often fail": ((1, 1, 2), {"fails": 0.5}),
    "four seeds that often fail": ((1, 1, 4), {"fails": 0.4}),
    "small counts with two seeds": ((1, 1, 2), {"run": 0.05, "count": 4}),
    "small counts with four seeds": ((1, 1, 4), {"run": 0.05, "count": 4}),
    "heavy tails": ((1, 1, 4), {"tails": True}),
    "hundreds of seeds": ((1, 1, 200), {"fails": 0.1}),
    "many problems with two seeds": ((20, 1, 2), {}),
    "failures decide three seeds": ((1, 1, 3), {"run": 0, "fails": 0.5}),
    "failures decide five seeds": ((1, 1, 5), {"run": 0, "fails": 0.5}),
    "failures decide eleven seeds": ((1, 1, 11), {"run": 0, "fails": 0.7}),
    "failures decide the problems": ((12, 2, 3), {"run": 0, "fails": 0.6, "by_problem": True}),
    "a few runs fail": ((8, 1, 3), {"problem": 0.3, "fails": 0.1}),
    "a few seeds fail": ((1, 1, 5), {"fails": 0.2}),
}


def at_most_5_percent(count, trials):
    """A method that is exactly at 5 % passes this in 99 of 100 simulations."""
    return count <= scipy.stats.binom.ppf(0.99, trials, 0.05)


@pytest.mark.parametrize("rivals", [1, 3])
@pytest.mark.parametrize("study", STUDIES)
def test_an_equal_solver_is_put_behind_in_at_most_5_percent_of_studies(study, rivals):
    (shape, luck), rng = STUDIES[study], np.random.default_rng(0)
    cases, behind = grid(*shape), 0
    for _ in range(500):
        ours, *others = (scores_of(rng, cases, **luck) for _ in range(rivals + 1))
        behind += any(compare(ours, theirs, rivals, cases).lead < 0 for theirs in others)
    assert at_most_5_percent(behind, 500)


@pytest.mark.parametrize("study", [name for name in STUDIES if STUDIES[name][1].get("run", 1)])
def test_an_interval_holds_what_other_seeds_find_in_93_percent_of_studies_or_more(study):
    (shape, luck), rng = STUDIES[study], np.random.default_rng(0)
    cases, missed = grid(*shape), 0
    theirs = luck | {"count": luck.get("count", 0) * 1.1}  # Such counts differ by one, or by none.
    for _ in range(500):
        # The luck on each problem stays, whatever the seeds are.
        stays = luck.get("problem", 0) * rng.standard_normal(shape[0])
        a, b = (scores_of(rng, cases, **own | {"problem": 0}) for own in (luck, theirs))
        truth = stays.mean()
        if "count" in luck:
            many = grid(1, 1, 2000)
            truth = (scores_of(rng, many, **luck) - scores_of(rng, many, **theirs)).mean()
        _, low, high = compare(a + stays[cases.problem], b, 1, cases).difference
        missed += low > truth or high < truth
    assert missed <= 35


def verdicts_on_one_setting(scores):
    solvers = scores.shape[1]
    solved = [own[own < math.inf] for own in scores.T]
    order = [(-len(own), mean_cost(np.exp(own))) for own in solved]
    return [verdict for verdict, _ in judge(scores, order, [False] * solvers, np.zeros(solvers))]


@pytest.mark.parametrize(
    ("seeds", "run", "fails"), [(3, 0.3, 0), (11, 0.3, 0), (11, 0, 0.3), (5, 0.3, 0.2)]
)
def test_an_equal_solver_is_behind_the_best_on_at_most_5_percent_of_settings(seeds, run, fails):
    rng, cases, behind = np.random.default_rng(0), grid(1, 1, seeds), 0
    for _ in range(300):
        scores = np.column_stack([scores_of(rng, cases, run=run, fails=fails) for _ in range(5)])
        behind += verdicts_on_one_setting(scores).count("behind")
    assert at_most_5_percent(behind, 5 * 300)


def power(shape, ratio=2, rivals=2, they_fail=0.0):
    rng, cases = np.random.default_rng(0), grid(*shape)
    pairs = ((scores_of(rng, cases), scores_of(rng, cases, fails=they_fail)) for _ in range(300))
    leads = [compare(a, b + math.log(ratio), rivals, cases).lead for a, b in pairs]
    return np.mean(np.array(leads) > 0)


@pytest.mark.parametrize("shape", [(1, 1, 5), (1, 2, 5), (2, 1, 5), (3, 2, 5)])
def test_twice_the_cost_is_found_at_least_half_the_time_with_five_seeds(shape):
    assert power(shape) >= 0.5


@pytest.mark.parametrize(("problems", "ratio"), [(1, 2), (3, 1.5), (20, 1.2)])
def test_more_seeds_help(problems, ratio):
    powers = [power((problems, 1, seeds), ratio) for seeds in (1, 2, 8, 20)]
    assert powers == sorted(powers)
    assert powers[-1] > 0.95


def test_a_slower_rival_that_also_gives_up_is_still_found():
    assert power((1, 1, 11), ratio=4, they_fail=0.2) > 0.98


def test_winning_every_case_wins_on_however_few_problems():
    cases = grid(3, 7, 5)
    comparison = compare(np.zeros(105), np.log([1.1, 3, 900])[cases.problem], 4, cases)
    assert comparison.lead == 1
    assert comparison.counts["wins"] == 105


def test_one_problem_with_many_cases_does_not_outvote_the_others():
    problem = np.array([0] * 90 + [1, 2, 3])
    theirs = np.where(problem == 0, 1.0, -1.0)
    assert compare(np.zeros(93), theirs, 1, Cases(problem, np.arange(93))).lead == 0


def test_quicker_but_solving_clearly_fewer_is_no_win():
    ours = np.array([0.0] * 30 + [math.inf] * 8)
    comparison = compare(ours, np.full(38, math.log(4)), 1)
    assert comparison.lead == 0
    assert comparison.ratio["ratio"] == pytest.approx(0.25)
    assert verdicts_on_one_setting(np.column_stack([ours, np.ones(38)])) == ["tied", "best"]


def test_one_miss_does_not_undo_a_clear_lead():
    ours = np.array([0.0] * 10 + [math.inf])
    assert verdicts_on_one_setting(np.column_stack([ours, np.ones(11)])) == ["best", "behind"]


@pytest.mark.parametrize("rivals", [1, 12])
@pytest.mark.parametrize("shape", [(1, 1, 9), (9, 4, 1)])
def test_the_interval_is_scipys_paired_t_over_the_units(shape, rivals):
    rng, cases = np.random.default_rng(0), grid(*shape)
    ours, theirs = (scores_of(rng, cases) for _ in range(2))
    means = (scores.reshape(9, -1).mean(axis=1) for scores in (ours, theirs))
    expected = scipy.stats.ttest_rel(*means).confidence_interval(1 - 0.05 / rivals)
    np.testing.assert_allclose(compare(ours, theirs, rivals, cases).difference[1:], expected)


@pytest.mark.parametrize("shape", [(1, 1, 4), (1, 1, 8), (2, 1, 4), (3, 2, 2), (8, 1, 1)])
def test_giving_up_never_wins_a_verdict_that_finishing_would_not(shape):
    rng, cases, wins = np.random.default_rng(0), grid(*shape), 0
    for _ in range(400):
        ours, theirs = (scores_of(rng, cases, fails=0.15) for _ in range(2))
        ours -= rng.uniform(0, 3)
        if compare(ours, theirs, 1, cases).lead > 0:
            for case in np.flatnonzero(ours == math.inf):
                wins += 1
                for score in (-20, 0, 20):
                    finished = np.where(np.arange(len(ours)) == case, score, ours)
                    assert compare(finished, theirs, 1, cases).lead > 0
    assert wins > 0


@pytest.mark.parametrize("size", [6, 12, 80])
def test_the_p_value_is_scipys_wilcoxon(size):
    rng = np.random.default_rng(0)
    for _ in range(5):
        differences = rng.normal(-0.3, 1, size).round(1 if size > 6 else 0)
        method = scipy.stats.PermutationMethod(np.inf) if size < 50 else "asymptotic"
        expected = scipy.stats.wilcoxon(differences, None, "pratt", False, "less", method).pvalue
        assert signed_rank_p(differences) == pytest.approx(expected)


def test_seeds_that_repeat_one_run_add_no_evidence():
    for seeds in 1, 2, 50:
        cases = grid(9, 1, seeds)
        theirs = np.linspace(-0.9, 1.3, 9)[cases.problem]
        assert compare(0 * theirs, theirs, 1, cases, repeatable=True).lead == 0


COSTS = st.lists(st.sampled_from([0, 1, 2, 50, math.inf, math.nan]), min_size=6, max_size=6)


@given(COSTS, COSTS)
def test_a_comparison_is_the_mirror_of_its_reverse(ours, theirs):
    ours, theirs = (log_scores(np.array(costs, float)) for costs in (ours, theirs))
    one, other = (compare(a, b, 1, grid(3, 1, 2)) for a, b in ((ours, theirs), (theirs, ours)))
    assert one.lead == -other.lead
    np.testing.assert_allclose(one.difference, other.reversed().difference, atol=1e-12)
    assert one.counts == other.reversed().counts


def test_one_case_has_no_interval_and_no_verdict():
    comparison = compare(np.zeros(1), np.full(1, 9.0), 1, repeatable=True)
    assert math.isnan(comparison.ratio["high"])
    assert comparison.lead == 0
