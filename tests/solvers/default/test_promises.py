"""What the default method promises: a good point in any units, in a box, with a true status."""

import numpy as np
import pytest
import scipy.optimize
from scipy.integrate import solve_ivp
from scipy.optimize import rosen, rosen_der

import plgd


def model(kind, n):
    """A function, its gradient, a start, and the least value by another method."""
    rng = np.random.default_rng(n)
    A, c = rng.standard_normal((4 * n, n)), rng.standard_normal(n)
    if kind == "squares":
        return (
            (lambda x: np.mean((A @ (x - c)) ** 2) / 2),
            (lambda x: A @ (x - c) @ A / len(A)),
            c * 0,
            0,
        )
    A *= np.sign(A @ c + np.sqrt(n) * rng.standard_normal(4 * n))[:, None]

    def fun(x):
        return np.logaddexp(0, -A @ x).mean() + x @ x / 200

    def jac(x):
        return x / 100 - 1 / (1 + np.exp(A @ x)) @ A / len(A)

    return fun, jac, c, fun(scipy.optimize.root(jac, 0 * c, tol=1e-14).x)


def served(fun, jac, error):
    rng = np.random.default_rng(0)
    single = lambda f: lambda x: np.float32(f(x.astype(np.float32).astype(float)))
    return {
        "exact": (fun, jac),
        "fresh": (fun, lambda x: jac(x) + 1e-5 * rng.standard_normal(x.size)),
        "float32": (single(fun), single(jac)),
        "no gradient": (fun, None),
    }[error]


@pytest.mark.parametrize("error", ["exact", "fresh", "float32", "no gradient"])
@pytest.mark.parametrize("n", [4, 100])
@pytest.mark.parametrize("kind", ["squares", "logistic"])
def test_units_change_neither_the_status_nor_the_gap(kind, n, error):
    fun, jac, x0, least = model(kind, n)

    def solve(units):
        f, g = served(fun, jac, error)
        result = plgd.minimize(
            lambda y: f(units * y), x0 / units, jac=g and (lambda y: units * g(units * y))
        )
        return result.success, fun(units * result.x) - least, result.nfev + result.njev

    plain, rescaled = solve(np.ones(n)), solve(10 ** np.random.default_rng(1).uniform(-6, 6, n))
    # Fresh noise leaves ½vᵀH⁻¹v, and no curvature is below 0.01.
    floor = n * 1e-10 / 0.02 if error == "fresh" else 1e-11
    assert plain[0]
    assert rescaled[0]
    assert max(plain[1], rescaled[1]) <= floor
    assert rescaled[2] <= 3 * plain[2]


def test_parameters_of_very_different_sizes_without_a_gradient():
    t = np.linspace(0, 900, 25)
    curve = lambda p: p[0] * np.exp(-p[1] * t) + p[2] * np.exp(-p[3] * t)
    truth = [2e3, 2e-2, 5e2, 1e-3]
    result = plgd.minimize(
        lambda p: np.sum((curve(p) - curve(truth)) ** 2), [1.5e3, 3e-2, 7e2, 2e-3]
    )
    assert result.success
    np.testing.assert_allclose(result.x, truth, rtol=1e-8)


def test_differences_see_through_float32_inside_the_function():
    t = np.linspace(0, 3, 40, dtype=np.float32)
    data = 1.7 * np.exp(-0.8 * t.astype(float))
    result = plgd.minimize(
        lambda p: np.sum((np.float32(p[0]) * np.exp(-np.float32(p[1]) * t) - data) ** 2), [1, 1]
    )
    assert result.success
    np.testing.assert_allclose(result.x, [1.7, 0.8], rtol=1e-5)


def test_differences_see_through_an_adaptive_integrator():
    def path(p, rtol):
        slopes = lambda _, y: [y[1], -p[0] * np.sin(y[0]) - p[1] * y[1]]
        return solve_ivp(slopes, (0, 8), [2, 0], t_eval=range(9), rtol=rtol, atol=1e-3 * rtol).y[0]

    data = path([3, 0.4], 1e-10)
    result = plgd.minimize(lambda p: np.sum((path(p, 1e-3) - data) ** 2), [2.6, 0.5])
    np.testing.assert_allclose(result.x, [3, 0.4], rtol=0.01)


