"""Composite problems: the contract, the proximal solvers and the built-in l1."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import judged, report_of, run, solved, spec, sphere, study_in_process
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import ElasticNet, LogisticRegression

import plgd
from plgd._cli import main
from plgd._report.warnings import failure_warnings
from plgd._workers.dispatch import Dispatcher

# The nearest point of the unit ball to (3, 4) is (0.6, 0.8), so f* = 8.
BALL = """
    c, norm = np.array([3.0, 4.0]), np.linalg.norm
    given = dict(penalty=lambda x: 0 if norm(x) <= 1 else np.inf)
    given["prox"] = lambda v, t: v / max(norm(v), 1)
    x0 = [0, -0.5]
    {}
    return plgd.Problem(lambda x: (x - c) @ (x - c) / 2, lambda x: x - c, x0, **given)
"""
LASSO = """
    c, soft = np.array([3.0, -0.5, 1.5]), lambda v, t: v - np.clip(v, -t, t)
    given = dict(penalty=lambda x: 2 * np.abs(x).sum(), prox=lambda v, t: soft(v, 2 * t), L=2)
    {}
    return plgd.Problem(lambda x: (x - c) @ (x - c), lambda x: 2 * (x - c), np.ones(3), **given)
"""
PROXIMAL = ["proximal-gradient", "fista"]
L1 = {"name": "least-squares", "samples": 60, "features": 20, "rank": 15, "l1": 0.05}


@pytest.fixture
def problem(own):
    return lambda text, change="": own(text.format(change), "", file="problem.py")


def test_the_trace_has_the_whole_objective_and_the_gradient_mapping(own, problem):
    body = """
    yield x, {"smooth": oracle.value(x), "penalty": oracle.penalty(x)}
    yield prox(x - oracle.gradient(x) / 2, 0.5)
    """
    (outcome,) = solved(spec(problem(LASSO), sphere(0), own(body, "oracle, x, prox")), [0])
    record, extra = outcome.record, outcome.extra_columns
    assert (extra["smooth"][1], extra["penalty"][1], record.first_f) == (6.5, 6, 12.5)
    # One step of 1/L reaches the minimiser (2, 0, 0.5).
    assert record.first_grad_norm == pytest.approx(2 * np.linalg.norm([1, 1, 0.5]))
    assert (record.f, record.grad_norm, record.costs) == (7.25, 0, {"prox": 1})


def test_an_inexact_prox_takes_requests_a_charge_and_a_generator(own, problem):
    inexact = """given["inexact_prox"] = lambda v, t, rng, charge, tol=1: (
        charge(inner=1 / tol) or soft(v, 2 * t) + tol * rng.uniform(0.5, 1))"""
    solver = own("while True: yield prox(c, 0.5, tol=0.01)", "oracle, x, prox, c=(3, -0.5, 1.5)")
    entries = problem(LASSO, inexact), sphere(0), solver
    record, trace = run(*entries, limited_cost="inner", max_cost=350)
    assert (record.status, record.iterations) == ("max_cost", 3)
    assert record.costs == {"prox": 4, "inner": 400}
    assert trace["f"][1:].between(7.251, 7.3).all()
    assert trace["f"].nunique() == 4
    assert run(*entries, limited_cost="inner", max_cost=350)[0].f == record.f


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("prox(x)", "prox(v, step)"),
        ("prox(x, -1)", "not negative"),
        ("prox(x[:1], 1)", "the point given to prox has shape"),
        ("prox(x, 1, tol=1)", "called prox(v, step, tol=...), but the prox of mine takes no"),
    ],
)
def test_a_bad_call_of_prox_is_named(own, problem, call, message):
    record, _ = run(problem(LASSO), sphere(0), own(f"yield {call}", "oracle, x, prox"))
    assert record.status == "error"
    assert message in record.message


def test_on_a_smooth_problem_the_prox_is_the_identity(own):
    solver = own("yield prox(2 * x, 1.0), {'h': oracle.penalty(x)}", "oracle, x, prox")
    record, _ = run("quadratic", sphere(0), solver)
    assert (record.f, record.costs) == (4 * record.first_f, {"prox": 1})


def test_a_solver_without_a_prox_is_not_applicable(own, problem):
    for solver in ("adaptive-lbfgs", "constant", own("yield x"), own("yield x", "_, x, prox=0")):
        for entry in (problem(LASSO), L1):
            record, _ = run(entry, sphere(0), solver)
            assert record.status == "not_applicable"
            assert "takes no prox" in record.message


def test_a_constrained_problem_is_judged_within_its_set(own, problem, tmp_path):
    frank_wolfe = """
    for k in range(3000):
        g = oracle.gradient(x)
        yield (x := x + 2 / (k + 2) * (-g / np.linalg.norm(g) - x))
    """
    solvers = [
        own(frank_wolfe, "oracle, x, prox") | {"title": "inside"},
        own("yield x - oracle.gradient(x)", "oracle, x, prox", file="b.py") | {"title": "outside"},
    ]
    experiment = {"problems": problem(BALL), "solvers": solvers}
    _, text = judged(tmp_path / "s", experiment, start_spread=3, targets=[0.1, 1e-3])
    runs = plgd.read_study(tmp_path / "s").runs.set_index("solver")
    np.testing.assert_allclose(runs["f_star"], 8, rtol=1e-12)
    assert (runs["f_star_uncertainty"] == 0).all()
    assert np.isfinite(runs["first_gap"]).all()
    assert runs.loc["inside"].filter(like="calls_to_0").notna().all(axis=None)
    assert runs.loc["outside"].filter(like="calls_to_0").isna().all(axis=None)
    assert (runs.loc["outside", "status"] == "not_finite").all()
    assert "inside" in text
    (warning,) = failure_warnings(report_of(tmp_path / "s").results)
    assert warning.startswith("outside: ")
    assert "It ended outside the set" in warning


@pytest.mark.parametrize(
    ("text", "prox", "is_wrong"),
    [
        (LASSO, "soft(v, 2 * t)", False),
        (LASSO, "soft(v, 1.9 * t)", True),
        (LASSO, "soft(v, 2.1 * t)", True),
        (LASSO, "soft(v, 1)", True),
        (LASSO, "v", True),
        (BALL, "v / max(norm(v), 1)", False),
        (BALL, "v / norm(v)", True),
        (BALL, "v / max(norm(v) / 1.1, 1)", True),
        (BALL, "v / max(norm(v) / 0.9, 1)", True),
        (BALL, "np.clip(v, -0.7, 0.7)", True),
    ],
)
def test_a_prox_that_does_not_match_its_penalty_is_warned_of(problem, text, prox, is_wrong):
    entry = problem(text, f'given["prox"] = lambda v, t: {prox}')
    with Dispatcher() as dispatcher:
        setup, outcomes = dispatcher.run(spec(entry, sphere(0), "fista", max_steps=1), [0])
        list(outcomes)
    assert setup.info.warning.startswith("prox does not match penalty") == is_wrong
    assert bool(setup.info.warning) == is_wrong


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('del given["prox"]', "a penalty needs its exact prox"),
        ('del given["penalty"]', "a prox needs its penalty"),
        ('given["prox"] = 1', "prox must be a function"),
        ('given["bounds"] = [(-1, 1)] * 2', "both bounds and a penalty"),
        ("x0 = [2, 0]", "the start is outside its set"),
    ],
)
def test_a_bad_composite_problem_is_named(problem, change, message):
    record, _ = run(problem(BALL, change), sphere(0), "fista")
    assert record.status == "error"
    assert message in record.message


def test_without_a_penalty_the_search_takes_algorithm_1s_steps():
    smooth = {"name": "trig", "m": 3, "n": 11}, sphere(1e-3)
    ours, steps = run(*smooth, {"name": "proximal-gradient", "L": 0, "L0": 1})
    papers, expected = run(*smooth, {"name": "adaptive-l", "L0": 1, "L_min": 1e-12})
    np.testing.assert_allclose(steps["f"], expected["f"], rtol=1e-6)
    assert (ours.status, ours.f_evals, ours.grad_evals) == (
        papers.status,
        papers.f_evals,
        papers.grad_evals,
    )


@pytest.mark.parametrize("solver", PROXIMAL)
def test_the_rates_of_beck_and_teboulle_hold(solver):
    made = plgd.make_problem(L1["name"], **{k: v for k, v in L1.items() if k != "name"})
    best = {"name": "fista", "restart": True, "rtol": 1e-13}
    (least,) = solved(spec(L1, sphere(0), best, keep_x=True), [0])
    trace = run(L1, sphere(0), solver, max_steps=100)[1][1:]
    k, scale = trace["step"], made.L * least.x @ least.x
    bound = scale / (2 * k) if solver == "proximal-gradient" else 2 * scale / (k + 1) ** 2
    assert (trace["f"] - least.record.f <= bound).all()


@pytest.mark.parametrize("L", [{}, {"L": 0}], ids=["given", "search"])
@pytest.mark.parametrize("noise", ["sphere", "bias"])
@pytest.mark.parametrize("solver", PROXIMAL)
def test_they_stop_at_the_noise_floor_and_keep_their_promise(solver, noise, L, workdir):
    noises = {"name": noise, "delta": [1e-2, 1e-5]}
    experiment = {"problems": L1, "noise": noises, "solvers": {"name": solver, **L}}
    study_in_process(workdir, {"seeds": 3, "experiments": [experiment]})
    runs = plgd.read_study(workdir).runs
    assert (runs["status"] == "converged").all()
    assert (runs["grad_norm"] <= (1 + 6**0.5) * runs["true_delta"]).all()
    assert runs["honest_stop"].all()
    assert (runs["f_star_from"] == "reference").all()


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("l2", [0, 0.03])
@pytest.mark.parametrize("name", ["logistic", "least-squares"])
def test_l1_gives_scikit_learns_coefficients(name, l2, is_sparse, tmp_path, capsys):
    rng, l1 = np.random.default_rng(0), 0.02
    X = rng.standard_normal((200, 12)) * (rng.random((200, 12)) < 0.3)
    y = X[:, :3] @ [2, -1, 3] + 1 + rng.standard_normal(200)
    model = ElasticNet(alpha=l1 + l2, l1_ratio=l1 / (l1 + l2), tol=1e-12)
    if name == "logistic":
        y, shared = np.sign(y), {"solver": "saga", "tol": 1e-10, "max_iter": 10**5}
        model = LogisticRegression(C=1 / 200 / (l1 + l2), l1_ratio=l1 / (l1 + l2), **shared)
    model.fit(X, y)
    data = [str(tmp_path / "d.svm")] if is_sparse else [str(tmp_path / "d.csv"), "--label", "y"]
    dump_svmlight_file(X, y, str(tmp_path / "d.svm"), zero_based=False)
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv(tmp_path / "d.csv", index=False)
    flags = ["--intercept", "--l1", str(l1), "--l2", str(l2), "--json"]
    assert main(["solve", name, "--data", *data, *flags]) == 0
    x, expected = json.loads(capsys.readouterr().out)["x"], np.append(model.coef_, model.intercept_)
    np.testing.assert_allclose(x, expected, atol=1e-5)
    assert (np.equal(x, 0) == (expected == 0)).all()
    assert 0 in x


def test_plgd_solve_refuses_a_smooth_method_for_l1(capsys):
    assert main(["solve", "logistic", "--l1", "0.1", "--method", "bfgs"]) == 2
    assert "bfgs takes no prox" in capsys.readouterr().err
