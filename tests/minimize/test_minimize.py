"""The interface of `minimize`. The default method itself is tested in tests/solvers/default."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import scipy.optimize

import plgd
from plgd._core.parameters import missing, parameters_of
from plgd._solvers import SOLVERS

CENTRE, WEIGHTS = np.array([1.0, -2.0, 3.0]), np.array([1.0, 2.0, 4.0])
# These take their gradients elsewhere than at the points that they report.
AVERAGING = (
    "proximal-gradient",
    "fista",
    "sgd",
    "similar-triangles",
    "accelerated",
    "averaged-sgd",
    "adam",
)
every_method = pytest.mark.parametrize("method", SOLVERS)


def fun(x):
    return 0.5 * WEIGHTS @ (x - CENTRE) ** 2


def jac(x):
    return WEIGHTS * (x - CENTRE)


def required_options(method):
    if method == "adam":  # Its authors' step would need thousands of steps to get there.
        return {"step": 0.1}
    return {"L": 5} if method and "L" in missing(parameters_of(SOLVERS[method]), {}) else {}


def solve(method, f=fun, x0=(0, 0, 0), g=jac, options=None, **keywords):
    options = required_options(method) | (options or {})
    return plgd.minimize(f, x0, jac=g, method=method, options=options, **keywords)


def assert_consistent(result):
    assert result.fun == fun(result.x)
    np.testing.assert_array_equal(result.jac, jac(result.x))


@every_method
@pytest.mark.parametrize("form", ["function", True, None, "3-point"])
def test_every_method_with_every_form_of_gradient(method, form):
    calls = Counter()

    def f(x):
        calls["f"] += 1
        calls["g"] += form is True
        return (fun(x), jac(x)) if form is True else fun(x)

    def g(x):
        calls["g"] += 1
        return jac(x)

    result = solve(method, f, g=g if form == "function" else form, tol=1e-5)
    assert result.success
    assert result.status == 0
    assert isinstance(result, scipy.optimize.OptimizeResult)
    np.testing.assert_allclose(result.x, CENTRE, atol=1e-4)
    assert result.nfev == calls["f"]
    if form in ("function", True):
        assert result.njev == calls["g"]
        assert_consistent(result)


@every_method
def test_as_a_method_of_scipy(method):
    options = {"maxiter": 3} | required_options(method)
    direct = plgd.minimize(fun, [0, 0, 0], jac=jac, method=method, options=options)
    through = scipy.optimize.minimize(
        lambda x, scale: (scale * fun(x), scale * jac(x)),
        [0, 0, 0],
        args=(1.0,),
        jac=True,
        method=plgd.scipy_method(method),
        options=options,
    )
    np.testing.assert_array_equal(through.x, direct.x)


def test_scipys_cache_does_not_hide_fresh_noise():
    rng = np.random.default_rng(0)
    points = Counter()

    def both(x):
        points[x.tobytes()] += 1
        return fun(x), jac(x) + 1e-3 * rng.standard_normal(3)

    assert scipy.optimize.minimize(both, [0, 0, 0], jac=True, method=plgd.scipy_method()).success
    assert max(points.values()) > 1


def test_constraints_are_refused_and_so_are_bounds_where_a_method_has_none():
    constraints = {"type": "eq", "fun": sum}
    with pytest.raises(ValueError, match="unconstrained"):
        scipy.optimize.minimize(fun, [0, 0, 0], method=plgd.scipy_method(), constraints=constraints)
    with pytest.raises(ValueError, match="takes no bounds; these do: adaptive-lbfgs, l-bfgs-b"):
        solve("cg", bounds=[(0, 1)] * 3)
    assert solve("cg", bounds=[(None, np.inf)] * 3).success


@pytest.mark.parametrize("method", ["adaptive-lbfgs", "l-bfgs-b", "adaptive-l"])
def test_the_options_of_lbfgsb_are_accepted(method, capsys):
    options = {"maxfun": 999, "maxcor": 5, "ftol": 1e-12, "eps": 1e-7, "maxls": 30, "iprint": 0}
    result = solve(method, options=options, g=lambda x: jac(x)[:, None])
    np.testing.assert_allclose(result.x, CENTRE, atol=1e-4)
    assert result.message in capsys.readouterr().out
    short = solve(method, f=scipy.optimize.rosen, g=None, options={"maxfun": 40})
    assert short.status == 1
    assert short.nfev <= (45 if method == "l-bfgs-b" else 41)


def test_ftol_ends_the_default_method_at_that_gap():
    calls = {"fun": scipy.optimize.rosen, "x0": [-1.2, 1], "jac": scipy.optimize.rosen_der}
    loose, tight = (plgd.minimize(**calls, options={"ftol": ftol}) for ftol in (1e-6, 0))
    assert loose.success
    assert loose.fun < 1e-6
    assert loose.nit < tight.nit


def test_through_scipy_a_bad_start_fails_and_unknown_keywords_pass():
    def partly(x):
        return np.nan if x[0] < 0 else np.sin(3 * x[0]) + 0.1 * (x[0] - 3) ** 2

    method = plgd.scipy_method()
    failed = scipy.optimize.minimize(partly, [-1.0], method=method)
    assert not failed.success
    assert failed.status == 3
    hopped = scipy.optimize.basinhopping(
        partly, [0.5], niter=30, stepsize=3, minimizer_kwargs={"method": method}, rng=0
    )
    assert hopped.x == pytest.approx([3.65], abs=0.01)
    assert method(fun, [0, 0, 0], jac=jac, hess=None, workers=None).success
    with pytest.warns(scipy.optimize.OptimizeWarning, match="newfangled"):
        assert method(fun, [0, 0, 0], jac=jac, newfangled=1).success


@pytest.mark.parametrize("kind", [np.int64, np.float32, np.float64])
def test_x0_is_never_modified_even_by_the_function(kind):
    buffer = np.empty(3)

    def careless(x):
        buffer[:] = jac(x)
        x[:] = 99
        return buffer

    x0 = np.zeros(3, kind)
    result = solve(None, x0=x0, g=careless)
    assert not x0.any()
    np.testing.assert_allclose(result.x, CENTRE)


def test_a_scalar_start_and_a_bare_argument():
    result = plgd.minimize(lambda x, a: (x - a) ** 2, 0, args=3.0)
    assert result.x == pytest.approx([3])


# These two need fewer steps here.
@pytest.mark.parametrize("method", [m for m in SOLVERS if m not in ("minuit", "adaptive-lbfgs")])
def test_callbacks_and_history(method):
    points, results = [], []
    plain = solve(method, callback=points.append, options={"maxiter": 2, "history": True})
    assert plain.status == 1
    assert plain.nit == 2
    assert len(points) == 2
    assert "maxiter" in plain.message
    assert plain.history["fun"].tolist() == [fun(np.zeros(3)), *map(fun, points)]

    def stop_at_second(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 2:
            raise StopIteration

    stopped = solve(method, callback=stop_at_second)
    assert stopped.status == 99
    assert not stopped.success
    assert stopped.nit == 2
    assert "history" not in stopped
    np.testing.assert_array_equal(stopped.x, points[-1])
    assert_consistent(plain)
    assert_consistent(stopped)
    if method not in AVERAGING:
        for result in results:
            assert_consistent(result)


def test_callbacks_and_history_of_the_default_method():
    rosen, rosen_der, x0 = scipy.optimize.rosen, scipy.optimize.rosen_der, np.array([-1.2, 1])
    points, results = [], []
    options = {"maxiter": 2, "history": True}
    plain = plgd.minimize(rosen, x0, jac=rosen_der, callback=points.append, options=options)
    assert plain.status == 1
    assert plain.nit == 2
    assert len(points) == 2
    assert "maxiter" in plain.message
    assert plain.history["fun"].tolist() == [rosen(x0), *map(rosen, points)]

    def stop_at_second(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 2:
            raise StopIteration

    stopped = plgd.minimize(rosen, x0, jac=rosen_der, callback=stop_at_second)
    assert stopped.status == 99
    assert not stopped.success
    assert stopped.nit == 2
    assert "history" not in stopped
    np.testing.assert_array_equal(stopped.x, points[-1])
    for result in (plain, stopped, *results):
        assert result.fun == rosen(result.x)
        np.testing.assert_array_equal(result.jac, rosen_der(result.x))


@every_method
@pytest.mark.parametrize("calls", range(2, 9))
def test_a_spent_budget_returns_an_accepted_point(method, calls):
    points = [np.zeros(3)]
    result = solve(method, callback=points.append, options={"maxcalls": calls})
    assert result.status == 1
    assert result.nfev + result.njev <= calls + (2 if method in AVERAGING else 1)
    np.testing.assert_array_equal(result.x, points[-1])
    assert_consistent(result)


@every_method
def test_a_start_at_the_minimiser(method):
    result = solve(method, x0=CENTRE)
    assert result.success
    assert result.nit == 0


@pytest.mark.parametrize("method", ["adaptive-l", "adaptive-l-linear", "adaptive-l-delta", None])
@pytest.mark.parametrize("outside", [np.nan, np.inf, -np.inf, "gradient"])
def test_a_point_outside_the_domain_shortens_the_step(method, outside):
    def f(x):
        return 100 * (x[0] - 0.01) ** 2 if x[0] > 0 or outside == "gradient" else outside

    def g(x):
        return 200 * (x - 0.01) if x[0] > 0 else np.array([np.nan])

    result = solve(method, f, [0.5], g)
    assert result.success
    assert result.x == pytest.approx([0.01], rel=1e-5)


@every_method
def test_a_wall_of_nan_is_no_success(method):
    result = solve(
        method, lambda x: x[0] if x[0] >= 1 else np.nan, [2.0], np.ones_like, {"maxiter": 300}
    )
    assert not result.success


UNBOUNDED = {
    "linear": (lambda x: x[0] + x[1], np.ones_like),
    "concave": (lambda x: -x @ x, lambda x: -2 * x),
    "saddle": (lambda x: x[0] ** 2 - x[1], lambda x: np.array([2 * x[0], -1])),
    "exponential": (lambda x: -np.exp(x).sum(), lambda x: -np.exp(x)),
    "logarithm": (lambda x: -np.log(x).sum(), lambda x: -1 / x),
}


@every_method
@pytest.mark.parametrize("shape", UNBOUNDED)
def test_an_unbounded_function_is_named(method, shape):
    f, g = UNBOUNDED[shape]
    result = solve(method, f, [1.0, 2.0], g, {"maxiter": 1000})
    assert not result.success
    if not (
        method in ("minuit", "averaged-sgd", "sgd") and result.status == 1
    ):  # too slow to show it
        assert result.status == 4
        assert "unbounded" in result.message


@every_method
def test_a_gradient_with_the_wrong_sign_is_named(method):
    result = solve(method, g=lambda x: -jac(x), options={"maxiter": 1000})
    if method == "minuit":  # it falls back on its own differences
        np.testing.assert_allclose(result.x, CENTRE, atol=1e-3)
        return
    assert not result.success
    assert result.status == 5
    assert "sign" in result.message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fun": lambda x: np.nan}, r"fun\(x0\) is nan"),
        ({"jac": lambda x: x / 0}, "gradient at x0 is nan"),
        ({"jac": lambda x: x[:2]}, r"shape \(2,\), but x0 has shape \(3,\)"),
        ({"jac": lambda x: np.outer(x, x)}, r"shape \(3, 3\)"),
        ({"bounds": [(0, 1)] * 2}, "each of the 3 variables"),
        ({"bounds": [(0, 1), (2, 1), (0, 1)]}, r"bounds of x\[1\]"),
        ({"bounds": [(0, np.nan)] * 3}, "leave it no value"),
        ({"jac": lambda x: None}, "must be real"),
        ({"jac": True}, "must return the pair"),
        ({"jac": "5-point"}, "jac must be"),
        ({"fun": lambda x: x}, "one number"),
        ({"fun": lambda x: (1.0, x)}, "pass jac=True"),
        ({"fun": lambda x: 1j}, "must be real"),
        ({"x0": []}, "x0 must have 1 to"),
        ({"x0": [[1, 2], [3]]}, "x0 must"),
        ({"x0": [0, np.inf, 0]}, r"x0\[1\] is not finite"),
        ({"x0": np.broadcast_to(0.0, 10**11)}, "the limit is"),
        ({"method": "adaptive-lbgfs"}, "nearest is 'adaptive-lbfgs'"),
        ({"method": "constant"}, "requires L"),
        ({"options": {"max_iter": 5}}, "unknown option 'max_iter'; the nearest is 'maxiter'"),
        ({"options": {"maxfev": 5}}, "nearest is 'maxfun'"),
        ({"options": {"maxiter": -1}}, "maxiter must be at least 0"),
        ({"callback": 3}, "callback must be a function"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(plgd.InputError, match=message):
        plgd.minimize(**{"fun": fun, "x0": [0, 0, 0], "jac": jac, **arguments})


def test_a_million_variables():
    weights = np.linspace(1, 2, 10**6)
    result = plgd.minimize(
        lambda x: (0.5 * (weights * x) @ x, weights * x), weights, jac=True, tol=1e-3
    )
    assert result.success
    assert np.linalg.norm(weights * result.x) <= 1e-3


def test_a_small_solve_loads_nothing_heavy():
    script = "import plgd, sys; plgd.minimize(lambda x: x @ x, [1, 2]); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "plgd._minimize" in loaded
    assert not loaded & {"snakemake", "numba", "llvmlite", "pandas", "matplotlib", "pyarrow"}
