"""Studies whose right verdict is known by construction."""

import math

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from helpers import checks_of, judged, pair, report_of, sphere, study_in_process
from optiprofiler.plotting import _get_performance_data_profile_axes

import plgd
from plgd._analysis.cases import on_common_cases, runs_to_compare
from plgd._analysis.profiles import profiles_of
from plgd._report.tables.checks import checks_table

WRONG_STOPS = "Stops with a larger ‖∇f‖ than the solver promises"
QUADRATICS = {"name": "quadratic", "mu": [0.05, 0.1, 0.2, 0.3, 0.4], "n": 10}


def test_a_solver_that_pays_exactly_double(tmp_path, descent):
    solvers = [descent("twice", pays=2), descent("once")]
    verdicts, text = judged(tmp_path, {"problems": QUADRATICS, "solvers": solvers})
    ends = ["ratio", "low", "high"]
    np.testing.assert_allclose(pair(verdicts, "twice", "once")[ends], np.full((4, 3), 2.0))
    np.testing.assert_allclose(pair(verdicts, "once", "twice")[ends], np.full((4, 3), 0.5))
    assert verdicts.winner == "once"
    assert text.startswith("Overall, once is clearly ahead at the target τ = 10⁻⁷.")
    assert verdicts.standings["solver"].tolist() == ["once", "twice"]
    assert verdicts.endings["calls"][1] == pytest.approx(2 * verdicts.endings["calls"][0], rel=0.05)


def test_calls_to_a_target_by_the_closed_form_and_with_weights(tmp_path, own):
    # f falls by 4 in a step, for which it takes a gradient and three values.
    problem = own(
        "return plgd.Problem(lambda x: x @ x + 7, lambda x: 2 * x, [1] * 5, f_star=7)", ""
    )
    body = """
        while True:
            for _ in range(3): oracle.value(x)
            x = x - oracle.gradient(x) / 4
            yield x
    """
    experiment = {"problems": problem, "solvers": own(body, file="solver.py")}
    top = {"targets": ["1e-2", 1e-6], "gradient_weight": "n", "value_weight": 0.5, "max_steps": 12}
    verdicts, _ = judged(tmp_path, experiment, **top)
    row = pd.read_csv(tmp_path / "runs.csv").iloc[0]
    for target in (1e-2, 1e-6):
        assert row[f"calls_to_{target}"] == (5 + 1.5) * math.ceil(-math.log(target, 4))
    assert row["gap"] == pytest.approx(5 / 4**12)
    assert row["f_star_from"] == "given"
    data = verdicts.profiles.query("profile == 'data_per_dimension' and target == 0.01")
    assert data.query("share == 1")["x"].min() == pytest.approx(6.5 * 4 / 6)


def test_a_solver_that_ran_a_few_easy_settings_is_no_winner(tmp_path, descent):
    everywhere = {"problems": QUADRATICS, "solvers": [descent("a", pays=2), descent("b", pays=3)]}
    few = {"problems": QUADRATICS | {"mu": 0.4}, "solvers": descent("few")}
    verdicts, text = judged(tmp_path, everywhere, few)
    assert verdicts.winner == ""
    assert "a needs the fewest calls in 4 of 5 settings" in text
    assert verdicts.standings["solver"].tolist() == ["a", "b"]
    assert set(verdicts.profiles["solver"]) == {"a", "b"}
    assert set(pair(verdicts, "few", "a")["cases"]) == {3}


def test_the_papers_two_step_tests_are_one_method(workdir):
    quadratic = {"problems": {"name": "quadratic", "mu": 0.9}, "noise": sphere(0.1)}
    printed = {"name": "adaptive-l", "value_noise_ratio": 0.0625}
    verdicts, _ = judged(
        workdir,
        quadratic | {"solvers": ["constant", "adaptive-l-linear"]},
        {"problems": "logistic", "noise": sphere(1e-2), "solvers": ["constant", printed]},
    )
    assert set(pair(verdicts, "Algorithm 1", "constant")["cases"]) == {6}
    assert "adaptive-l" in set(pd.read_csv(workdir / "runs.csv")["solver"])


def test_a_solver_that_cannot_start_has_not_solved_the_case(workdir):
    problems = [{"name": "quadratic", "mu": [0.9, 0.99]}, {"name": "rosenbrock", "n": [2, 3]}]
    experiment = {"problems": problems, "solvers": ["constant", "adaptive-l-linear"]}
    verdicts, text = judged(workdir, experiment, targets=1e-2, max_steps=2000)
    (row,) = pair(verdicts, "constant", "adaptive-l-linear").itertuples()
    assert row.solved_by_both == 6
    assert row.rival_alone == 6
    assert row.solver_alone == 0
    assert row.verdict == "unclear"
    assert verdicts.profiles.query("solver == 'constant'")["share"].max() == 0.5
    assert "constant is clearly ahead" not in text