@pytest.mark.parametrize("fun", [lambda x: 1.0, lambda x: float(np.exp(-1e3 - x @ x))])
def test_differences_that_are_all_zero_are_no_minimum(fun):
    result = plgd.minimize(fun, [1.0, 2.0])
    assert not result.success
    assert result.status == 2
    assert "do not change" in result.message


def test_noise_that_follows_the_curvature_hides_no_variable():
    """All of 200 runs end below the floor, and 84 % estimate their gap within five times."""
    d, floor = np.logspace(0, -6, 10), 10 * 1e-4 / 2
    fun = lambda x, rng: d @ x**2 / 2
    jac = lambda x, rng: d * x + 1e-2 * d**0.5 * rng.normal(size=10)
    runs = [
        plgd.minimize(fun, d**-0.5, rng, jac=jac) for rng in map(np.random.default_rng, range(40))
    ]
    assert sum(r.success and r.fun < floor for r in runs) >= 38
    assert sum(r.fun / 5 < r.gap_estimate < 5 * r.fun for r in runs) >= 24
    assert sum("averaging" in r.message and not r.noise_level_is_lower_bound for r in runs) >= 38


@pytest.mark.parametrize("noise", ["top-k", "ratio 1"])
def test_an_error_as_large_as_the_gradient_that_shrinks_with_it_is_no_floor(noise):
    d, rng = np.linspace(0.1, 1, 30), np.random.default_rng(0)

    def jac(x):
        g, draws = d * x, rng.standard_normal(30)
        if noise == "top-k":
            return np.where(np.abs(g) >= np.sort(np.abs(g))[-3], g, 0)
        return g + np.linalg.norm(g) * draws / np.linalg.norm(draws)

    assert plgd.minimize(lambda x: d @ x**2 / 2, np.ones(30), jac=jac).fun < 1e-18


def test_an_error_that_shrinks_with_time_is_no_floor():
    problem = plgd.make_problem("hyperparameters", inner_steps=15, warm=True)
    result = plgd.minimize(problem.inexact_fun, problem.x0, jac=problem.inexact_jac)
    # The problem has several local minima, so the reference starts from the result.
    least = scipy.optimize.minimize(problem.fun, result.x, jac=problem.jac, tol=1e-12).fun
    assert problem.fun(result.x) - least < 1e-9


@pytest.mark.parametrize("loss", ["logistic", "squares"])
def test_mixed_precision_ends_near_its_floor_and_soon(loss):
    problem = plgd.make_problem("low-precision", loss=loss, mixed=True)
    least = problem.fun(scipy.optimize.root(problem.jac, problem.x0, tol=1e-14).x)
    result = plgd.minimize(problem.inexact_fun, problem.x0, jac=problem.inexact_jac)
    assert result.success
    assert result.noise_level_is_lower_bound
    assert problem.fun(result.x) - least < 1e-12
    assert result.nfev + result.njev < 150


@pytest.mark.parametrize("seed", range(5))
def test_no_point_is_returned_that_the_values_show_to_be_worse(seed):
    bias = np.random.default_rng(seed).standard_normal(4)
    result = plgd.minimize(
        rosen, np.zeros(4), jac=lambda x: rosen_der(x) + bias, options={"history": True}
    )
    assert result.fun <= result.history["fun"].min() * (1 + 1e-9)


@pytest.mark.parametrize("error", ["exact", "float32", "no gradient"])
def test_probes_stay_near_and_one_that_raises_loses_nothing(error):
    fun, jac, x0, least = model("logistic", 4)
    accepted, farthest = [x0], [0.0]
    f, g = served(fun, jac, error)

    def guarded(function):
        def call(x):
            if fun(accepted[-1]) - least < 1e-13:
                farthest.append(np.abs(x - accepted[-1]).max())
                if farthest[-1] > 1e-4:
                    raise np.linalg.LinAlgError
            return function(x)

        return call

    result = plgd.minimize(guarded(f), x0, jac=g and guarded(g), callback=accepted.append)
    assert result.success
    assert fun(result.x) - least < 1e-12
    assert max(farthest) < 0.1


