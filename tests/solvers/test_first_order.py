"""The paper's methods and what all solvers share, against formulas and independent code."""

import math

import baseline
import numpy as np
import pytest
from helpers import PAPER_SOLVERS, run, spec, sphere
from hypothesis import given
from hypothesis import strategies as st

import plgd
from plgd._run.builder import RunBuilder
from plgd._solvers import SOLVERS

ADAPTIVE = PAPER_SOLVERS[1:]


@pytest.mark.parametrize("solver", PAPER_SOLVERS)
@pytest.mark.parametrize(
    ("problem", "delta"), [("quadratic", 1e-4), ("logistic", 1e-2), ("trig", 0.1)]
)
def test_iterates_are_those_of_the_transcription(solver, problem, delta):
    # Near trig's floor Algorithm 2 tries L ≈ 1e12, where rounding decides which step passes.
    cap = 40 if (problem, solver) == ("trig", "adaptive-l-delta") else 20_000
    builder = RunBuilder(spec(problem, sphere(delta), solver, max_steps=cap))
    ours, copy = (builder.build_run(0, traced=False) for _ in range(2))
    ours.start()
    exact = baseline.instance(problem)
    served = exact._replace(gradient=lambda x: copy.oracle.noise.gradient(exact, x))
    x, steps = baseline.solve(solver, served, delta, cap)
    assert ours.monitor.budget.steps == steps
    assert np.linalg.norm(ours.monitor.x - x) <= 1e-6 * np.linalg.norm(x)


def test_constant_step_has_its_closed_form():
    _, trace = run({"name": "quadratic", "mu": 0.1}, sphere(0), "constant", max_steps=30)
    d = np.linspace(0.1, 1, 90)
    expected = [0.5 * d @ (100 * (1 - d) ** k) ** 2 for k in range(31)]
    np.testing.assert_allclose(trace["f"], expected, rtol=1e-12)


def test_the_two_tests_of_algorithm_1_differ_as_reported():
    setting = {"name": "quadratic", "mu": 0.99}, sphere(1e-7)
    assert run(*setting, "adaptive-l")[0].iterations + 1 == 6
    assert run(*setting, "adaptive-l-linear")[0].iterations + 1 == pytest.approx(34, abs=2)


@given(
    solver=st.sampled_from(ADAPTIVE),
    mu=st.floats(0.2, 1),
    exponent=st.floats(-5, 0),
    noise=st.sampled_from(["sphere", "bias", "against"]),
    seed=st.integers(0, 1000),
)
def test_every_step_meets_the_papers_inequality(solver, mu, exponent, noise, seed):
    problem = {"name": "quadratic", "mu": mu, "n": 10}
    record, t = run(problem, {"name": noise, "delta": 10**exponent}, solver, seed, max_steps=150)
    f, g = t["f"].to_numpy(), t["noisy_grad_norm"].to_numpy()[:-1]
    L, delta = t["L"].to_numpy()[1:], t["delta"].to_numpy()[1:]
    assert (np.diff(f) <= delta**2 / (2 * L) - g**2 / (4 * L) + 1e-13 * f[:-1]).all()
    assert (mu / 4 <= L).all()
    assert (np.diff(delta) >= 0).all()
    assert (g[1:] > math.sqrt(6) * delta[:-1]).all()  # it went on only while its rule said so
    if record.status == "converged":
        assert t["noisy_grad_norm"].iloc[-1] <= math.sqrt(6) * delta[-1]


def first_step_of_algorithm_2(**options):
    """The largest L tried on 50x² from 1, where the least Δ that passes is 2500/L − 25."""
    points, tried = [], []
    plgd.minimize(
        lambda x: points.append(x[0]) or 50 * x[0] ** 2,
        [1.0],
        jac=lambda x: 100 * x,
        method="adaptive-l-delta",
        options={"maxiter": 1, **options},
        callback=lambda x: tried.extend(points[1:]),
    )
    return max(round(50 / (1 - point), 6) for point in tried)


@pytest.mark.parametrize("tau", [1, 3, 8])
def test_tau_speeds_the_growth_of_delta(tau):
    passes = (k for k in range(20) if 2500 / 2 ** (k - 1) - 25 <= 1e-4 * 2 ** (tau * k))
    assert first_step_of_algorithm_2(tau=tau) == 2 ** (next(passes) - 1)


