"""The default method through `minimize`, judged by a true gradient that it never sees."""

import itertools
import zlib

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from numpy.linalg import norm
from scipy.optimize import rosen, rosen_der
from scipy.sparse.linalg import cg

import plgd

ROSENBROCK = plgd.Problem(rosen, rosen_der, np.array([-1.2, 1.0]))
UNBOUNDED, WRONG_GRADIENT = 4, 5


def unit(rng, n):
    draws = rng.standard_normal(n)
    return draws / norm(draws)


def with_error(jac, kind, delta, seed=0):
    rng = np.random.default_rng(seed)
    errors = {
        "sphere": lambda x, g: unit(rng, x.size),
        "gaussian": lambda x, g: rng.standard_normal(x.size) / np.sqrt(x.size),
        "bias": lambda x, g: unit(np.random.default_rng(seed), x.size),
        "ones": lambda x, g: np.ones(x.size) / np.sqrt(x.size),
        "against": lambda x, g: -g / norm(g),
        "repeating": lambda x, g: unit(np.random.default_rng(zlib.crc32(x.tobytes())), x.size),
    }
    return lambda x: (g := jac(x)) + delta * errors[kind](x, g)


def solve(problem, kind, delta, seed=0):
    return plgd.minimize(problem.fun, problem.x0, jac=with_error(problem.jac, kind, delta, seed))


def is_at_floor(result, jac, delta):
    return result.success and norm(jac(result.x)) <= 3 * delta


def assert_at_floor(result, jac, delta):
    assert result.success, result.message
    assert norm(jac(result.x)) <= 3 * delta


def calls(result):
    return result.nfev + result.njev


def regression(kind, dtype=np.float64, n=12):
    """A problem whose data are exact in every precision, and whose arithmetic is in `dtype`."""
    rng = np.random.default_rng(1)
    A = (rng.standard_normal((40, n)) / 3).astype(np.float16).astype(dtype)
    A[:n] = -A[n : 2 * n]  # contradictory samples give the logistic loss a finite minimiser
    b = rng.integers(-3, 4, 40).astype(dtype)
    if kind == "squares":
        fun, jac = lambda x: ((A @ x - b) ** 2).sum() / 2, lambda x: (A @ x - b) @ A
    else:
        fun, jac = lambda x: np.logaddexp(0, -(A @ x)).sum(), lambda x: -1 / (1 + np.exp(A @ x)) @ A
    return plgd.Problem(
        lambda x: float(fun(x.astype(dtype))),
        lambda x: jac(x.astype(dtype)).astype(float),
        np.ones(n),
    )


PROBLEMS = {
    "quadratic": lambda: plgd.make_problem("quadratic", mu=0.01),
    "trig": lambda: plgd.make_problem("trig", m=8),
    "logistic": lambda: regression("logistic"),
    "rosenbrock": lambda: ROSENBROCK,
}


# Where Algorithm 2 fails.


@pytest.mark.parametrize("seed", range(6))
def test_curvature_of_the_largest_trig_system_is_not_taken_for_noise(seed):
    problem = plgd.make_problem("trig", m=128)
    assert_at_floor(solve(problem, "sphere", 1e-4, seed), problem.jac, 1e-4)


@pytest.mark.parametrize(("scale", "delta"), [(1.0, 1e-2), (1e-6, 1e-16)])
def test_rosenbrock_does_not_stop_early(scale, delta):
    problem = plgd.Problem(lambda x: scale * rosen(x), lambda x: scale * rosen_der(x), [-1.2, 1])
    for seed in range(20):
        assert_at_floor(solve(problem, "sphere", delta, seed), problem.jac, delta)


def test_a_bias_along_ones_is_found_and_ends_the_run():
    problem = plgd.make_problem("quadratic", mu=0.9)
    result = solve(problem, "ones", 1e-4)
    assert_at_floor(result, problem.jac, 1e-4)
    # The confirmation takes a Hessian and a gradient by differences, at a few calls a variable.
    assert calls(result) < 10 * problem.x0.size
    assert 1 / 3 <= result.noise_level / 1e-4 <= 3


@pytest.mark.parametrize("kind", ["sphere", "bias", "ones"])
def test_the_gap_is_within_the_bound_that_the_estimate_implies(kind):
    """Theorem 2's 5Δ²/μ, with the estimate for Δ, fails when the estimate is far too low."""
    problem = plgd.make_problem("quadratic", mu=0.1)
    result = solve(problem, kind, 1e-4)
    assert problem.fun(result.x) <= 5 * result.noise_level**2 / 0.1


# Kinds of noise.


