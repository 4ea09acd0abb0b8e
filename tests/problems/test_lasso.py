"""The lasso's own method, against scikit-learn and linear programming, in any units."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import study_in_process
from scipy.optimize import linprog, minimize
from scipy.sparse import csr_array
from sklearn.linear_model import Lasso, LogisticRegression

import plgd
from plgd._cli import main
from plgd._problems.lasso import lasso_iterates
from plgd._problems.row_loss import RowLoss


def least_by_scikit_learn(Z, y, weights, logistic):
    """It has one penalty for all, so each centred column is divided by its weight."""
    Z = (Z - Z.mean(axis=0)) / weights
    if logistic:
        shared = {"solver": "saga", "tol": 1e-9, "max_iter": 3000, "random_state": 0}
        model = LogisticRegression(C=1 / len(y), l1_ratio=1, **shared).fit(Z, y)
        loss = np.logaddexp(0, -y * model.decision_function(Z)).mean()
    else:
        model = Lasso(alpha=1, tol=1e-12, max_iter=10**5).fit(Z, y)
        loss = np.mean((model.predict(Z) - y) ** 2) / 2
    return loss + np.abs(model.coef_).sum()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("logistic", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_the_least_value_is_found_in_any_units_and_every_gap_bounds_it(seed, logistic):
    rng = np.random.default_rng(seed)
    rows, columns = rng.choice([12, 40, 150]), rng.choice([1, 4, 25])
    # Sixteenths stay exact under the offsets and the units.
    Z = np.round(16 * (rng.standard_normal((rows, columns)) + rng.standard_normal((rows, 1)))) / 16
    Z *= rng.random(Z.shape) < rng.choice([0.3, 1])
    y = np.round(16 * (Z @ rng.standard_normal(columns) + rng.standard_normal(rows))) / 16
    y = np.where(y > np.median(y), 1.0, -1.0) if logistic else y
    units = 2.0 ** (rng.integers(-40, 40) + rng.choice([0, 2, 20]) * rng.integers(-1, 2, columns))
    offsets = np.round(10 ** rng.uniform(0, 9, columns)) * (rng.random(columns) < 0.5)
    l1 = 10 ** rng.uniform(-3, -0.5) * np.median(units)
    X = np.column_stack(((Z + offsets) * units, np.ones(rows)))
    labels = y if logistic else y + rng.choice([0, 1e9])
    loss = RowLoss(csr_array(X) if seed % 2 else X, labels, np.zeros(columns + 1), logistic)

    points = list(lasso_iterates(loss, np.append(np.full(columns, l1), 0.0)))
    least = least_by_scikit_learn(Z, y, l1 / units, logistic)
    assert points[-1].is_solved
    assert all(point.f - point.gap <= least * (1 + 1e-12) for point in points)
    assert points[-1].f <= least * (1 + 1e-9)  # It can be lower, where scikit-learn stops short.
    x = points[-1].x
    assert loss.value(x) + l1 * np.abs(x[:-1]).sum() == pytest.approx(points[-1].f, rel=1e-5)


def test_a_wide_lasso_with_a_tiny_penalty_is_basis_pursuit():
    rng, l1 = np.random.default_rng(0), 1e-9
    X, y = rng.standard_normal((30, 200)), rng.standard_normal(30)
    *_, last = lasso_iterates(RowLoss(X, y, np.zeros(200), False), np.full(200, l1))
    assert last.f == pytest.approx(l1 * linprog(np.ones(400), A_eq=np.c_[X, -X], b_eq=y).fun)
    assert np.count_nonzero(last.x) == 30


def test_a_working_set_too_large_to_factor_gives_the_same_minimum(monkeypatch):
    rng = np.random.default_rng(0)
    X, y = csr_array(rng.random((300, 200)) * (rng.random((300, 200)) < 0.1)), rng.random(300)
    monkeypatch.setattr("plgd._problems.orthant._MOST_FACTORED", 5)
    *_, last = lasso_iterates(RowLoss(X, y, np.zeros(200), False), np.full(200, 1e-3))
    assert last.is_solved
    expected = Lasso(alpha=1e-3, fit_intercept=False, tol=1e-12).fit(X.toarray(), y).coef_
    np.testing.assert_allclose(last.x, expected, atol=1e-6)


@pytest.fixture
def times(tmp_path):
    """A table with a column of Unix times, and its least f with l1 = 0.01."""
    x = np.array([1.0, 2, -1, 0, 3])
    table = pd.DataFrame({"time": 1_700_000_000 + 86_400 * np.arange(5), "x": x, "y": 2 * x})
    table.to_csv(tmp_path / "d.csv", index=False)
    least = least_by_scikit_learn(table[["time", "x"]].to_numpy(), 2 * x, 0.01, False)
    return str(tmp_path / "d.csv"), least


def test_plgd_solve_certifies_its_fit_and_keeps_to_a_budget(times, tmp_path, capsys):
    command = ["solve", "least-squares", "--data", times[0], "--label", "y", "--intercept"]
    command += ["--l1", "0.01", "--json", "--trace", str(tmp_path / "t.parquet")]
    assert main(command) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["fun"] == pytest.approx(times[1])
    assert result["gap_estimate"] < 1e-9 * result["fun"]
    assert plgd.read_trace(tmp_path / "t.parquet")["f"].iloc[-1] == pytest.approx(times[1])
    assert main([*command, "--max-steps", "1"]) == 1
    result = json.loads(capsys.readouterr().out)
    assert result["fun"] - result["gap_estimate"] <= times[1] < result["fun"]


OWN = """
import numpy as np, plgd