@pytest.mark.parametrize(
    "noise", [{"name": "against", "delta": 1e-3}, {"name": "rounding", "bits": 11}]
)
def test_a_stop_within_what_the_solver_was_told_is_honest(workdir, noise):
    problems = QUADRATICS | {"n": 13}  # so that the first gradient needs rounding
    experiment = {"problems": problems, "noise": noise, "solvers": ["constant", "adaptive-l"]}
    verdicts, _ = judged(workdir, experiment, max_steps=2000)
    audit, runs = verdicts.stops_by_setting, pd.read_csv(workdir / "runs.csv")
    assert audit["stopped_early"].sum() > 10  # by the old yardstick, whose column stays
    assert audit["stops_judged"].sum() == 30
    assert audit["broke_promise"].sum() == 0
    assert runs["stop_bound"].tolist() == pytest.approx((1 + 6**0.5) * runs["noise_level"])
    assert checks_of(workdir)[WRONG_STOPS][0] == "0 of 30"


def test_a_stop_far_above_the_promise_is_caught(tmp_path, descent):
    solvers = [
        descent("quits", budget=2),
        descent("no promise", budget=3, stop_promise=0),
        "constant",
    ]
    judged(tmp_path, {"problems": QUADRATICS, "noise": sphere(1e-2), "solvers": solvers})
    assert checks_of(tmp_path)[WRONG_STOPS] == ["15 of 30", "quits"]


@pytest.mark.parametrize("peeks", [0, 1])
def test_one_algorithm_ties_with_itself_under_gtol(tmp_path, own, peeks):
    body = [
        "while True:\n x = x - oracle.gradient(x)\n yield x",
        "g = oracle.gradient(x)\nwhile True:\n x = x - g\n g = oracle.gradient(x)\n yield x",
    ][peeks]
    experiment = {"problems": QUADRATICS, "noise": sphere(1e-6), "solvers": ["constant", own(body)]}
    verdicts, text = judged(tmp_path, experiment, gtol=0.1, targets=[0.1, 1e-4, 1e-12])
    pairs = pair(verdicts, "mine", "constant")
    assert pairs["ratio"].tolist()[:2] == [1, 1]
    assert pairs["cases"].tolist() == [15, 15, 0]  # the tolerance called `constant` off
    assert "needs the fewest" not in text
    assert verdicts.winner == ""
    assert set(verdicts.by_setting.query("note == ''")["verdict"]) == {"best"}
    assert checks_of(tmp_path)[WRONG_STOPS][0] == "0 of 15"


def test_variants_with_one_budget_do_not_tie(tmp_path, descent):
    steps = [0.2, 0.4, 0.8]
    solvers = descent("gd", step=steps, budget=800)
    experiment = {"problems": QUADRATICS, "noise": sphere(1e-4), "solvers": solvers}
    verdicts, text = judged(tmp_path, experiment, max_steps=1000, seeds=2)
    assert set(pd.read_csv(tmp_path / "runs.csv")["calls"]) == {800}
    assert verdicts.standings["solver"].tolist() == [f"gd step={s}" for s in steps[::-1]]
    assert "gd does best with step = 0.8" in text


def test_a_small_gradient_is_not_a_good_point(tmp_path, own):
    body = """
        d = np.array([1, 1e-8])
        return plgd.Problem(lambda x: d @ x**2 / 2, lambda x: d * x, [1, 1e4], L=1, f_star=0)
    """
    experiment = {"problems": own(body, ""), "noise": sphere(1e-3), "solvers": "constant"}
    verdicts, text = judged(tmp_path, experiment)
    assert pd.read_csv(tmp_path / "runs.csv")["reached"].all()
    assert verdicts.standings["gap_left_median"][0] == pytest.approx(0.5, rel=1e-3)
    assert checks_of(tmp_path)["Stops with over 10% of the gap left"][0] == "3 of 3"
    assert "missed every target" in text


def test_an_unknown_least_value_comes_from_a_reference_or_a_run(tmp_path, own):
    small = {"samples": 60, "features": 12, "rank": 4}
    body = """
        f = np.polynomial.Polynomial([0, 1 / 4, -2, 0, 1])  # two wells; x0 is in the upper one
        return plgd.Problem(f, f.deriv(), [0.9])
    """
    wells = own(body, "")
    leap = own("yield 0 * x - 1", file="leap.py")
    judged(
        tmp_path,
        {"problems": {"name": "logistic", **small}, "solvers": "constant", "max_steps": 3},
        {"problems": wells, "solvers": leap},
    )
    logistic, other = (
        row for _, row in pd.read_csv(tmp_path / "runs.csv").query("seed == 0").iterrows()
    )
    problem = plgd.make_problem("logistic", **small)
    best = scipy.optimize.minimize(problem.fun, problem.x0, jac=problem.jac, tol=1e-12)
    assert logistic["gap"] == pytest.approx(logistic["f"] - best.fun, abs=1e-12)
    assert logistic["f_star_from"] == "reference"
    assert other["f_star_from"] == "runs"
    assert other["f_star"] == -1.25