@pytest.mark.parametrize("kind", ["sphere", "gaussian", "bias", "against", "repeating"])
def test_it_stops_at_the_floor(kind):
    """The worst of the 12 cases, a bias of 0.1 on trig, overrates the noise in 8 % of 200 runs."""
    misses = []
    for name, delta in itertools.product(PROBLEMS, [1e-7, 1e-4, 1e-1]):
        problem = PROBLEMS[name]()
        result = solve(problem, kind, delta)
        assert norm(problem.jac(result.x)) <= 10 * delta
        is_quick = calls(result) < 1000 + 10 * problem.x0.size
        if not (
            is_at_floor(result, problem.jac, delta) and is_quick and result.noise_level <= 3 * delta
        ):
            misses.append((name, delta))
    assert len(misses) <= 2, misses


@pytest.mark.parametrize(("mu", "most_calls"), [(0.9, 100), (0.01, 250)])
def test_a_well_conditioned_minimum_is_confirmed_without_the_whole_hessian(mu, most_calls):
    """Its 100 columns would take more. The medians of 20 runs are near 60 and 150."""
    problem = plgd.make_problem("quadratic", mu=mu)
    results = [solve(problem, "sphere", 1e-4, seed) for seed in range(20)]
    assert sum(is_at_floor(result, problem.jac, 1e-4) for result in results) >= 19
    assert np.median([calls(result) for result in results]) < most_calls
    assert 1 / 5 < np.median([result.gap_estimate / result.fun for result in results]) < 5


def test_a_few_directions_do_not_hide_a_soft_one_whose_slope_is_clear():
    """The noise follows the curvature, so the soft directions' slopes are far below its norm."""
    good = 0
    for rng in map(np.random.default_rng, range(20)):
        Q, d = np.linalg.qr(rng.standard_normal((50, 50))).Q, np.r_[np.ones(47), 1e-3, 1e-4, 1e-5]
        result = plgd.minimize(
            lambda x, Q, d, rng: d @ (Q @ x) ** 2 / 2,
            d**-0.5 @ Q,
            args=(Q, d, rng),
            jac=lambda x, Q, d, rng: (d * (Q @ x) + 1e-3 * d**0.5 * rng.standard_normal(50)) @ Q,
        )
        good += result.success and result.fun < 3 * 50 * 1e-6 / 2  # three times ½vᵀH⁻¹v
    assert good >= 18


