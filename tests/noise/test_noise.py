from types import SimpleNamespace

import numpy as np
import pytest
import scipy.stats
from helpers import judged, run, spec, sphere

from plgd._noise import NOISE_MODELS
from plgd._run.builder import RunBuilder

QUADRATIC = {"name": "quadratic", "n": 12}
X = np.linspace(1, 3, 12)


def oracle_and_truth(noise, seed=0):
    builder = RunBuilder(spec(QUADRATIC, noise, "adaptive-l-delta"))
    return builder.build_run(seed, traced=False).oracle, builder.instance.objective


def errors(noise, count=3):
    oracle, truth = oracle_and_truth(noise)
    return np.array([oracle.gradient(X) - truth.gradient(X) for _ in range(count)])


def test_directions_are_uniform_on_the_sphere():
    # Archimedes: in three dimensions, the height along any axis is uniform.
    builder = RunBuilder(spec({"name": "quadratic", "n": 3}, sphere(1.0), "constant"))
    oracle = builder.build_run(0, traced=False).oracle
    points = np.array([oracle.gradient(np.zeros(3)) for _ in range(5000)])
    for axis in (*np.eye(3), np.ones(3) / np.sqrt(3)):
        assert scipy.stats.kstest(points @ axis, "uniform", (-1, 2)).pvalue > 1e-3


@pytest.mark.parametrize(("name", "distinct"), [("sphere", 3), ("bias", 1), ("against", 1)])
def test_set_errors_have_length_delta(name, distinct):
    found = errors({"name": name, "delta": 0.25})
    np.testing.assert_allclose(np.linalg.norm(found, axis=1), 0.25)
    assert len(np.unique(found, axis=0)) == distinct


def test_against_and_relative_follow_the_gradient():
    g = oracle_and_truth("value")[1].gradient(X)
    np.testing.assert_allclose(
        errors({"name": "against", "delta": 2})[0], -2 * g / np.linalg.norm(g)
    )
    lengths = np.linalg.norm(errors({"name": "relative", "ratio": 0.3}), axis=1)
    np.testing.assert_allclose(lengths, 0.3 * np.linalg.norm(g))


def test_value_noise_is_uniform_and_leaves_the_gradient_noise_alone():
    noise = {**sphere(1.0), "value_delta": 0.5}
    oracle, truth = oracle_and_truth(noise)
    off = [oracle.value(X) - truth.value(X) for _ in range(1000)]
    assert scipy.stats.kstest(off, "uniform", (-0.5, 1)).pvalue > 1e-3
    np.testing.assert_array_equal(oracle.gradient(X), oracle_and_truth(noise)[0].gradient(X))
    assert oracle.budget.f_evals == 1000
    assert oracle.budget.grad_evals == 1


def test_finite_differences_have_their_closed_form_error():
    diagonal = oracle_and_truth("value")[1].diagonal
    forward = {"name": "finite-differences", "step": 1e-3}
    np.testing.assert_allclose(errors(forward)[0], 0.5e-3 * X * diagonal, atol=1e-10)
    np.testing.assert_allclose(errors({**forward, "central": True})[0], 0, atol=1e-10)


@pytest.mark.parametrize(("bits", "kind"), [(24, np.float32), (11, np.float16)])
def test_rounding_is_numpys(bits, kind):
    oracle, truth = oracle_and_truth({"name": "rounding", "bits": bits})
    rounded = X.astype(kind).astype(float)
    np.testing.assert_array_equal(oracle.gradient(X), truth.gradient(rounded).astype(kind))
    assert oracle.value(X) == kind(truth.value(rounded))


def test_the_trace_stores_an_error_that_nobody_set():
    record, trace = run(QUADRATIC, {"name": "finite-differences", "step": 1e-3}, "adaptive-l-delta")
    expected = 0.5e-3 * 100 * np.linalg.norm(oracle_and_truth("value")[1].diagonal)
    assert trace["grad_error"][0] == pytest.approx(expected, rel=1e-6)
    assert record.grad_error == trace["grad_error"].iloc[-1] < expected


def errors_of(noise, count=400):
    return oracle_and_truth(noise)[1].gradient(X), errors(noise, count)


def test_top_k_keeps_the_largest_entries():
    g, errors = errors_of({"name": "top-k", "share": 0.25}, 1)
    kept = np.flatnonzero(g + errors[0])
    assert set(kept) == set(np.argsort(-g)[:3])
    assert not errors[0][kept].any()


def test_quantising_is_unbiased_and_within_qsgds_variance():
    g, errors = errors_of({"name": "quantise", "levels": 4})
    size = np.linalg.norm(g)
    steps = (g + errors) / (size / 4)
    np.testing.assert_allclose(steps, steps.round(), atol=1e-12)
    assert np.abs(errors.mean(0)).max() < 4 * (size / 8) / np.sqrt(len(errors))
    assert (errors**2).sum(1).mean() <= min(g.size / 16, np.sqrt(g.size) / 4) * size**2


def test_composite_error_has_both_parts():
    g, errors = errors_of({"name": "composite", "delta": 0.5, "ratio": 0.2}, 5)
    np.testing.assert_allclose(np.linalg.norm(errors, axis=1), 0.5 + 0.2 * np.linalg.norm(g))


def test_noise_by_coordinate_spans_its_decades():
    _, errors = errors_of({"name": "by-coordinate", "delta": 0.5, "decades": 2})
    np.testing.assert_allclose(np.linalg.norm(errors, axis=1), 0.5)
    assert np.median(np.abs(errors[:, 0] / errors[:, -1])) == pytest.approx(100, rel=0.25)


def test_the_worst_relative_error_points_against_the_gradient():
    g = oracle_and_truth("value")[1].gradient(X)
    np.testing.assert_allclose(
        errors({"name": "relative", "ratio": 0.3, "against": True}), [-0.3 * g] * 3
    )


@pytest.mark.parametrize(
    ("name", "options", "law"),
    [
        ("gaussian", {}, scipy.stats.norm()),
        ("student-t", {}, scipy.stats.t(3, scale=3**-0.5)),
        ("student-t", {"freedom": 1.5}, scipy.stats.t(1.5)),
    ],
)
def test_each_coordinate_of_an_unbounded_error_has_its_law(name, options, law):
    noise, flat = NOISE_MODELS[name](delta=0.3, **options), SimpleNamespace(gradient=np.zeros_like)
    errors = np.ravel([noise.gradient(flat, np.zeros(9)) for _ in range(2000)])
    assert scipy.stats.kstest(errors / 0.1, law.cdf).statistic < 0.015


def test_no_theorem_is_audited_without_a_bound_on_the_error(tmp_path):
    noise = {"name": ["sphere", "gaussian", "student-t"], "delta": 0.01}
    verdicts, _ = judged(
        tmp_path, {"problems": "quadratic", "noise": noise, "solvers": "adaptive-l"}
    )
    assert set(verdicts.theorem_audit["setting"]) == {"quadratic, sphere delta=0.01"}
