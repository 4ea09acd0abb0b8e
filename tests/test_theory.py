import math

import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st

import plgd
from plgd.theory import theorem1, theorem2

RUNS = {
    "mu": st.floats(0.1, 1),
    "exponent": st.floats(-6, -1),
    "seed": st.integers(0, 1000),
}


def assert_converged_within(record, bounds):
    assert record.status == "converged"
    assert record.iterations <= bounds.steps
    assert record.f <= bounds.gap
    assert record.distance <= bounds.distance
    assert record.f_evals - 1 <= bounds.f_calls


def test_theorem_1_by_hand():
    # μ·gap0/Δ² = e², and γ = 8.
    gap0 = 2 * math.e**2
    bounds = theorem1(L=1.0625, mu=0.5, delta=1, gap0=gap0, L_min=1.0625 / 8, L0=1.0625 / 4)
    distance = 16 * math.sqrt(32 + 68) * 2 + 32 * math.sqrt(8.5 * gap0)
    assert bounds.steps in (34, 35)  # 17·2, give or take the logarithm's rounding
    assert bounds.gap == pytest.approx(10)
    assert bounds.distance == pytest.approx(distance)
    assert bounds.f_calls == pytest.approx(2 * bounds.steps + 3)


def test_theorem_2_by_hand():
    # Δ_max = 8, L_max = 2, γ = 8, and μ·gap0/(4Δ_max²) = 10.
    bounds = theorem2(L=1, mu=1, delta=1, gap0=2560, L_min=0.25, delta_min=0.5)
    distance = 64 * math.sqrt(32 + 32) * math.log(10) + 16 * math.sqrt(16 * 2560)
    assert bounds.steps == 37
    assert bounds.gap == pytest.approx(320)
    assert bounds.distance == pytest.approx(distance)
    assert bounds.f_calls == pytest.approx(37 * 6)


def test_edges():
    constants = {"L": 1, "mu": 1, "L_min": 1}
    assert theorem1(**constants, delta=0, gap0=1).steps == math.inf
    at_minimum = theorem2(**constants, delta=1, gap0=0)
    assert at_minimum.steps == 0
    assert at_minimum.distance == 0
    with pytest.raises(plgd.InputError, match="delta must be finite and at least 0"):
        theorem1(**constants, delta=-1, gap0=1)


@given(**RUNS, noise=st.sampled_from(["sphere", "bias", "against"]), noisy_values=st.booleans())
def test_algorithm_1_keeps_within_theorem_1(mu, exponent, seed, noise, noisy_values):
    delta = 10**exponent
    noise = {"name": noise, "delta": delta, "value_delta": delta**2 / 16 if noisy_values else 0.0}
    solver = {"name": "adaptive-l", "stop_factor": 2}
    r, _ = run({"name": "quadratic", "mu": mu, "n": 20}, noise, solver, seed)
    bounds = theorem1(
        L=1, mu=mu, delta=delta, gap0=r.first_f, L_min=mu / 4, steps_taken=r.iterations
    )
    assert_converged_within(r, bounds)


@given(**RUNS)
def test_algorithm_2_keeps_within_theorem_2(mu, exponent, seed):
    delta = 10**exponent
    # Δ_min = Δ ensures max Δ_j ≥ Δ, which the theorem needs, and makes its bounds the tightest.
    solver = {"name": "adaptive-l-delta", "stop_factor": 2, "delta_min": delta}
    problem = {"name": "quadratic", "mu": mu, "n": 20}
    r, _ = run(problem, {"name": "sphere", "delta": delta}, solver, seed)
    constants = {"L": 1, "mu": mu, "delta": delta, "gap0": r.first_f, "L_min": mu / 4}
    bounds = theorem2(**constants, delta_min=delta, largest_estimate=r.noise_level)
    assert_converged_within(r, bounds)