def test_a_wrong_least_value_gets_a_warning(tmp_path, own, capsys):
    problem = own("return plgd.Problem(lambda x: x @ x, lambda x: 2 * x, [3], f_star=1)", "")
    judged(tmp_path, {"problems": problem, "solvers": "cg"})
    assert "went below its f_star" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("functions", "warning"),
    [
        ("np.sum, np.ones_like", "unbounded below"),
        ("lambda x: x @ x, lambda x: 2 * x", "no known value"),
    ],
)
def test_a_problem_that_sets_no_target_has_no_winner(
    tmp_path, own, descent, capsys, functions, warning
):
    problem = own(f"return plgd.Problem({functions}, [0, 0])", "", file="p.py")
    verdicts, text = judged(
        tmp_path, {"problems": problem, "solvers": ["adaptive-lbfgs", descent("gd")]}
    )
    assert warning in capsys.readouterr().err
    assert set(verdicts.pairs["cases"]) == {0} and "fewest" not in text


def test_unequal_budgets_and_a_single_case_are_said(tmp_path, descent, capsys):
    setting = {"problems": QUADRATICS | {"mu": 0.1}}
    short = setting | {"solvers": "adaptive-l-delta", "max_steps": 2}
    _, text = judged(tmp_path, short, setting | {"solvers": descent("gd")}, seeds=1)
    assert "unequal budgets" in capsys.readouterr().err
    assert text.startswith("Overall, no single solver is clearly ahead")


def test_variants_are_tuned_on_the_same_settings_only(tmp_path):
    def grid(mu, values):
        solvers = {"name": "constant", "L": values, "show_best": True}
        return {"problems": QUADRATICS | {"mu": mu}, "solvers": solvers}

    with pytest.raises(plgd.InputError, match="all must run on the same settings"):
        judged(tmp_path, grid(0.01, [1, 2]), grid(0.9, [5, 9]))


def test_tuning_chooses_on_some_seeds_and_reports_on_the_others(tmp_path, own):
    # On each seed, one variant is lucky. So the best on the tuning seeds is no better elsewhere.
    body = """
        for _ in range(1 if rng.integers(20) == guess else 9): oracle.gradient(x + 1)
        yield 0 * x
    """
    lucky = own(body, "oracle, x, rng, guess") | {"guess": list(range(20)), "show_best": True}
    experiment = {"problems": QUADRATICS | {"mu": 0.5}, "solvers": [lucky, "constant"]}
    verdicts, _ = judged(tmp_path, experiment, seeds=6)
    runs = pd.read_csv(tmp_path / "runs.csv").query("solver != 'constant'")
    trial = runs.query("seed < 2").groupby("solver", sort=False)["calls"].prod()
    assert verdicts.methods == [trial.idxmin(), "constant"]
    compared, _ = runs_to_compare(report_of(tmp_path).results)
    assert set(on_common_cases(compared)["seed"]) == {2, 3, 4, 5}
    (note,) = checks_table(report_of(tmp_path)).notes
    assert note.startswith(f"{trial.idxmin()} was chosen on seeds 0 and 1")
    assert len(runs) == 120
    with pytest.raises(plgd.InputError, match="seeds must be at least 2"):
        judged(tmp_path, experiment, seeds=1)


def test_the_profiles_equal_optiprofilers():
    rng = np.random.default_rng(0)
    work = rng.integers(1, 60, (12, 3, 4)).astype(float)  # by problem, solver and seed
    work[rng.random(work.shape) < 0.25] = np.nan
    work[5] = np.nan
    sizes = rng.integers(2, 30, 12)
    problem, method, seed = (axis.ravel() for axis in np.indices(work.shape))
    cost = np.nan_to_num(work.ravel(), nan=np.inf)
    runs = pd.DataFrame({"instance": problem, "setting": problem, "method": method, "seed": seed})
    runs = runs.assign(problem=problem, n=sizes[problem], calls=1, calls_to_floor=1, reached=True)
    ours = profiles_of(runs.assign(**{"_cost_to_0.1": cost}), [0.1]).query("point == 'target'")
    denominators = {
        "performance": lambda p, r: np.nanmin(work[p, :, r], initial=np.inf),
        "data_per_dimension": lambda p, r: sizes[p] + 1,
    }
    for profile, denominator in denominators.items():
        x, y, _ = _get_performance_data_profile_axes(work, denominator)
        for solver in range(3):
            theirs = pd.Series(y[:, solver].mean(axis=1)).groupby(x[:, solver]).max().drop(np.inf)
            own = ours[(ours["profile"] == profile) & (ours["solver"] == solver)]
            shares = own.set_index("x")["share"]
            np.testing.assert_allclose(shares[theirs.index], theirs)
            assert shares.max() == pytest.approx(theirs.max())


def test_endings_tell_a_good_point_from_a_claim_of_one(tmp_path, own):
    solver = own("yield share * x", "oracle, x, share") | {"share": [0.01, 0.03, 0.04]}
    config = {"seeds": 1, "experiments": [{"problems": "quadratic", "solvers": solver}]}
    endings = report_of(study_in_process(tmp_path, config)).verdicts.endings.sort_values("solver")
    assert endings["near_best"].tolist() == [1, 1, 0]  # the gaps are 1 to 9 to 16
    assert endings["stopped_far"].tolist() == [0, 0, 1]
