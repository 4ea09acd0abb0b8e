"""The baselines, each against its paper's guarantee."""

import math

import numpy as np
import pytest
import scipy.optimize
from helpers import run, solved, spec, sphere
from hypothesis import given
from hypothesis import strategies as st

import plgd
from plgd._solvers.noise_tolerant_lbfgs import lbfgs_direction
from plgd._solvers.tail_average import empty_tail, with_point

QUADRATIC = {"name": "quadratic", "mu": 1e-3, "n": 20}
R = 100 * math.sqrt(18)  # from x₀ to the nearest minimiser; L is 1


@given(
    noise=st.sampled_from(["sphere", "bias", "against"]),
    exponent=st.floats(-3, 0),
    epsilon=st.floats(0.1, 100),
    seed=st.integers(0, 100),
)
def test_similar_triangles_stops_in_time_and_stays_near(noise, exponent, epsilon, seed):
    delta, L = 10**exponent, 2.0
    solver = {"name": "similar-triangles", "epsilon": epsilon}
    record, trace = run(QUADRATIC, {"name": noise, "delta": delta}, solver, seed)
    steps = record.iterations
    assert record.status == "converged"
    assert steps - 1 <= math.ceil(math.sqrt(2 * L * R**2 / epsilon))
    assert record.f <= delta**2 / L * steps + 3 * R * delta + epsilon
    assert trace["f"].iloc[-2] > 3 * R * delta + epsilon  # and no later than its rule says
    assert trace["distance"].max() <= 2 * R


@pytest.mark.parametrize(
    ("solver", "constant"),
    [("similar-triangles", 4), ({"name": "accelerated", "restart": False}, 4)],
)
def test_accelerated_methods_have_the_optimal_rate(solver, constant):
    trace = run(QUADRATIC, sphere(0), solver, max_steps=300)[1][1:]
    bound = constant * R**2 / trace["step"] ** 2
    assert (trace["f"] <= bound).all()
    slow = {"name": "quadratic", "mu": 1e-3, "n": 2}
    assert run(slow, sphere(0), solver, max_steps=300)[0].f < 0.1 * (
        run(slow, sphere(0), "constant", max_steps=300)[0].f
    )


def test_restarts_make_the_steps_grow_as_the_root_of_the_condition():
    def steps(mu, **options):
        problem = {"name": "quadratic", "mu": mu, "n": 9}
        return run(problem, sphere(0), {"name": "accelerated", **options})[0].iterations

    assert 4 < steps(1e-4) / steps(1e-2) < 15
    assert steps(1e-4) < steps(1e-4, restart=False)


def test_adagrad_norm_meets_its_bound_on_regret():
    """For convex f, Σ (fₖ − f*) ≤ (D²/(2η) + η)·√Σ‖gₖ‖², where D bounds ‖xₖ − x*‖."""
    trace = run(QUADRATIC, sphere(0), {"name": "adagrad-norm", "eta": 100}, max_steps=500)[1]
    b = np.sqrt((trace["grad_norm"] ** 2).cumsum())
    assert (trace["f"].cumsum() <= (R**2 / 200 + 100) * b).all()
    assert trace["distance"][1] == pytest.approx(100)
    points = [np.array([3.0])]
    plgd.minimize(
        lambda x: x @ x / 2, [3], (), "adagrad-norm", lambda x: x, callback=points.append, tol=0.1
    )
    assert np.ravel(points[:3]) == pytest.approx([3, 2, 2 - 2 / math.sqrt(13)])


def test_averaged_sgd_has_the_least_variance_that_polyak_and_juditsky_prove(own):
    """E[f − f*] tends to tr(H⁻¹Σ)/(2N), for the noise's covariance Σ."""
    body = """
        d = np.linspace(0.5, 1, 8)
        return plgd.Problem(lambda x: d @ x**2 / 2, lambda x: d * x, np.zeros(8), L=1)
    """
    outcomes = solved(spec(own(body, ""), sphere(1), "averaged-sgd", max_steps=600), range(40))
    least = np.mean(1 / np.linspace(0.5, 1, 8)) / (2 * 600)
    assert np.mean([o.record.f for o in outcomes]) == pytest.approx(least, rel=0.25)


def test_the_two_loops_give_scipys_direction():
    rng = np.random.default_rng(0)
    s, g = rng.standard_normal((4, 7)), rng.standard_normal(7)
    y = s * np.linspace(1, 9, 7)
    scale = s[-1] @ y[-1] / (y[-1] @ y[-1])  # SciPy's product starts from the identity
    theirs = scale * scipy.optimize.LbfgsInvHessProduct(s, scale * y).matvec(g)
    np.testing.assert_allclose(lbfgs_direction(list(zip(s, y, strict=True)), g), -theirs)


@pytest.mark.parametrize("seed", range(3))
def test_lengthened_pairs_keep_their_curvature_under_noise(seed, monkeypatch):
    """Their Lemma: with c₃ = 1/2, a pair's sᵀy/sᵀs is within [3μ/5, 3L], as it clears the noise."""
    seen = []

    def spy(pairs, g):
        seen.extend(s @ y / (s @ s) for s, y in pairs)
        return lbfgs_direction(pairs, g)

    monkeypatch.setattr("plgd._solvers.noise_tolerant_lbfgs.lbfgs_direction", spy)
    problem, noise = {"name": "quadratic", "n": 9}, sphere(0.1) | {"value_delta": 1e-6}
    solver = {"name": "noise-tolerant-lbfgs", "stop_factor": 0}
    record, _ = run(problem, noise, solver, seed, max_steps=60)
    assert 0.6 * 0.01 <= min(seen) < max(seen) <= 3
    assert record.grad_norm <= 0.1


def test_the_tail_average_is_the_mean_of_the_last_half():
    points = np.random.default_rng(0).standard_normal((256, 2))
    tail = empty_tail(np.full(2, 1e6))
    for count, point in enumerate(points, start=1):
        tail = with_point(tail, point)
        if count.bit_count() == 1:  # Between the powers of two, a block's mean stands in.
            np.testing.assert_allclose(tail.mean, points[count // 2 : count].mean(axis=0))
    tail = empty_tail(np.zeros(1))
    for count in range(1, 1000):
        tail = with_point(tail, np.full(1, float(count)))
        assert 0.7 * count <= tail.mean[0] <= 0.75 * count + 0.5


def test_adam_takes_scikit_learns_steps():
    from sklearn.neural_network._stochastic_optimizers import AdamOptimizer

    problem = plgd.make_problem("rosenbrock")
    x = problem.x0.copy()
    theirs = AdamOptimizer([x], learning_rate_init=0.05, epsilon=1e-30)
    for _ in range(40):
        theirs.update_params([x], [problem.jac(x)])
    options = {"step": 0.05, "epsilon": 1e-30, "tail": False, "maxiter": 40}
    ours = plgd.minimize(problem.fun, problem.x0, jac=problem.jac, method="adam", options=options)
    np.testing.assert_allclose(ours.x, x, rtol=1e-10)
