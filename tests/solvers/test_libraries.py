"""The wrappers of SciPy and iminuit, against the libraries' own runs."""

import iminuit
import numpy as np
import pytest
import scipy.optimize
from helpers import run, sphere
from scipy.optimize import rosen, rosen_der

import plgd

VALUES_ONLY = {"name": "rosenbrock", "values_only": True}


@pytest.mark.parametrize("method", ["L-BFGS-B", "BFGS", "CG"])
@pytest.mark.parametrize("problem", ["rosenbrock", VALUES_ONLY], ids=["jac", "values"])
def test_scipys_methods_run_as_they_do_in_scipy(method, problem):
    ours = plgd.make_problem("rosenbrock")
    jac = ours.jac if problem == "rosenbrock" else None
    theirs = scipy.optimize.minimize(ours.fun, ours.x0, jac=jac, method=method)
    record, _ = run(problem, sphere(0), method.lower())
    assert record.f == theirs.fun
    assert record.iterations == theirs.nit
    assert record.f_evals == theirs.nfev
    assert record.grad_evals == (theirs.njev if jac else 0)
    assert (record.status == "converged") == theirs.success


def test_cg_ends_outside_the_domain_when_scipys_does():
    fun, jac = (lambda x: np.sum(x - np.log(x))), (lambda x: 1 - 1 / x)
    with np.errstate(all="ignore"):
        theirs = scipy.optimize.minimize(fun, [30, 0.3], jac=jac, method="CG")
    ours = plgd.minimize(fun, [30, 0.3], jac=jac, method="cg")
    assert theirs.nit == 400
    assert not ours.success
    assert ours.status == 3
    assert ours.njev <= theirs.njev
    assert ours.fun == fun(ours.x) < fun(np.array([30, 0.3]))


def test_a_budget_of_steps_replaces_scipys_own():
    few = plgd.minimize(rosen, [-1.2, 1], jac=rosen_der, method="bfgs", options={"maxiter": 7})
    assert few.nit == 7
    assert few.status == 1
    hard = {"name": "nesterov-skokov", "n": 7}, sphere(0), {"name": "cg", "gtol": 0}
    assert run(*hard)[0].iterations == 200 * 7
    assert run(*hard, max_steps=1500)[0].iterations == 1500


@pytest.mark.parametrize("method", ["L-BFGS-B", "BFGS", "CG"])
@pytest.mark.parametrize("tol", [1e-2, 1e-13])
def test_tol_means_what_it_means_in_scipy(method, tol):
    call = {"fun": rosen, "x0": [-1.2, 1, 0.5], "jac": rosen_der, "method": method, "tol": tol}
    np.testing.assert_array_equal(plgd.minimize(**call).x, scipy.optimize.minimize(**call).x)


@pytest.mark.parametrize("problem", ["rosenbrock", VALUES_ONLY], ids=["jac", "values"])
def test_minuit_runs_as_it_does_in_iminuit(problem):
    ours = plgd.make_problem("rosenbrock")
    jac = (lambda x: ours.jac(x)) if problem == "rosenbrock" else None
    fit = iminuit.Minuit(lambda x: ours.fun(x), ours.x0, grad=jac).migrad()
    record, trace = run(problem, sphere(0), "minuit")
    assert record.status == "converged"
    assert record.f == fit.fval
    # A call that repeats the one before it is answered from the wrapper's cache.
    assert 0.95 * fit.nfcn <= record.f_evals <= fit.nfcn
    assert record.grad_evals == pytest.approx(fit.ngrad, abs=1)
    assert 15 < len(trace) < 50
    assert trace["f"][:-1].is_monotonic_decreasing


@pytest.mark.parametrize("method", ["L-BFGS-B", "BFGS", "CG"])
@pytest.mark.parametrize(("option", "jac"), [("eps", None), ("finite_diff_rel_step", "2-point")])
def test_a_config_sets_the_step_of_scipys_differences(method, option, jac):
    rosenbrock = plgd.make_problem("rosenbrock")
    theirs = scipy.optimize.minimize(
        rosenbrock.fun, rosenbrock.x0, jac=jac, method=method, options={option: 1e-4}
    )
    problem = {"name": "rosenbrock", "values_only": True}
    record, _ = run(problem, sphere(0), {"name": method.lower(), option: 1e-4})
    assert record.f == theirs.fun
    assert record.f != run(problem, sphere(0), method.lower())[0].f