@pytest.mark.parametrize("kind", ["sphere", "bias"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_noise_level_is_usually_within_three_times(name, kind):
    problem = PROBLEMS[name]()
    ratios = [solve(problem, kind, 1e-3, seed).noise_level / 1e-3 for seed in range(10)]
    assert sum(1 / 3 <= ratio <= 3 for ratio in ratios) >= 8


@pytest.mark.parametrize("ratio", [0.1, 0.5])
@pytest.mark.parametrize("kind", ["sphere", "against"])
def test_noise_that_shrinks_with_the_gradient_is_no_floor(kind, ratio):
    problem, rng = regression("logistic"), np.random.default_rng(0)

    def jac(x):
        g = problem.jac(x)
        return g + ratio * (norm(g) * unit(rng, x.size) if kind == "sphere" else -g)

    result = plgd.minimize(problem.fun, problem.x0, jac=jac)
    assert result.success
    assert norm(problem.jac(result.x)) < 1e-9 * norm(problem.jac(problem.x0))


def test_the_estimate_falls_to_the_floor_under_shrinking_noise():
    problem, rng = regression("squares"), np.random.default_rng(0)

    def jac(x):
        g = problem.jac(x)
        return g + (1e-6 + 0.2 * norm(g)) * unit(rng, x.size)

    result = plgd.minimize(problem.fun, problem.x0, jac=jac)
    assert_at_floor(result, problem.jac, 1e-6)
    assert 1 / 3 <= result.noise_level / 1e-6 <= 3


@pytest.mark.parametrize("value_noise", [1e-10, 1e-6, 1e-3])
@pytest.mark.parametrize("kind", ["sphere", "bias"])
@pytest.mark.parametrize("name", ["logistic", "rosenbrock"])
def test_noisy_values_do_not_fake_a_floor(name, kind, value_noise):
    problem, rng = PROBLEMS[name](), np.random.default_rng(5)
    result = plgd.minimize(
        lambda x: problem.fun(x) + value_noise * rng.uniform(-1, 1),
        problem.x0,
        jac=with_error(problem.jac, kind, 1e-3),
    )
    assert_at_floor(result, problem.jac, 1e-3)


@pytest.mark.parametrize("kind", ["sphere", "bias"])
def test_ripples_are_not_taken_for_noise(kind):
    def fun(x):
        return np.prod(np.sin(20 * x)) ** 2 + 0.05 * x @ x

    def jac(x):
        return 20 * np.sin(40 * x) * np.sin(20 * x[::-1]) ** 2 + 0.1 * x

    starts = enumerate(np.random.default_rng(0).uniform(-500, 500, (20, 2)))
    results = [solve(plgd.Problem(fun, jac, x0), kind, 1e-3, seed) for seed, x0 in starts]
    assert sum(is_at_floor(result, jac, 1e-3) for result in results) >= 17  # 199 of 200 are.


@pytest.mark.parametrize("kind", ["sphere", "bias"])
@pytest.mark.parametrize("scale", [2.0**-400, 2.0**-20, 2.0**30, 2.0**400])
def test_scaling_f_changes_nothing(kind, scale):
    plain = solve(ROSENBROCK, kind, 1e-3)
    jac = with_error(rosen_der, kind, 1e-3)
    result = plgd.minimize(lambda x: scale * rosen(x), [-1.2, 1], jac=lambda x: scale * jac(x))
    assert np.array_equal(result.x, plain.x)
    assert calls(result) == calls(plain)
    assert result.noise_level == pytest.approx(scale * plain.noise_level, rel=1e-9, abs=0)


# Errors that nobody injected.


def assert_within_real_error(result, exact_jac):
    assert_at_floor(result, exact_jac, norm(result.jac - exact_jac(result.x)))


@pytest.mark.parametrize("h", [1e-2, 1e-5])
@pytest.mark.parametrize("name", ["logistic", "rosenbrock"])
def test_coarse_forward_differences(name, h):
    problem = PROBLEMS[name]()
    result = plgd.minimize(
        problem.fun, problem.x0, jac=lambda x: scipy.optimize.approx_fprime(x, problem.fun, h)
    )
    assert_within_real_error(result, problem.jac)


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
@pytest.mark.parametrize("kind", ["squares", "logistic"])
def test_low_precision_arithmetic(kind, dtype):
    rounded = regression(kind, dtype)
    result = plgd.minimize(rounded.fun, rounded.x0, jac=rounded.jac)
    assert_within_real_error(result, regression(kind).jac)


@pytest.mark.parametrize("kind", ["squares", "logistic"])
def test_a_single_precision_loss_with_a_double_precision_penalty(kind):
    """Over a short baseline only the penalty moves, which looks just like a large bias."""
    rounded, exact = regression(kind, np.float32), regression(kind)
    result = plgd.minimize(
        lambda x: rounded.fun(x) + 0.05 * x @ x, rounded.x0, jac=lambda x: rounded.jac(x) + 0.1 * x
    )
    assert_within_real_error(result, lambda x: exact.jac(x) + 0.1 * x)


@pytest.mark.parametrize("rule", [{"rtol": 1e-2}, {"rtol": 1e-5}, {"rtol": 0, "maxiter": 6}])
def test_an_inner_solve_stopped_early(rule):
    d, b = np.linspace(1, 20, 25), np.random.default_rng(0).standard_normal(25)

    def inverse(v):
        return cg(np.diag(d), v, **rule)[0]

    result = plgd.minimize(
        lambda x: norm(inverse(x) - b) ** 2 / 2, np.ones(25), jac=lambda x: inverse(inverse(x) - b)
    )
    assert_within_real_error(result, lambda x: (x / d - b) / d)


# No noise.


@pytest.mark.parametrize("name", PROBLEMS)
def test_without_noise_it_keeps_up_with_lbfgsb_and_stops_at_rounding(name):
    problem = PROBLEMS[name]()
    first = norm(problem.jac(problem.x0))

    def stop(x):
        if norm(problem.jac(x)) <= 1e-6 * first:
            raise StopIteration

    peer = scipy.optimize.minimize(
        problem.fun,
        problem.x0,
        jac=problem.jac,
        method="L-BFGS-B",
        callback=stop,
        options={"ftol": 0, "gtol": 0},
    )
    asked = plgd.minimize(problem.fun, problem.x0, jac=problem.jac, options={"rtol": 1e-6})
    assert asked.success
    assert calls(asked) <= 1.2 * calls(peer)

    unasked = plgd.minimize(problem.fun, problem.x0, jac=problem.jac)
    assert unasked.success
    assert norm(problem.jac(unasked.x)) <= 1e-13 * first
    assert calls(unasked) < 1500


def test_a_start_far_up_an_exponential_is_not_cut_short():
    result = plgd.minimize(lambda x: np.cosh(x - 1).sum(), [400.0], jac=lambda x: np.sinh(x - 1))
    assert result.success
    assert result.x == pytest.approx([1.0], abs=1e-12)


# Edges and faults.


@pytest.mark.parametrize("kind", ["sphere", "bias"])
@pytest.mark.parametrize("n", [1, 2, 50])
@pytest.mark.parametrize("start", [1.0, 4.0], ids=["at the minimiser", "away"])
def test_any_dimension_and_a_start_at_the_minimiser(start, n, kind):
    problem = plgd.Problem(
        lambda x: np.cosh(x - 1).sum(), lambda x: np.sinh(x - 1), np.full(n, start)
    )
    for seed in range(5):
        assert_at_floor(solve(problem, kind, 1e-3, seed), problem.jac, 1e-3)


def test_a_bias_that_reverses_the_first_gradient_is_not_a_wrong_sign():
    result = plgd.minimize(lambda x: x @ x, [-0.25, 0.0], jac=lambda x: 2 * x + [1.0, 0.0])
    assert_at_floor(result, lambda x: 2 * x, 1.0)


def test_a_flat_function_with_a_bias_is_at_its_floor():
    result = plgd.minimize(lambda x: 1.0, [1.0, 2.0], jac=lambda x: np.array([1e-3, 0.0]))
    assert result.success
    assert result.noise_level == pytest.approx(1e-3)


@pytest.mark.parametrize("outside", [np.nan, np.inf, -np.inf])
def test_leaving_the_domain_shortens_the_step(outside):
    problem = plgd.Problem(
        lambda x: (x - np.log(x)).sum() if x.min() > 0 else outside, lambda x: 1 - 1 / x, [30, 0.01]
    )
    assert_at_floor(solve(problem, "sphere", 1e-6), problem.jac, 1e-6)


def test_the_edge_of_the_domain_is_no_floor():
    result = plgd.minimize(lambda x: x @ x if x[0] > 1 else np.nan, [2, 3], jac=lambda x: 2 * x)
    assert not result.success
    assert result.x[0] > 1


@pytest.mark.parametrize("factor", [-1.0, -0.1, -10.0])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_wrong_sign_is_named(name, factor):
    problem = PROBLEMS[name]()
    jac = with_error(lambda x: factor * problem.jac(x), "sphere", 1e-4)
    result = plgd.minimize(problem.fun, problem.x0, jac=jac)
    assert not result.success
    assert result.status == WRONG_GRADIENT


def test_one_entry_with_the_wrong_sign_is_no_success():
    assert not plgd.minimize(rosen, [-1.2, 1], jac=lambda x: rosen_der(x) * [1, -1]).success


@pytest.mark.parametrize("delta", [0.0, 1e-3])
@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (lambda x: x.sum(), np.ones_like),
        (lambda x: -x @ x, lambda x: -2 * x),
        (lambda x: -np.exp(x).sum(), lambda x: -np.exp(x)),
        (lambda x: x.sum() + (x[0] - x[1]) ** 2, lambda x: 1 + 2 * (x - x[::-1])),
    ],
    ids=["linear", "concave", "exponential", "valley"],
)
def test_an_unbounded_function_is_named(fun, jac, delta):
    result = solve(plgd.Problem(fun, jac, [1.0, 3.0]), "sphere", delta)
    assert not result.success
    assert result.status == UNBOUNDED


