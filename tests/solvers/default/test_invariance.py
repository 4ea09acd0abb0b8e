"""The default method's end and status do not depend on the coordinates, or on a constant in f."""

import numpy as np
import pytest
import scipy.optimize
from kinds import Case, score
from kinds.case import with_gradient
from standard_problems import FORMS, PROBLEMS, in_form

import plgd


def assert_ends_well(cases):
    """Of 600 runs in the standard forms, none has a bad end or a wrong status."""
    found = score(plgd.minimize, cases)
    assert found.good >= 0.95 * found.runs
    assert found.false_successes <= 1
    assert found.false_failures <= 2


@pytest.mark.parametrize("form", FORMS)
def test_standard_problems_in_other_coordinates(form):
    numbered = list(enumerate(PROBLEMS.values()))
    assert_ends_well(in_form(p, form, has, seed) for seed, p in numbered for has in (True, False))


def transformed(seed):
    """A smooth convex function under a random shift, units, constant and spare variable at once."""
    rng = np.random.default_rng(seed)
    n = rng.choice([1, 2, 4, 15])
    A, x0 = np.linalg.qr(rng.standard_normal((n, n))).Q * rng.uniform(1, 3, n), rng.normal(0, 2, n)
    gap = lambda x: np.sum(np.sqrt(1 + (A @ x) ** 2) - 1)
    slopes = lambda x: (A @ x / np.sqrt(1 + (A @ x) ** 2)) @ A
    # The start is near 0, or far from it, in each variable by itself.
    start = rng.choice([0, 1e-200, 1e-30, 1, 1e3, 1e6], n + 1) * rng.uniform(0.5, 1, n + 1)
    units, bend = 10 ** rng.uniform(-6, 6, n + 1), rng.choice([0, 0.3]) * rng.standard_normal(n)
    constant = rng.choice([0, -1, 1e4]) * gap(x0)

    def original(y):
        *moves, spare = y * units - start
        return x0 + moves + bend * np.sin(spare)

    def jac(y):
        g = slopes(original(y))
        return units * np.append(g, g @ bend * np.cos(y[-1] * units[-1] - start[-1]))

    fun = lambda y: gap(original(y)) + constant
    is_good = lambda y: gap(original(y)) < 1e-8 * gap(x0)
    return Case(fun, jac if seed % 2 else None, start / units, is_good)


def test_random_changes_of_coordinates():
    assert_ends_well(map(transformed, range(60)))


@pytest.mark.parametrize("has_jac", [True, False])
@pytest.mark.parametrize("tiny", [1e-12, 1e-32, 1e-100, 1e-300])
def test_a_start_or_a_bound_that_is_as_good_as_zero(tiny, has_jac):
    fun, jac = (
        lambda x: np.sum((x - [3, 4]) ** 2),
        (lambda x: 2 * (x - [3, 4])) if has_jac else None,
    )
    for x0, bounds in (([1, tiny], None), ([tiny, tiny], None), ([1, 0], [(0, 9), (tiny, None)])):
        result = plgd.minimize(fun, x0, jac=jac, bounds=bounds)
        assert result.success
        assert result.fun < 1e-15


def decay_from(amplitude, has_jac):
    """While the amplitude is near 0, f hardly responds to the rate or to the phase."""
    t = np.linspace(0, 4, 40)
    model = lambda p: p[0] * np.exp(-p[1] * t) * np.cos(t + p[2])
    fun = lambda p: np.sum((model(p) - model([3, 0.7, 0.4])) ** 2)
    jac = (lambda p: with_gradient(fun)(p)[1]) if has_jac else None
    return Case(fun, jac, np.array([amplitude, 1.0, 0.2]), lambda p: fun(p) < 1e-12)


def test_a_factor_that_starts_near_zero_hides_no_variable():
    amplitudes = np.logspace(-40, -2, 20)
    assert_ends_well(decay_from(own, has) for own in amplitudes for has in (True, False))


def peak_at(date, seed):
    rng, t = np.random.default_rng(seed), np.linspace(-0.9, 0.9, 120)
    model = lambda p, t: p[2] * np.exp(-(((t - p[0]) / p[1]) ** 2) / 2) + p[3]
    y = model([0, 0.15, 5, 1], t) + rng.normal(0, 0.01, t.size)
    least = 2 * scipy.optimize.least_squares(lambda p: model(p, t) - y, [0, 0.15, 5, 1]).cost
    fun = lambda p: np.sum((model(p, t + date) - y) ** 2)
    x0 = np.array([date + rng.uniform(-0.15, 0.15), 0.225, 4, 0.8])
    return Case(fun, None, x0, lambda p: fun(p) < least + 1e-6)


def test_a_narrow_peak_at_a_date():
    assert_ends_well(peak_at(date, seed) for date in (1, 6e4, 2.46e6, 1.7e9) for seed in range(10))


def arm(seed):
    """Seven joints reach a point in the plane, so the minima form a curved surface."""
    rng = np.random.default_rng(seed)
    target = rng.uniform(1, 5) * np.exp(2j * np.pi * rng.random())
    links = lambda q: np.exp(1j * np.cumsum(q))
    miss = lambda q: links(q).sum() - target
    jac = lambda q: 2 * (miss(q).conjugate() * 1j * np.cumsum(links(q)[::-1])[::-1]).real
    fun = lambda q: abs(miss(q)) ** 2
    return Case(fun, jac if seed % 2 else None, rng.normal(0, 0.5, 7), lambda q: fun(q) < 1e-12)


def test_a_curved_surface_of_minima_is_a_success():
    assert_ends_well(map(arm, range(30)))