@pytest.mark.parametrize("error", ["exact", "fresh", "float32", "no gradient"])
@pytest.mark.parametrize("seed", range(6))
def test_bounded_least_squares_is_scipys_and_no_call_leaves_the_box(seed, error):
    rng, n = np.random.default_rng(seed), (3, 8, 25)[seed % 3]
    A, b = rng.standard_normal((2 * n, n)) + 0.5, 3 * rng.standard_normal(2 * n)
    lower, upper = rng.choice([-np.inf, -0.3, 0], n), rng.choice([np.inf, 0.3, 1e-7], n)
    least = scipy.optimize.lsq_linear(A, b, (lower, upper), method="bvls", tol=1e-14).cost
    f, g = served(lambda x: np.sum((A @ x - b) ** 2) / 2, lambda x: (A @ x - b) @ A, error)

    def inside(function):
        def call(x):
            outside.append(not ((lower <= x) & (x <= upper)).all())
            return function(x)

        return call

    outside = []
    pairs = [
        (None if low == -np.inf else low, high) for low, high in zip(lower, upper, strict=True)
    ]
    bounds = pairs if seed % 2 else scipy.optimize.Bounds(lower, upper)
    result = plgd.minimize(inside(f), np.ones(n), jac=g and inside(g), bounds=bounds)
    assert result.success
    assert not any(outside)
    assert np.sum((A @ result.x - b) ** 2) / 2 == pytest.approx(least, rel=1e-8)


@pytest.mark.parametrize("jac", [rosen_der, None])
def test_a_fixed_variable_and_a_corner(jac):
    fixed = plgd.minimize(rosen, [0, 0, 0], jac=jac, bounds=[(None, None), (1, 1), (-5, 5)])
    assert fixed.success
    assert np.abs(fixed.x).round(2).tolist() == [1, 1, 1]
    corner = plgd.minimize(rosen, [3, 3], jac=jac, bounds=scipy.optimize.Bounds([2, 0], [5, 3]))
    assert corner.success
    assert corner.x.tolist() == [2, 3]


def test_a_million_variables_in_mixed_units():
    weights = 10 ** np.random.default_rng(0).uniform(-6, 6, 10**6)
    result = plgd.minimize(
        lambda x: ((g := weights * (x - 1)) @ (x - 1) / 2, g),
        0 * weights,
        jac=True,
        options={"rtol": 1e-9},
    )
    assert result.success
    assert result.nfev < 60
    assert np.abs(result.x - 1).max() < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_a_first_difference_that_overflows_is_shortened(seed):
    rng = np.random.default_rng(seed)
    A, counts = rng.standard_normal((60, 4)), rng.poisson(2, 60)
    units = np.array([1e9, 1e6, 1.0, 1e-6])
    fun = lambda x: np.mean(np.exp(A @ x) - counts * (A @ x))
    least = scipy.optimize.minimize(fun, np.zeros(4), tol=1e-10).fun
    result = plgd.minimize(lambda y: fun(units * y), np.zeros(4))
    assert result.success
    assert result.fun <= least + 1e-12


@pytest.mark.parametrize("exact", [True, False])
def test_a_start_far_below_a_variables_scale(exact):
    data = np.random.default_rng(0).normal(3e4, 5e3, 100)
    fun = lambda p: np.sum(np.log(p[1]) + ((data - p[0]) / p[1]) ** 2 / 2)
    jac = lambda p: [
        np.sum(p[0] - data) / p[1] ** 2,
        np.sum(1 - ((data - p[0]) / p[1]) ** 2) / p[1],
    ]
    result = plgd.minimize(
        fun, [1e-9, 1e-9], jac=jac if exact else None, bounds=[(None, None), (1e-9, None)]
    )
    assert result.success
    np.testing.assert_allclose(result.x, [data.mean(), data.std()], rtol=1e-5)


