"""The default method buys accuracy: by averaging fresh noise, and by tightening an inner solve."""

import itertools

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import plgd

CURVATURES = np.geomspace(0.1, 10, 6)


def quadratic(x):
    return CURVATURES @ x**2 / 2


def noisy_gradient(seed, size):
    rng = np.random.default_rng(seed)
    return lambda x: CURVATURES * x + size * rng.standard_normal(x.size)


def test_fresh_noise_is_averaged_until_little_of_the_gap_is_left():
    """196 of 200 runs meet all three conditions. The others reach the largest average first."""
    first = quadratic(np.ones(6))
    runs = [plgd.minimize(quadratic, np.ones(6), jac=noisy_gradient(s, 1.0)) for s in range(12)]
    assert (
        sum(r.success and r.gap_estimate < first / 100 and r.fun < 0.03 * first for r in runs) >= 9
    )


def test_averaging_ends_from_a_start_at_the_minimum():
    result = plgd.minimize(quadratic, np.zeros(6), jac=noisy_gradient(0, 1.0))
    assert result.success
    assert result.njev < 30_000


def test_use_budget_spends_it_and_nears_the_statistical_limit():
    """No unbiased method leaves less than σ²·tr(H⁻¹)/2N on average, after N gradients."""
    calls, gaps = 6000, []
    for seed in range(8):
        options = {"maxcalls": calls, "use_budget": True}
        result = plgd.minimize(
            quadratic, np.ones(6), jac=noisy_gradient(seed, 0.1), options=options
        )
        assert result.success
        assert result.nfev + result.njev >= calls
        gaps.append(result.fun)
    assert np.mean(gaps) < 3 * 0.1**2 * np.sum(1 / CURVATURES) / (2 * calls)


def test_use_budget_spends_nothing_where_averaging_cannot_help():
    options = {"maxcalls": 10_000, "use_budget": True}
    assert plgd.minimize(rosen, [0, 0], jac=rosen_der, options=options).nfev < 200


class Shifted:
    """Rosenbrock's function, with a minimum and a level that move with the tolerance."""

    def __init__(self, level):
        self.level, self.tolerances = level, []

    def fun(self, x, tol):
        self.tolerances.append(tol)
        return rosen(x + tol) + self.level * tol

    def jac(self, x, tol):
        self.tolerances.append(tol)
        return rosen_der(x + tol)


@pytest.mark.parametrize("level", [-1e3, 0, 1e3])
@pytest.mark.parametrize("has_jac", [True, False])
def test_inner_tol_tightens_to_the_end_and_never_loosens(has_jac, level):
    """A method that compared values across tolerances would be stopped by a negative level."""
    problem = Shifted(level)
    jac = problem.jac if has_jac else None
    result = plgd.minimize(problem.fun, [-1.2, 1], jac=jac, inner_tol=(0.1, 1e-8))
    assert result.success
    np.testing.assert_allclose(result.x, 1 - 1e-8, atol=1e-6)
    levels = [tol for tol, _ in itertools.groupby(problem.tolerances)]
    assert levels == sorted(levels, reverse=True)
    assert (levels[0], levels[-1]) == (0.1, 1e-8)
    assert result.fun == problem.fun(result.x, 1e-8)


@pytest.mark.parametrize("option", ["gtol", "rtol", "ftol"])
def test_a_users_tolerance_counts_only_at_the_tightest_inner_tol(option):
    problem = Shifted(0)
    result = plgd.minimize(
        problem.fun, [-1.2, 1], jac=problem.jac, inner_tol=(0.1, 1e-8), options={option: 1e-4}
    )
    assert result.success
    assert problem.tolerances[-1] == 1e-8


def test_an_inner_solve_that_diverges_at_the_start_is_tightened():
    fun = lambda x, tol: rosen(x) if tol < 1e-3 else np.nan
    assert plgd.minimize(fun, [0, 0], inner_tol=(0.1, 1e-6)).fun < 1e-12
    with pytest.raises(plgd.InputError, match=r"fun\(x0\) is nan"):
        plgd.minimize(fun, [0, 0], inner_tol=(0.1, 1e-2))


@pytest.mark.parametrize(
    ("fun", "inner_tol", "message"),
    [
        (rosen, (0.1, 1e-6), "a function with a parameter tol"),
        (Shifted(0).fun, (1e-6, 0.1), "with the larger first"),
        (Shifted(0).fun, 1e-6, "two positive numbers"),
        (Shifted(0).fun, (0.1, 0), "two positive numbers"),
    ],
)
def test_a_bad_inner_tol_is_refused(fun, inner_tol, message):
    with pytest.raises(plgd.InputError, match=message):
        plgd.minimize(fun, [0, 0], inner_tol=inner_tol)