@pytest.mark.parametrize("option", [{"errordef": 1e-6}, {"precision": 1e-6}])
def test_a_config_sets_minuits_own_options(option):
    rosenbrock = plgd.make_problem("rosenbrock")
    fit = iminuit.Minuit(lambda x: rosenbrock.fun(x), rosenbrock.x0)
    setattr(fit, *next(iter(option.items())))
    problem = {"name": "rosenbrock", "values_only": True}
    record, _ = run(problem, sphere(0), {"name": "minuit", **option})
    assert record.f == fit.migrad().fval
    assert record.f != run(problem, sphere(0), "minuit")[0].f


def test_a_failed_hesse_is_reported_as_that():
    problem = plgd.make_problem("quadratic", mu=0.5, n=10)  # One of its curvatures is 0.
    assert (
        iminuit.Minuit(lambda x: problem.fun(x), problem.x0, grad=problem.jac)
        .migrad()
        .fmin.hesse_failed
    )
    assert (
        run({"name": "quadratic", "mu": 0.5, "n": 10}, sphere(0), "minuit")[0].status
        == "hesse_failed"
    )
    result = plgd.minimize(problem.fun, problem.x0, jac=problem.jac, method="minuit")
    assert result.status == 2
    assert "HESSE" in result.message


@pytest.mark.parametrize("jac", [rosen_der, None, "2-point", "3-point", "cs"])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("BFGS", {"c1": 1e-3, "c2": 0.5, "xrtol": 1e-9, "hess_inv0": np.eye(3) / 100}),
        ("BFGS", {"maxiter": 5, "norm": 2, "return_all": True}),
        ("CG", {"c1": 1e-3, "c2": 0.3, "norm": np.inf, "return_all": True}),
        ("L-BFGS-B", {"maxcor": 3}),
        ("L-BFGS-B", {"maxiter": 5}),
    ],
)
def test_scipys_options_and_fields_are_its_own(method, options, jac):
    call = {"fun": rosen, "x0": [-1.2, 1, 0.5], "jac": jac, "method": method, "options": options}
    ours, theirs = plgd.minimize(**call), scipy.optimize.minimize(**call)
    assert theirs.keys() <= ours.keys()
    for key in theirs.keys() & {"x", "fun", "jac", "nit", "success", "allvecs"}:
        np.testing.assert_array_equal(ours[key], theirs[key], key)
    if "hess_inv" in theirs:
        np.testing.assert_array_equal(ours.hess_inv @ np.eye(3), theirs.hess_inv @ np.eye(3))


@pytest.mark.skipif(scipy.__version__ < "1.16", reason="SciPy has had workers since 1.16")
@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
@pytest.mark.parametrize("method", ["L-BFGS-B", "BFGS", "CG"])
def test_workers_take_scipys_differences(method, jac):
    call, batches = {"fun": rosen, "x0": np.zeros(4), "jac": jac, "method": method}, []
    alone = plgd.minimize(**call)
    counted_map = lambda function, points: batches.append(len(points)) or map(function, points)
    result = plgd.minimize(**call, options={"workers": counted_map})
    np.testing.assert_array_equal(result.x, alone.x)
    assert result.nfev == alone.nfev
    assert sum(batches) > 0.7 * alone.nfev


class NoisyBowl:
    def __init__(self):
        self.rng = np.random.default_rng(0)

    def __call__(self, x):
        return x @ x + 1e-6 * self.rng.standard_normal()


@pytest.mark.parametrize("method", ["L-BFGS-B", "BFGS"])
def test_workers_change_nothing_under_noise(method):
    alone, shared = (
        plgd.minimize(NoisyBowl(), [1, 2, 3], method=method, options={"eps": 1e-3, "workers": own})
        for own in (1, 2)
    )
    assert (shared.fun, shared.nfev) == (alone.fun, alone.nfev)


@pytest.mark.parametrize(
    "call",
    [
        {"bounds": [(1, 1), (2, 2)]},
        {"bounds": [(1, 1), (2, 2)], "jac": rosen_der},
        {"bounds": [(1, 1), (None, None)]},
        {"options": {"eps": np.array([1e-8, 1e-7])}},
        {"options": {"finite_diff_rel_step": [1e-6, 1e-5]}, "jac": "3-point"},
    ],
)
def test_fixed_variables_and_a_step_for_each_are_answered_as_in_scipy(call):
    call = {"fun": rosen, "x0": [1.0, 2.0], "method": "L-BFGS-B", **call}
    ours, theirs = plgd.minimize(**call), scipy.optimize.minimize(**call)
    assert ours.success
    assert "nan" not in ours.message
    np.testing.assert_array_equal(ours.x, theirs.x)


def test_other_methods_refuse_complex_steps():
    with pytest.raises(plgd.InputError, match="works only with"):
        plgd.minimize(rosen, [0, 0], jac="cs")