def test_a_known_value_error_widens_the_test_by_twice_itself():
    # At L = 64 the test misses by (2500/64 − 25)·‖s‖ = 10.99, less Δ‖s‖ = 0.01.
    assert first_step_of_algorithm_2(value_delta=5.5) == 64
    assert first_step_of_algorithm_2(value_delta=5.4) == 128


@pytest.mark.parametrize("solver", SOLVERS)
def test_exact_gradients_work(solver):
    # x₀ is 949 from a minimiser, and these two move by about this much in a step.
    options = {"adagrad-norm": {"eta": 100}, "adam": {"step": 1}}.get(solver, {})
    # At n = 9 no dᵢ is zero, and MINUIT asks for a definite Hessian.
    problem = {"name": "quadratic", "mu": 0.1, "n": 9 if solver == "minuit" else 100}
    if solver == "sgd":  # It has no stop rule of its own.
        record, _ = run(problem, sphere(0), {"name": solver, "step": 1}, rtol=1e-8)
    else:
        record, _ = run(problem, sphere(0), {"name": solver, **options})
    assert record.status == "converged"
    assert record.reached


@pytest.mark.parametrize("solver", SOLVERS)
@given(steps=st.integers(0, 6), calls=st.integers(1, 30))
def test_budgets_are_never_exceeded(solver, steps, calls):
    # Not the quadratic, which is diagonal: the default method solves that within these budgets.
    problem = {"name": "logistic", "samples": 120, "features": 40, "rank": 30}
    record, trace = run(problem, sphere(1e-9), solver, max_steps=steps, max_calls=calls)
    spent = record.f_evals + record.grad_evals
    assert record.iterations == trace["step"].iloc[-1] <= steps
    assert spent <= calls
    if record.status == "max_steps":
        assert record.iterations == steps
    else:
        assert record.status == "max_calls"
        assert spent == calls


def test_too_long_a_step_diverges_and_keeps_a_finite_point():
    record, _ = run("quadratic", sphere(1e-3), {"name": "constant", "L": 0.01})
    assert record.status == "diverged"
    assert math.isfinite(record.distance)


def test_a_solver_is_given_only_the_constants_that_it_requires():
    def supplied(solver):
        return RunBuilder(spec("quadratic", {**sphere(0.5), "value_delta": 0.1}, solver)).options

    assert supplied("constant") == {"L": 1, "delta": 0.5}
    assert supplied("adaptive-l") == {"delta": 0.5, "value_delta": 0.1, "L_min": 0.0025}
    assert supplied("adaptive-l-delta") == {"L_min": 0.0025}
    assert supplied("adaptive-lbfgs") == supplied("l-bfgs-b") == {}
    assert run("rosenbrock", sphere(0.5), "constant")[0].status == "not_applicable"


def test_adgd_follows_its_formula():
    problem = plgd.make_problem("rosenbrock")
    x, step, theta = problem.x0, 1e-6, math.inf
    for _ in range(20):
        x, old = x - step * problem.jac(x), x
        local = np.linalg.norm(x - old) / (2 * np.linalg.norm(problem.jac(x) - problem.jac(old)))
        step, previous = min(math.sqrt(1 + theta) * step, local), step
        theta = step / previous
    record, _ = run("rosenbrock", sphere(0), "adgd", max_steps=20)
    assert record.f == pytest.approx(problem.fun(x), rel=1e-9)


@pytest.mark.parametrize("options", [{}, {"momentum": 0.9}, {"momentum": 0.5, "clip": 0.7}])
def test_sgd_is_the_plain_loop(options):
    d, x, v = np.array([1.0, 0.1]), np.array([3.0, -2.0]), 0.0
    given = {"step": 0.2, "maxiter": 30, **options}
    result = plgd.minimize(
        lambda x: d @ x**2 / 2, x, method="sgd", jac=lambda x: d * x, options=given
    )
    for _ in range(30):
        g = d * x
        v = options.get("momentum", 0) * v + g * min(1, options.get("clip", np.inf) / np.hypot(*g))
        x = x - 0.2 * v
    np.testing.assert_allclose(result.x, x)
