"""`minimize` with a generator function as its method."""

import inspect
import sys

import numpy as np
import pytest
from helpers import run, sphere

import plgd


def descent(oracle, x, L, gtol=1e-8):
    while np.linalg.norm(g := oracle.gradient(x)) > gtol:
        x = x - g / L
        yield x


def bowl(method, jac=lambda x: x, **arguments):
    return plgd.minimize(lambda x: x @ x / 2, [4.0, 3.0], method=method, jac=jac, **arguments)


def test_it_runs_as_in_a_study(workdir):
    (workdir / "mine.py").write_text(f"import numpy as np\n{inspect.getsource(descent)}")
    problem = plgd.make_problem("quadratic", mu=0.5, n=10)
    result = plgd.minimize(
        problem.fun, problem.x0, method=descent, jac=problem.jac, options={"L": 1}
    )
    record, _ = run(
        {"name": "quadratic", "mu": 0.5, "n": 10},
        sphere(0),
        {"name": "descent", "file": workdir / "mine.py"},
    )
    assert result.success
    assert result.nit == record.iterations
    assert result.fun == record.f


def test_tol_budgets_and_callbacks_work():
    assert bowl(descent, tol=1, options={"L": 2}).nit == 3
    seen = []
    result = bowl(descent, options={"L": 2, "maxcalls": 5}, callback=seen.append)
    assert result.status == 1
    assert result.x.tolist() == seen[-1].tolist() == [4 / 2**result.nit, 3 / 2**result.nit]
    assert bowl(descent, jac=None, tol=1e-4, options={"L": 1}).fun < 1e-8


def test_requests_and_charges_work():
    def jac(x, charge, tol=0.0):
        charge(inner=tol)
        return x + tol

    def method(oracle, x):
        oracle.charge(bits=8)
        yield x - oracle.gradient(x, tol=0.25)  # The gradient at x₀ was taken without a request.

    result = bowl(method, jac)
    assert result.x.tolist() == [-0.25, -0.25]
    assert result.costs == {"inner": 0.25, "bits": 8}
    with pytest.raises(plgd.InputError, match="but jac takes no keyword"):
        bowl(method)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        (descent, {}, "descent requires L"),
        (descent, {"options": {"L": 1, "gtoll": 1}}, "gtoll"),
        (descent, {"options": {"L": 1, "rtol": 0.1}}, "cannot apply rtol"),
        (descent, {"options": {"L": 1}, "bounds": [(0, 9)] * 2}, "takes no bounds"),
        (lambda oracle, x: x, {}, "yield each new point"),
    ],
)
def test_what_cannot_work_is_refused(method, arguments, message):
    with pytest.raises(plgd.InputError, match=message):
        bowl(method, **arguments)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="earlier versions evaluate annotations")
def test_annotations_may_name_types_that_are_not_imported():
    def descent(oracle: Oracle, x: Array, rng: Generator, step: Real = 0.5):  # noqa: F821
        yield x - step * oracle.gradient(x)

    def fun(x: Array) -> Real:  # noqa: F821
        return x @ x

    def callback(intermediate_result: OptimizeResult):  # noqa: F821
        seen.append(intermediate_result.fun)

    seen = []
    plgd.minimize(fun, [1, 2], jac=lambda x: 2 * x, method=descent, callback=callback)
    assert seen == [0]
