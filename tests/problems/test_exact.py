import baseline
import numpy as np
import pytest
import scipy.optimize
from helpers import SMALL, part

import plgd
from plgd._problems import PROBLEMS


@pytest.mark.parametrize("name", SMALL)
def test_gradient_matches_central_differences(name):
    problem = plgd.make_problem(name, **SMALL[name])
    x = np.random.default_rng(0).standard_normal(len(problem.x0))
    steps = 1e-6 * np.eye(x.size)
    differences = [(problem.fun(x + step) - problem.fun(x - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(problem.jac(x), differences, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "parameters", "L", "condition", "f0", "g0"),
    [
        ("quadratic", {"mu": 0.01}, 1, 100, 227250, 551.9799398),
        ("logistic", {}, 1.579445069, None, 0.9589573550, 0.9515626993),
        ("trig", {"m": 8}, 416.2513799, 213823.4, 25.07018975, 28.19771861),
        ("trig", {"m": 32}, 5899.692850, 5049203, 923.8608209, 911.2227027),
        ("trig", {"m": 128}, 93263.20305, 7.694876e8, 2523.183585, 3761.837711),
    ],
)
def test_default_instances_are_the_papers(name, parameters, L, condition, f0, g0):
    objective = PROBLEMS[name](**parameters)
    properties = objective.build()
    x0 = properties.x0
    assert properties.L == pytest.approx(L, rel=1e-9)  # noqa: SIM300
    assert objective.value(x0) == pytest.approx(f0, rel=1e-9)
    assert np.linalg.norm(objective.gradient(x0)) == pytest.approx(g0, rel=1e-9)
    assert properties.mu == (condition and pytest.approx(properties.L / condition, rel=1e-6))

    # The baseline walks the whole random stream, where plgd starts from stored states.
    transcribed = baseline.instance(name, **parameters)
    x = np.random.default_rng(1).standard_normal(properties.x0.size)
    assert objective.value(x) == pytest.approx(transcribed.value(x), rel=1e-12)
    np.testing.assert_allclose(
        objective.gradient(x), transcribed.gradient(x), rtol=1e-9, atol=1e-13
    )


def test_rosenbrock_is_scipys():
    problem, x = plgd.make_problem("rosenbrock", n=7), np.linspace(-1, 2, 7)
    assert problem.fun(x) == pytest.approx(scipy.optimize.rosen(x))
    np.testing.assert_allclose(problem.jac(x), scipy.optimize.rosen_der(x))


def test_nesterov_skokov_starts_at_1_and_has_its_minimum_at_ones():
    problem = plgd.make_problem("nesterov-skokov", n=6)
    assert problem.fun(problem.x0) == 1
    assert problem.fun(np.ones(6)) == 0


@pytest.mark.parametrize("name", ["quadratic", "least-squares", "logistic", "trig"])
def test_stated_constants_hold(name):
    problem, rng = plgd.make_problem(name, **SMALL[name]), np.random.default_rng(2)
    for x, y in rng.standard_normal((50, 2, len(problem.x0))):
        g = problem.jac(x)
        assert np.linalg.norm(g - problem.jac(y)) <= problem.L * np.linalg.norm(x - y)
        if problem.mu:
            assert 0 <= problem.fun(x) - problem.f_star <= g @ g / (2 * problem.mu)


def test_least_squares_is_rank_deficient_and_knows_its_least_value():
    problem = plgd.make_problem("least-squares", **SMALL["least-squares"])
    g0 = problem.jac(np.zeros(9))
    hessian = np.array([problem.jac(e) - g0 for e in np.eye(9)])
    assert np.linalg.matrix_rank(hessian, tol=1e-10) == 3
    best = np.linalg.lstsq(hessian, -g0, rcond=1e-10)[0]
    assert problem.fun(best) == pytest.approx(problem.f_star, rel=1e-10)


def test_instance_seed_gives_another_instance():
    values = {plgd.make_problem("trig", instance_seed=s).fun(np.ones(256)) for s in (1, 2, 3)}
    assert len(values) == 3


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"name": "trig", "m": 200}, "at most n/2"),
        ({"name": "trig", "n": 10**6}, "past the limit"),
        ({"name": "quadratic", "n": 10**9}, "at most 10,000,000"),
        ({"name": "logistic", "samples": 10**10}, "past the limit"),
        ({"name": "logistic", "features": 10}, "rank must be"),
        ({"name": "logistic", "label": "y"}, "data must name one"),
        ({"name": "cutest", "id": "ROSENBRO"}, "nearest is 'ROSENBR'"),
    ],
)
def test_impossible_instances_are_refused_before_building(entry, message):
    with pytest.raises(plgd.InputError, match=message):
        part("problem", entry)