@pytest.mark.parametrize("offset", [1e6, 1e9])
@pytest.mark.parametrize("seed", range(4))
def test_a_constant_in_f_costs_only_its_rounding(offset, seed):
    data = 3000 * np.random.default_rng(seed).weibull(1.5, 150)
    fun = lambda p: np.sum(
        (data / p[1]) ** p[0] - np.log(p[0] / p[1]) - (p[0] - 1) * np.log(data / p[1])
    )
    least = scipy.optimize.minimize(fun, [1.5, 3000], method="Nelder-Mead", tol=1e-10).fun
    result = plgd.minimize(lambda p: offset + fun(p), [1, 1000], bounds=[(1e-6, None)] * 2)
    assert result.success
    assert fun(result.x) - least < 1e-14 * offset


def test_a_sum_of_squares_that_levels_off_is_not_unbounded():
    result = plgd.minimize(lambda x: 1 + 1 / (1 + np.log1p(x @ x)), [1.0, 2.0])
    assert result.status != 4


def test_the_gradient_leads_on_after_f_is_at_rounding():
    rng = np.random.default_rng(0)
    Q = np.linalg.qr(rng.standard_normal((150, 150)))[0]
    H = Q * np.geomspace(1e-4, 1, 150) @ Q.T
    call = {"fun": lambda x: 1 + x @ H @ x / 2, "x0": np.ones(150), "jac": lambda x: H @ x}
    unasked, asked = plgd.minimize(**call), plgd.minimize(**call, tol=1e-13)
    assert unasked.success
    assert unasked.fun == pytest.approx(1, abs=1e-14)
    assert asked.success
    assert np.linalg.norm(asked.jac) < 1e-13


def follows_a_winding_valley_in_float32(seed):
    """A power law over a short range, whose three parameters nearly stand in for each other."""
    rng = np.random.default_rng(seed)
    t, true = np.linspace(4, 9, 120), np.array([900.0, 30.0, 1.2])
    y = true[0] * (true[1] + t) ** -true[2] + 3e-4 * rng.standard_normal(t.size)

    def residuals(b, kind=float):
        b = b.astype(kind)
        return b[0] * (b[1] + t.astype(kind)) ** -b[2] - y.astype(kind)

    def jac(b):
        (a, c, p), s = b.astype(np.float32), t.astype(np.float32)
        power = (c + s) ** -p
        columns = np.array([power, -a * p * power / (c + s), -a * power * np.log(c + s)])
        return 2 * columns @ residuals(b, np.float32)

    least = 2 * scipy.optimize.least_squares(residuals, true, x_scale="jac", ftol=1e-14).cost
    result = plgd.minimize(lambda b: np.sum(residuals(b, np.float32) ** 2), [500, 26, 1], jac=jac)
    return result.success and np.sum(residuals(result.x) ** 2) < 1.01 * least


def test_a_winding_valley_is_followed_in_float32():
    # Which seeds end well depends on rounding. With the data moved by a few ulp, 93 % of 600 runs
    # did, and at that rate this fails on one processor in several thousand.
    assert sum(map(follows_a_winding_valley_in_float32, range(40))) >= 31


def finds_the_end_of_a_narrow_valley(seed):
    rng, deviation = np.random.default_rng(seed), 1e-3
    A = np.vander(np.arange(50.0, 80.0), 3)
    y = A @ [0.02, -1.5, 28.0] + rng.standard_normal(30)
    fun = lambda b: np.mean((A @ b - y) ** 2)
    result = plgd.minimize(lambda b: fun(b) + deviation * rng.standard_normal(), np.zeros(3))
    return result.success and fun(result.x) - fun(np.linalg.lstsq(A, y)[0]) < 10 * deviation


