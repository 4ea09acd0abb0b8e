"""Minibatches of a regression's rows, from generated, dense and sparse data."""

import numpy as np
import pandas as pd
import pytest
from helpers import run, solved, spec, sphere, study_in_process
from scipy.special import expit
from sklearn.datasets import dump_svmlight_file

import plgd

RNG = np.random.default_rng(0)
X = RNG.standard_normal((40, 30)) * (RNG.random((40, 30)) < 0.1)
X[:30] += np.eye(30)
Y = np.where(RNG.random(40) < 0.5, 1.0, -1.0)
every_loss = pytest.mark.parametrize("name", ["logistic", "least-squares"])


@pytest.fixture(params=["dense", "sparse"])
def data(request, tmp_path):
    if request.param == "sparse":
        dump_svmlight_file(X, Y, str(tmp_path / "d.svm"), zero_based=False)
        return {"data": str(tmp_path / "d.svm"), "l2": 0.1}
    pd.DataFrame(X).add_prefix("x").assign(y=Y).to_csv(tmp_path / "d.csv", index=False)
    return {"data": str(tmp_path / "d.csv"), "label": "y", "l2": 0.1}


@every_loss
@pytest.mark.parametrize("rows", [[3, 3, 17], 5, slice(10, 20), np.arange(40) % 3 == 0, None])
def test_rows_give_their_mean_loss_and_the_whole_penalty(name, data, rows):
    problem, x, charged = plgd.make_problem(name, **data), np.cos(np.arange(30)), {}
    chosen = np.atleast_1d(np.arange(40)[slice(None) if rows is None else rows])
    scores, y = X[chosen] @ x, Y[chosen]
    losses, slopes = (scores - y) ** 2 / 2, scores - y
    if name == "logistic":
        losses, slopes = np.logaddexp(0, -y * scores), -y * expit(-y * scores)
    value = problem.fun(x, rows=rows, charge=lambda **amounts: charged.update(amounts))
    assert value == pytest.approx(losses.mean() + 0.05 * x @ x)
    np.testing.assert_allclose(problem.jac(x, rows=rows), slopes @ X[chosen] / y.size + 0.1 * x)
    assert charged == {"epochs": y.size / 40}
    assert problem.constants == {"rows": 40}


@every_loss
def test_the_rows_of_generated_data_average_to_the_whole(name):
    problem = plgd.make_problem(name, samples=50, features=8, rank=4, holdout=0.2)
    parts = [problem.jac(problem.x0 + 1, rows=slice(i, i + 10)) for i in range(0, 40, 10)]
    np.testing.assert_allclose(np.mean(parts, axis=0), problem.jac(problem.x0 + 1), atol=1e-12)


@pytest.mark.parametrize("rows", [[], [40], [0.5], "all", [[1, 2]]])
def test_bad_rows_are_refused(data, rows):
    problem = plgd.make_problem("logistic", **data)
    with pytest.raises(plgd.InputError, match="indices below 40"):
        problem.jac(problem.x0, rows=rows)


@every_loss
def test_a_whole_call_is_an_epoch_and_changes_no_number(name, workdir):
    problem = {"name": name, "samples": 50, "features": 8, "rank": 4}
    plain, _ = run(problem, sphere(1e-3), "adaptive-l")
    assert spec(problem, sphere(1e-3), "adaptive-l", compiled=True).compiles()
    experiment = {"problems": problem, "noise": sphere(1e-3), "solvers": "adaptive-l"}
    study_in_process(workdir, {"seeds": 1, "cost": "epochs", "experiments": [experiment]})
    (row,) = plgd.read_study(workdir).runs.itertuples()
    assert plain.costs is None
    assert row.epochs == row.calls == plain.f_evals + plain.grad_evals
    assert row.f == pytest.approx(plain.f, rel=1e-15)


BOTH = """
while True:
    f, g = oracle.value_and_gradient(x, **({"rows": [1, 2, 3, 4]} if ask else {}))
    yield x, {"seen_f": f, "seen_g": g[0]}
"""


def test_a_value_and_a_gradient_are_charged_for_their_rows_once(own, data):
    solver = own(BOTH, "oracle, x, ask=True")
    record, _ = run(
        {"name": "logistic", **data}, sphere(0), solver, limited_cost="epochs", max_cost=2
    )
    assert record.iterations == record.f_evals == record.grad_evals == 20
    assert record.costs == {"epochs": pytest.approx(2)}
    assert record.charged_for_values == ["epochs"]


def test_a_value_and_a_gradient_come_from_one_fresh_sample(own):
    body = """
    def draw(x, rng, charge, price=1):
        charge(work=price)
        return rng.random()
    jac = lambda x, rng, charge: [draw(x, rng, charge, price=5)]
    return plgd.Problem(lambda x: x[0], np.ones_like, [0], inexact_fun=draw, inexact_jac=jac)
    """
    problem, solver = own(body, "", file="problem.py"), own(BOTH, "oracle, x, ask=False")
    (outcome,) = solved(spec(problem, sphere(0), solver, max_steps=10), [0])
    values, gradients = (outcome.extra_columns[name][1:] for name in ("seen_f", "seen_g"))
    assert values.tolist() == gradients.tolist()
    assert len(set(values)) == 10
    assert outcome.record.costs == {"work": 50}


every_stochastic_solver = pytest.mark.parametrize(
    "solver", [{"name": "adam", "step": 0.02}, {"name": "averaged-sgd"}, {"name": "adagrad-norm"}]
)


@every_stochastic_solver
def test_batch_asks_for_rows(solver, data):
    problem = {"name": "least-squares", **data}
    least = run(problem, sphere(0), "l-bfgs-b")[0].f
    record, _ = run(problem, sphere(0), solver | {"batch": 8}, limited_cost="epochs", max_cost=100)
    assert (record.status, record.grad_evals) == ("max_cost", 500)
    assert 0 < record.f - least < 0.2 * (record.first_f - least)


@every_stochastic_solver
def test_a_batch_of_all_rows_is_the_whole_gradient(solver, data):
    problem = {"name": "logistic", **data}
    whole, _ = run(problem, sphere(0), solver, max_steps=8)
    batches, _ = run(problem, sphere(0), solver | {"batch": 1000}, max_steps=8, compiled=True)
    assert batches.f == pytest.approx(whole.f, rel=1e-9)


def test_batch_needs_rows():
    record, _ = run("quadratic", sphere(0), {"name": "adam", "batch": 8})
    assert record.status == "not_applicable"
    assert "no constant rows" in record.message
    with pytest.raises(plgd.InputError, match="batch needs a study"):
        plgd.minimize(lambda x: x @ x, [1.0], method="adam", options={"batch": 8})
