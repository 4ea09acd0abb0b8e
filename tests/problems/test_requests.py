"""The built-in problems that take requests, charge their work, or hold rows out."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import scipy.integrate
import scipy.optimize
from helpers import SMALL, part, run, sphere

import plgd
from plgd._problems import PROBLEMS


def charged(function, x, **request):
    costs = Counter()
    return function(x, charge=lambda **amounts: costs.update(amounts), **request), costs


@pytest.mark.parametrize(
    ("name", "parameters", "loose", "tight"),
    [
        ("ode", {}, 1e-2, 1e-7),
        ("gaussian-process", {"probes": 3000}, 0.5, 1e-6),
        ("hyperparameters", {}, 0.1, 1e-9),
        ("pde", {}, 0.3, 1e-9),
        ("minibatch", {}, 0.2, 1e-3),
        ("circuit", {}, 0.1, 1e-4),
    ],
)
def test_a_tighter_tolerance_costs_more_and_errs_less(name, parameters, loose, tight):
    problem = plgd.make_problem(name, **parameters)
    x = problem.x0 + 0.05
    (g, cheap), (better, dear) = (
        charged(problem.inexact_jac, x, tol=tol) for tol in (loose, tight)
    )
    assert np.linalg.norm(better - problem.jac(x)) < np.linalg.norm(g - problem.jac(x)) / 3
    assert 0 < cheap["inner"] < dear["inner"]
    assert charged(problem.inexact_fun, x, tol=tight)[1]["inner"] > 0


def test_the_ode_charges_scipys_count_of_evaluations(monkeypatch):
    counts, solve_ivp = [], scipy.integrate.solve_ivp

    def counted(*arguments, **options):
        counts.append(found := solve_ivp(*arguments, **options))
        return found

    monkeypatch.setattr(scipy.integrate, "solve_ivp", counted)
    problem = plgd.make_problem("ode")
    assert charged(problem.inexact_fun, problem.x0)[1]["inner"] == counts[0].nfev
    assert charged(problem.inexact_jac, problem.x0)[1]["inner"] == 5 * counts[1].nfev


def test_the_rows_of_a_minibatch_add_up_to_the_gradient():
    problem = plgd.make_problem("minibatch", holdout=0.25)
    x, rows = problem.x0 + 0.1, problem.constants["rows"]
    parts = [charged(problem.inexact_jac, x, rows=part) for part in np.split(np.arange(rows), 4)]
    np.testing.assert_allclose(np.mean([g for g, _ in parts], axis=0), problem.jac(x))
    assert parts[0][1] == {"inner": 768, "epochs": 0.25}
    for bad in ([], [rows], [0.5], "all"):
        with pytest.raises(plgd.InputError, match="indices below 3,072"):
            problem.inexact_jac(x, rows=bad)


def test_the_workers_gradients_average_to_the_whole():
    problem = plgd.make_problem("distributed", workers=3, n=6)
    x = np.arange(6.0)
    np.testing.assert_allclose(
        np.mean([problem.jac(x, worker=i) for i in range(3)], axis=0), problem.jac(x)
    )
    assert scipy.optimize.minimize(problem.fun, x, jac=problem.jac, tol=1e-12).fun == pytest.approx(
        problem.f_star
    )
    with pytest.raises(plgd.InputError, match="from 0 to 2"):
        problem.jac(x, worker=3)


def test_a_built_in_problem_keeps_its_requests_inside_a_users_own(own):
    problem = own("return plgd.make_problem('minibatch')", "", file="wrapped.py")
    record, _ = run(
        problem,
        sphere(0),
        own("yield oracle.gradient(x, rows=range(rows // 2))", "oracle, x, rows"),
    )
    assert record.costs["epochs"] == 0.5


@pytest.mark.parametrize("scale", [False, True])
def test_held_out_rows_judge_a_fit_and_have_no_part_in_it(tmp_path, scale):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(5, 3, (40, 3)), columns=["u", "v", "y"])
    table.to_csv(tmp_path / "t.csv", index=False)
    problem = plgd.make_problem(
        "least-squares",
        data=tmp_path / "t.csv",
        label="y",
        intercept=True,
        scale=scale,
        holdout=0.25,
    )
    test, train = np.split(np.random.default_rng(1).permutation(40), [10])
    X, y = np.column_stack((table[["u", "v"]], np.ones(40))), table["y"].to_numpy()
    residuals = X @ np.linalg.lstsq(X[train], y[train])[0] - y
    x = scipy.optimize.minimize(problem.fun, problem.x0, jac=problem.jac, tol=1e-12).x
    assert problem.f_star == pytest.approx(np.mean(residuals[train] ** 2) / 2)
    assert problem.metrics["test_loss"](x) == pytest.approx(np.mean(residuals[test] ** 2) / 2)


def test_a_classifier_is_a_coin_at_zero_and_better_once_fitted():
    problem = {"name": "logistic", "samples": 300, "features": 9, "rank": 3, "holdout": 0.3}
    assert (
        plgd.make_problem(problem.pop("name"), **problem).metrics["test_accuracy"](np.zeros(9))
        == 0.5
    )
    record, _ = run({"name": "logistic", **problem}, sphere(0), "bfgs")
    assert record.metrics["test_accuracy"] > 0.9
    with pytest.raises(plgd.InputError, match="leaves 3 of 300 rows"):
        plgd.make_problem("logistic", **problem | {"holdout": 0.99})


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_declares_the_costs_that_it_charges(name):
    entry = {"name": name, **SMALL.get(name, {})}
    record, _ = run(entry, sphere(0), "adgd", max_steps=1, limited_cost="epochs")
    assert set(record.costs or ()) == set(part("problem", entry).capabilities.costs)