def test_noisy_values_alone_find_the_end_of_a_narrow_valley():
    assert sum(map(finds_the_end_of_a_narrow_valley, range(30))) >= 25  # 195 of 200 do.


def test_a_jump_within_the_differences_is_no_floor():
    """Along the jump f goes on falling, so a run that ends at it must fail. 199 of 200 do."""
    fun = lambda x, weight: (x[0] - 2) ** 2 + weight * (x[1] - 9) ** 2 + 5e3 * (x @ [1, 0.2] > 1)
    runs = [plgd.minimize(fun, [0.0, 0.0], weight) for weight in np.geomspace(1e-3, 1, 30)]
    assert sum(r.status == 2 and 0.99 < r.x @ [1, 0.2] <= 1 for r in runs) >= 27


def test_values_that_are_rounded_alike_on_both_sides_are_no_exact_minimum():
    fun = lambda x: float(f"{1 + (x[0] - 1) ** 2 + 3 * (x[1] - 2) ** 2:.2e}")
    runs = [plgd.minimize(fun, x0) for x0 in np.random.default_rng(0).uniform(-3, 0, (40, 2))]
    # The values are rounded to 0.01. Of 200 runs, 189 have such an estimate.
    assert sum(r.success and 1e-3 < r.gap_estimate < 1 for r in runs) >= 31


@pytest.mark.parametrize("n", [6, 30])
def test_noise_that_passes_for_curvature_hides_no_slope(n):
    """From 0 nothing tells a variable's unit, so the first probes may see noise alone."""
    for seed in range(10):
        rng = np.random.default_rng(seed)
        c, units = rng.standard_normal(n), 10 ** rng.uniform(-6, 6, n)
        result = plgd.minimize(
            lambda y, c, units, rng: np.sum((y * units - c) ** 2) / 2,
            np.zeros(n),
            args=(c, units, rng),
            jac=lambda y, c, units, rng: units * (y * units - c + 1e-2 * rng.standard_normal(n)),
        )
        assert result.success
        assert result.fun < 10 * n * 1e-2**2 / 2  # ten times ½vᵀH⁻¹v


def test_relative_noise_is_no_floor_though_one_variable_dominates_the_norm():
    """A few samples of that variable alone can then make its slope look like noise."""
    units = np.array([1e-5, 1.0, 1e5])
    fun = lambda y, rng: np.sum(np.sqrt(1 + (y * units - 1) ** 2) - 1)
    slopes = lambda r: r / np.sqrt(1 + r * r)
    jac = lambda y, rng: units * slopes(y * units - 1) * (1 + 0.3 * rng.standard_normal(3))
    streams = map(np.random.default_rng, range(40))
    runs = [plgd.minimize(fun, 3 * rng.standard_normal(3) / units, rng, jac=jac) for rng in streams]
    assert sum(r.success and r.fun < 1e-12 for r in runs) >= 38  # All of 200 are.


@pytest.mark.parametrize("unit", [1.0, 1e-2, 1e-5])
def test_a_gradient_that_rounds_to_zero_leaves_a_gap(unit):
    jac = lambda x: unit * np.round(2 * (x - 0.3) / unit)
    starts = np.random.default_rng(0).uniform(-5, 5, (30, 3))
    results = [plgd.minimize(lambda x: np.sum((x - 0.3) ** 2), x0, jac=jac) for x0 in starts]
    successes = [result for result in results if result.success]
    assert len(successes) >= 27
    assert sum(result.gap_estimate >= result.fun / 10 for result in successes) >= 27
    assert all("gap" in result.message for result in successes if result.gap_estimate)


def test_where_values_and_gradient_disagree_neither_is_blamed():
    """As on a grid in chemistry, the forces are right and the energy has a ripple."""
    fun = lambda x: np.sum((x - 1) ** 2) + 1e-3 * np.sin([7, 11] * x).sum()
    result = plgd.minimize(fun, [3.0, -2.0], jac=lambda x: 2 * (x - 1))
    assert result.success
    assert "either may be the inaccurate one" in result.message
