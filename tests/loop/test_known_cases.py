"""Cases in which a default or a shortcut could part plgd from a plain loop."""

import numpy as np
import pandas as pd
import pytest
from helpers import judged, run, sphere, study_in_process
from scipy.optimize import rosen

import plgd
from plgd._cli import main

BOWL = "return plgd.Problem(lambda x: x @ x / 2, lambda x: x, np.ones(2), f_star=0, L=1)"
DESCENT = "while True: yield (x := x - step * oracle.gradient(x))"


@pytest.fixture
def bowl(own):
    return own(BOWL, "", file="bowl.py")


def runs_of(folder, top=(), **experiment):
    config = {"seeds": 1, **dict(top), "experiments": [experiment]}
    return plgd.read_study(study_in_process(folder, config)).runs


@pytest.mark.parametrize("budget", [{"max_calls": 21_000}, {"max_simplex_gradients": 7000}])
def test_the_default_of_steps_cuts_no_stated_budget(tmp_path, own, bowl, budget):
    solver = own(DESCENT, "oracle, x, step=1e-4")
    runs = runs_of(tmp_path / "out", budget, problems=bowl, solvers=solver)
    assert (runs["status"].item(), runs["calls"].item()) == ("max_calls", 21_000)


def test_a_solver_that_spends_none_of_its_budget_still_ends(tmp_path, own, bowl):
    solver = own("while True: yield x")
    runs = runs_of(tmp_path / "out", {"max_calls": 50}, problems=bowl, solvers=solver)
    assert runs["status"].item() == "max_steps"


def test_scipys_limit_cuts_no_stated_budget(tmp_path):
    top, problem = {"max_calls": 16_000, "values_only": True}, {"name": "rosenbrock", "n": 80}
    assert runs_of(tmp_path, top, problems=problem, solvers="l-bfgs-b")["calls"].item() == 16_000
    result = plgd.minimize(rosen, -np.ones(80), method="l-bfgs-b", options={"maxfun": 17_000})
    assert 17_000 <= result.nfev <= 17_000 + 2 + 80  # The result's `fun` and `jac` come on top.


@pytest.mark.parametrize("solver", ["similar-triangles", "constant", "fista", "adgd"])
def test_a_stop_factor_of_zero_turns_off_every_rule(solver):
    record, _ = run("quadratic", sphere(1e-2), {"name": solver, "stop_factor": 0}, max_steps=300)
    assert (record.status, record.iterations) == ("max_steps", 300)


def test_a_verdict_at_a_fixed_budget_names_who_stopped_before_it(tmp_path):
    solvers = ["constant", {"name": "adgd", "stop_factor": 0}]
    experiment = {"problems": {"name": "quadratic", "mu": 0.5}, "noise": sphere(0.1)}
    _, text = judged(tmp_path, experiment | {"solvers": solvers}, rank_by="gap")
    assert "stopped by their own rule before the budget was spent: 3 of 3 of constant." in text


def test_a_target_that_is_first_met_at_the_noise_floor(tmp_path, own, bowl):
    """The solver logs its own first crossing."""
    body = """
        first = np.nan
        for k in range(1, 10_001):
            x = x - 0.002 * oracle.gradient(x)
            first = np.fmin(first, k if x @ x / 2 <= 1e-7 else np.nan)
            yield x, {"first": first}
        """
    top, experiment = {"seeds": 3, "targets": [1e-7]}, {"problems": bowl, "noise": sphere(0.2)}
    runs = runs_of(tmp_path / "out", top, solvers=own(body), **experiment)
    true = plgd.read_study(tmp_path / "out").steps.groupby("seed")["first"].max()
    assert true.min() > 2000
    np.testing.assert_allclose(runs["calls_to_1e-07"], true, rtol=0.005)


def test_a_batch_of_all_rows_costs_what_the_gradient_does(tmp_path):
    problem = {"name": "least-squares", "samples": 40, "features": 6, "rank": 4}
    solvers = [{"name": "adagrad-norm", "eta": 3, **batch} for batch in ({}, {"batch": 40})]
    top = {"max_steps": 30, "targets": [0.1]}
    whole, batched = runs_of(tmp_path, top, problems=problem, solvers=solvers)["calls_to_0.1"]
    assert whole == batched


def test_minibatch_steps_are_measured_at_tenths_of_an_epoch():
    problem = {"name": "least-squares", "samples": 1000, "features": 6, "rank": 4}
    _, trace = run(problem, sphere(0), {"name": "adam", "batch": 2}, max_steps=520)
    assert list(np.diff(trace["step"])[1:-1]) == [50] * 9


def test_a_loop_that_blew_up_has_diverged(own, bowl):
    solver = own("for _ in range(100): yield (x := x - 3 * oracle.gradient(x))")
    assert run(bowl, sphere(0), solver)[0].status == "diverged"


def test_a_solver_that_forgets_to_clip_sets_no_f_star_and_does_not_win(tmp_path, own):
    boxed = "return plgd.Problem(lambda x: x @ x / 2, lambda x: x, [2, 2], bounds=[(1, None)] * 2)"
    solvers = [own(DESCENT, "oracle, x, bounds, step=0.5"), "l-bfgs-b"]
    experiment = {"problems": own(boxed, "", file="boxed.py"), "solvers": solvers}
    verdicts, _ = judged(tmp_path / "out", experiment, seeds=1)
    assert list(verdicts.by_setting.query("shown")["verdict"]) == ["unsolved", "best"]
    runs = plgd.read_study(tmp_path / "out").runs
    assert list(runs["status"]) == ["not_finite", "converged"]
    assert list(runs["gap"]) == [np.inf, pytest.approx(0)] and set(runs["f_star"]) == {1}


def test_tuning_takes_the_lowest_gap_where_no_variant_reaches_a_target(tmp_path, own, bowl):
    solver = own(DESCENT, "oracle, x, step") | {"step": [1e-5, 1e-3, 1e-4], "show_best": True}
    verdicts, _ = judged(tmp_path / "out", {"problems": bowl, "solvers": solver})
    assert list(verdicts.tuning["chosen"]) == [False, True, False]


def test_the_check_and_the_page_say_which_rows_were_dropped(workdir, tmp_path, capsys):
    pd.DataFrame({"x": [1, 2, None, 3], "y": [2.1, 3.8, 1, 6]}).to_csv(tmp_path / "d.csv")
    problem = {"name": "least-squares", "data": str(tmp_path / "d.csv"), "label": "y"}
    experiment = {"problems": problem | {"drop_missing": True}, "solvers": "constant"}
    config = {"seeds": 1, "experiments": [experiment]}
    pd.Series(config).to_json(tmp_path / "study.yaml")
    main(["check", str(tmp_path / "study.yaml")])
    (note,) = (line for line in capsys.readouterr().err.splitlines() if "dropped" in line)
    main(["report", str(study_in_process(tmp_path / "out", config))])
    assert note.partition("d.csv: ")[2] in (tmp_path / "out/report.html").read_text()
