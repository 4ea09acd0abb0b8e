"""What SciPy's users expect: hess_inv, partial results, workers, shapes, progress and lmfit."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import LinearOperator

import plgd


def poisson_fit(n, seed):
    """A negative log-likelihood in uneven units, with its gradient and Hessian."""
    rng = np.random.default_rng(seed)
    features = (rng.standard_normal((300, n)) + rng.standard_normal((300, 1))) / np.sqrt(2 * n)
    counts = rng.poisson(np.exp(features @ rng.standard_normal(n) / 2))
    A = features * 10 ** rng.uniform(-2, 2, n)
    return (
        lambda x: np.sum(np.exp(A @ x) - counts * (A @ x)),
        lambda x: (np.exp(A @ x) - counts) @ A,
        lambda x: A.T * np.exp(A @ x) @ A,
    )


@pytest.mark.parametrize("has_jac", [True, False])
@pytest.mark.parametrize("n", [1, 3, 10, 25])
def test_hess_inv_gives_standard_errors(n, has_jac):
    fun, jac, hessian = poisson_fit(n, seed=n)
    result = plgd.minimize(fun, np.zeros(n), jac=jac if has_jac else None)
    assert result.success
    errors = np.sqrt(np.diag(np.linalg.inv(hessian(result.x))))
    np.testing.assert_allclose(np.sqrt(np.diag(result.hess_inv)), errors, rtol=0.02)


@pytest.mark.parametrize("jac", [rosen_der, None])
def test_hess_inv_is_right_where_the_least_value_is_zero(jac):
    result = plgd.minimize(rosen, [-1.2, 1, 0.5], jac=jac)
    np.testing.assert_allclose(result.hess_inv, np.linalg.inv(rosen_hess(np.ones(3))), rtol=0.02)


def test_hess_inv_is_right_from_a_start_at_the_minimum():
    fun, jac, hessian = poisson_fit(4, seed=0)
    least = plgd.minimize(fun, np.zeros(4), jac=jac).x
    for given in (jac, None):
        found = plgd.minimize(fun, least, jac=given).hess_inv
        np.testing.assert_allclose(found.diagonal(), np.linalg.inv(hessian(least)).diagonal(), 0.02)


@pytest.mark.parametrize("n", [30, 400])
def test_hess_inv0_resumes_a_run(n):
    rng = np.random.default_rng(0)
    soft = np.linalg.qr(rng.standard_normal((n, 8))).Q
    H = np.eye(n) - soft * (1 - np.geomspace(1e-4, 1e-1, 8)) @ soft.T
    call = {"fun": lambda x: x @ H @ x / 2, "jac": lambda x: H @ x, "tol": 1e-9}
    first = plgd.minimize(x0=np.ones(n), options={"maxiter": 25}, **call)
    assert isinstance(first.hess_inv, LinearOperator if n > 200 else np.ndarray)
    cold = plgd.minimize(x0=first.x, **call)
    warm = plgd.minimize(x0=first.x, options={"hess_inv0": first.hess_inv}, **call)
    assert warm.success
    assert warm.nit < cold.nit


@pytest.mark.parametrize("given", [np.eye(3), [[1, 2], [2, 1]], [1, -1], "identity", [1, np.nan]])
def test_a_bad_hess_inv0_is_refused(given):
    with pytest.raises(plgd.InputError, match="hess_inv0 must be"):
        plgd.minimize(rosen, [0, 0], options={"hess_inv0": given})


@pytest.mark.parametrize("method", ["adaptive-lbfgs", "l-bfgs-b", "adaptive-l-delta"])
@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_an_exception_carries_the_point_reached(kind, method):
    accepted = []

    def fun(x):
        if len(accepted) == 5:
            raise kind
        return rosen(x)

    with pytest.raises(kind) as raised:
        plgd.minimize(fun, [-1.2, 1], jac=rosen_der, method=method, callback=accepted.append)
    partial = raised.value.partial_result
    assert not partial.success
    np.testing.assert_array_equal(partial.x, accepted[-1])
    assert partial.fun == rosen(partial.x)


@pytest.mark.parametrize("kind", [np.linalg.LinAlgError, ZeroDivisionError, OverflowError])
def test_a_numerical_error_at_a_trial_point_shortens_the_step(kind):
    def fun(x):
        if x[0] <= 0:
            raise kind
        return x[0] - np.log(x[0])

    result = plgd.minimize(fun, [50.0], jac=lambda x: 1 - 1 / x)
    assert result.success
    assert result.x == pytest.approx([1.0])
    assert kind.__name__ in result.message


def test_a_numerical_error_at_the_start_passes_through():
    with pytest.raises(ZeroDivisionError):
        plgd.minimize(lambda x: 1 // 0, [1.0])


def test_workers_change_nothing_but_where_the_values_are_taken():
    alone, batches = plgd.minimize(rosen, np.zeros(4)), []
    with ThreadPoolExecutor(2) as pool:

        def counted_map(function, points):
            batches.append(len(points))
            return pool.map(function, points)

        for workers in (2, counted_map):
            result = plgd.minimize(rosen, np.zeros(4), options={"workers": workers})
            np.testing.assert_array_equal(result.x, alone.x)
            assert result.nfev == alone.nfev
    assert sum(batches) > 0.8 * alone.nfev


@pytest.mark.parametrize(("workers", "message"), [(0, "workers must be"), (2, "cannot be pickled")])
def test_workers_that_cannot_work_are_refused(workers, message):
    with pytest.raises(plgd.InputError, match=message):
        plgd.minimize(lambda x: x @ x, [1.0], options={"workers": workers})


@pytest.mark.parametrize("has_jac", [True, False])
@pytest.mark.parametrize("shape", [(2, 3), (3, 1), (1, 2, 2)])
def test_x_keeps_the_shape_of_x0(shape, has_jac):
    target, seen = np.arange(np.prod(shape), dtype=float).reshape(shape), []

    def fun(x):
        seen.append(x)
        return np.sum((x - target) ** 2)

    jac = (lambda x: 2 * (x - target)) if has_jac else None
    bounds = scipy.optimize.Bounds(0.5, np.full(shape, 9.0))
    result = plgd.minimize(fun, np.ones(shape), jac=jac, bounds=bounds, callback=seen.append)
    assert {x.shape for x in [*seen, result.x, result.jac]} == {shape}
    np.testing.assert_allclose(result.x, target.clip(0.5), atol=1e-6)


def test_a_hessian_is_accepted_and_warned_of():
    assert plgd.minimize(rosen, [0, 0], jac=rosen_der, hess=None, hessp=None).success
    with pytest.warns(RuntimeWarning, match="do not use hess"):
        plgd.minimize(rosen, [0, 0], jac=rosen_der, hess=rosen_hess)


def test_disp_shows_progress_before_the_end(capsys):
    shown = []
    callback = lambda x: shown.append(capsys.readouterr().out)
    plgd.minimize(rosen, [-1.2, 1], jac=rosen_der, callback=callback, options={"disp": True})
    assert shown[9].startswith("step 10: f = ")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_it_is_a_method_in_lmfit():
    import lmfit

    t = np.linspace(0, 5, 60)
    data = 3 * np.exp(-0.7 * t) + 0.02 * np.random.default_rng(0).standard_normal(t.size)
    residual = lambda p: p["height"] * np.exp(-p["rate"] * t) - data
    start = lmfit.create_params(height=1, rate={"value": 2, "min": 0})
    expected = lmfit.minimize(residual, start)
    fit = lmfit.Minimizer(residual, start).scalar_minimize(method=plgd.scipy_method())
    assert fit.success
    assert fit.params.valuesdict() == pytest.approx(expected.params.valuesdict(), rel=1e-5)
    assert "adaptive-lbfgs" in lmfit.fit_report(fit)
    method = pickle.loads(pickle.dumps(fit)).method
    assert scipy.optimize.minimize(rosen, [0, 0], method=method).fun < 1e-15


@pytest.mark.parametrize("kind", [RuntimeError, ZeroDivisionError])
@pytest.mark.parametrize("broken", ["fun alone", "fun", "jac"])
def test_a_function_that_starts_to_raise_ends_the_run_within_a_few_calls(broken, kind):
    def solve(limit):
        def breaking(function):
            def call(x):
                calls.append(x)
                if len(calls) > limit:
                    raise kind
                return function(x)

            return call

        calls.clear()
        jac = {"fun alone": None, "fun": rosen_der, "jac": breaking(rosen_der)}[broken]
        plgd.minimize(rosen if broken == "jac" else breaking(rosen), [0, 0], jac=jac)

    calls = []
    solve(np.inf)
    whole = len(calls)
    for limit in {*range(1, whole, 7), *range(whole - 20, whole)}:
        with pytest.raises(kind):
            solve(limit)
        assert len(calls) - limit <= 4


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_lmfits_limit_on_calls_holds():
    import lmfit

    calls = []
    residual = lambda p: calls.append(p) or [10 * (p["b"] - p["a"] ** 2), 1 - p["a"]]
    minimizer = lmfit.Minimizer(residual, lmfit.create_params(a=-1.2, b=1))
    assert minimizer.scalar_minimize(method=plgd.scipy_method(), max_nfev=40).aborted
    assert len(calls) <= 41