def unscaled():
    x = np.array([1.0, 2, -1, 0, 3])
    A = np.column_stack((1.7e9 + 86_400 * np.arange(5), x))
    return plgd.Problem(
        lambda w: np.mean((A @ w - 2 * x) ** 2) / 2, lambda w: (A @ w - 2 * x) @ A / 5, np.zeros(2),
        penalty=lambda w: 0.01 * np.abs(w).sum(),
        prox=lambda v, step: v - np.clip(v, -0.01 * step, 0.01 * step),
    )

def undefined_outside():
    rng = np.random.default_rng(0)
    A = rng.random((40, 20))
    b = rng.poisson(A @ (3 * rng.random(20) * (rng.random(20) < 0.4))) + 1.0
    return plgd.Problem(
        lambda x: np.sum((A @ x - b) ** 2) / 2 + np.sum(x**1.5),
        lambda x: (A @ x - b) @ A + 1.5 * np.sqrt(x), np.ones(20),
        penalty=lambda x: 0.0 if x.min() >= 0 else np.inf, prox=lambda v, step: np.maximum(v, 0),
    )
"""


def first_run(folder, problem):
    experiment = {"problems": problem, "solvers": "proximal-gradient"}
    study_in_process(folder, {"seeds": 1, "max_steps": 20, "experiments": [experiment]})
    return plgd.read_study(folder).runs.iloc[0]


def test_a_study_takes_a_lassos_f_star_from_the_certified_solve(times, tmp_path):
    problem = {"name": "least-squares", "data": times[0], "label": "y", "intercept": True}
    run = first_run(tmp_path, problem | {"l1": 0.01})
    assert run["f_star"] == pytest.approx(times[1])
    assert 0 < run["f_star_uncertainty"] < 1e-9


def test_f_star_with_an_own_prox_is_right_or_as_uncertain_as_it_is(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    run = first_run(tmp_path / "a", {"name": "unscaled", "file": str(tmp_path / "own.py")})
    assert run["f_star"] - run["f_star_uncertainty"] <= 0.02  # This is f at w = (0, 2).
    run = first_run(tmp_path / "b", {"name": "undefined_outside", "file": str(tmp_path / "own.py")})
    exec(OWN, names := {})
    own = names["undefined_outside"]()
    least = minimize(own.fun, own.x0, jac=own.jac, bounds=[(0, None)] * 20, tol=1e-15).fun
    assert run["f_star"] == pytest.approx(least)
    assert 0 < run["f_star_uncertainty"] < 1e-6 * least
