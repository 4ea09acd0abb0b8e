"""Points that can pass for a minimum: beside a well, on a bound, and after a long descent."""

import itertools

import numpy as np
import pytest

import plgd


@pytest.mark.parametrize("has_jac", [True, False])
@pytest.mark.parametrize("top", [0, 1, 100])
def test_from_a_plateau_a_run_finds_the_well_or_says_that_it_has_not(top, has_jac):
    found = []
    for n, distance in itertools.product((1, 2, 5), (3, 5, 8, 10, 12, 15, 20, 30, 38, 45)):
        centre = np.full(n, distance / np.sqrt(n))
        depth = lambda x, c=centre: np.exp(-(x - c) @ (x - c) / 2)
        jac = (lambda x, c=centre, depth=depth: depth(x) * (x - c)) if has_jac else None
        result = plgd.minimize(lambda x, depth=depth: top - depth(x), np.zeros(n), jac=jac)
        assert result.status != 4
        assert not result.success or np.abs(result.x - centre).max() < 1e-3
        found.append(result.success)
    assert sum(found) >= 6  # The two nearest wells show in the values.


def test_a_loss_that_falls_to_zero_is_no_plateau():
    excess = lambda x: np.maximum(x - 1, 0)
    result = plgd.minimize(
        lambda x: np.sum(excess(x) ** 3), [2, 9], jac=lambda x: 3 * excess(x) ** 2
    )
    assert result.success


@pytest.mark.parametrize("has_jac", [True, False])
@pytest.mark.parametrize(
    ("hessian", "least"),
    [
        (-2 * np.eye(3), -3),
        ([[0, -1], [-1, 0]], -1),
        ([[2, 10, 0], [10, 2, 0], [0, 0, -2]], -1),  # The bounds block its lowest eigenvector.
        (-np.eye(250), -125),
    ],
)
def test_a_maximum_in_a_corner_is_left(hessian, least, has_jac):
    H, n = np.array(hessian), len(hessian)
    jac = (lambda x: H @ x) if has_jac else None
    result = plgd.minimize(lambda x: 10 + x @ H @ x / 2, np.zeros(n), jac=jac, bounds=[(0, 1)] * n)
    assert result.success
    assert result.fun == pytest.approx(10 + least)


@pytest.mark.parametrize("jac", [None, lambda x: -np.sin(x)])
def test_a_slope_of_rounding_size_holds_no_variable_on_its_bound(jac):
    result = plgd.minimize(lambda x: np.cos(x[0]), [2 * np.pi], jac=jac, bounds=[(2 * np.pi, 12)])
    assert result.fun == pytest.approx(-1)


def test_a_minimum_in_a_corner_is_confirmed_without_asking_for_it_over_and_over():
    asked = []

    def f(x):
        asked.append(tuple(x))
        return x @ x + x.sum()

    result = plgd.minimize(f, [0.25] * 3, jac=lambda x: 2 * x + 1, bounds=[(0, 0.5)] * 3)
    assert result.success and not result.x.any()
    assert asked.count((0, 0, 0)) < 12


def test_a_variable_far_up_a_wall_does_not_loosen_the_stop():
    d = np.geomspace(1e-3, 1, 6)

    def gap(last, seed):
        rng = np.random.default_rng(seed)
        jac = lambda x: d * x + 0.3 * rng.standard_normal(6)
        return plgd.minimize(lambda x: d @ x**2 / 2, [*[30] * 5, last], jac=jac).fun

    near, far = (np.median([gap(last, seed) for seed in range(15)]) for last in (3, 1e4))
    assert far < 2 * near


def test_a_variable_that_merely_gains_most_is_no_wall():
    def calls(x0, seed):
        rng = np.random.default_rng(seed)
        jac = lambda x: x + 0.2 * rng.standard_normal(4)
        return plgd.minimize(lambda x: x @ x / 2, x0, jac=jac).njev

    starts = [2.5] * 4, [0.5, 0.5, 0.5, 5]  # f is about the same at both.
    even, uneven = (np.median([calls(x0, seed) for seed in range(15)]) for x0 in starts)
    assert uneven < 2 * even


@pytest.mark.parametrize(("n", "is_lower_bound"), [(10, False), (60, False), (1000, True)])
def test_the_estimate_of_the_gap_holds_or_is_called_a_lower_bound(n, is_lower_bound):
    d, rng = np.geomspace(1e-4, 1, n), np.random.default_rng(0)
    jac = lambda x: d * x + 0.01 * rng.standard_normal(n)
    result = plgd.minimize(lambda x: d @ x**2 / 2, d**-0.5, jac=jac)
    assert result.gap_is_lower_bound == ("minimum is at least" in result.message) == is_lower_bound
    assert is_lower_bound or result.fun < 10 * result.gap_estimate