@pytest.mark.parametrize("kind", ["sphere", "bias"])
def test_a_budget_that_ends_anywhere_gives_no_false_success(kind):
    for budget in range(2, calls(solve(ROSENBROCK, kind, 1e-2)) + 2):
        jac = with_error(rosen_der, kind, 1e-2)
        result = plgd.minimize(rosen, [-1.2, 1], jac=jac, options={"maxcalls": budget})
        assert calls(result) <= budget
        assert result.fun == rosen(result.x)
        assert result.status == 1 or norm(rosen_der(result.x)) <= 3e-2


@pytest.mark.parametrize("memory", [1, 3, 50])
def test_any_memory_works(memory):
    jac = with_error(rosen_der, "sphere", 1e-4)
    result = plgd.minimize(rosen, [-1.2, 1], jac=jac, options={"memory": memory})
    assert_at_floor(result, rosen_der, 1e-4)


def test_no_variable_among_many_gets_a_huge_scale_by_chance():
    """Words follow Zipf's law, so the rows of the Hessian never come out even."""
    rng, n = np.random.default_rng(0), 30_000
    chances = 1 / np.arange(10, n + 10)
    for _ in range(3):
        words = rng.choice(n, (5000, 40), p=chances / chances.sum())
        rows = np.repeat(np.arange(5000), 40)
        X = scipy.sparse.csr_array(
            (rng.uniform(0, 0.3, rows.size), (rows, words.ravel())), (5000, n)
        )
        y = rng.choice([-1.0, 1.0], 5000)

        def both(x, X=X, y=y):
            r = X @ x - y
            return r @ r / 1e4 + 5e-5 * x @ x, r @ X / 5000 + 1e-4 * x

        result = plgd.minimize(both, np.zeros(n), jac=True)
        assert result.success and result.nit < 700  # One such variable makes it over 1,100.
