"""Studies that rank by a cost of their own."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, batches_of, judged, pair, report_of, study_in_process

import plgd
from plgd._analysis.change import change_between
from plgd._cli import main
from plgd._report.page.change import sentences
from plgd._report.warnings import study_warnings

BOWL = """
    def jac(x, charge, price=1.0):
        charge(inner=price)
        return x
    return plgd.Problem(lambda x: x @ x / 2, jac, [1.0] * n, f_star=0, L=2,
                        metrics={"accuracy": lambda x: 1 - abs(x[0] - 0.25)})
"""
# Each step divides f by 4 if `step` is a half.
DESCENT = """
    while True:
        for _ in range(calls): g = oracle.gradient(x, price=price)
        if bits: oracle.charge(bits=bits)
        x = x - step * g
        yield x, {"size": abs(x[0])}
"""


@pytest.fixture
def bowl(own):
    return own(BOWL, "n=2", file="bowl.py") | {"title": "bowl"}


@pytest.fixture
def paying(own):
    entry = own(DESCENT, "oracle, x, calls=1, price=1.0, bits=0, step=0.5")
    return lambda title, **options: entry | {"title": title, **options}


@pytest.fixture
def rivals(bowl, paying):
    """`thrifty` makes three times the calls, at a quarter of the inner cost."""
    return {"problems": bowl, "solvers": [paying("hasty", price=12), paying("thrifty", calls=3)]}


@pytest.mark.parametrize(
    ("cost", "ratio", "first"),
    [
        ("calls", 3, "hasty needs the fewest calls"),
        ("inner", 0.25, "thrifty needs the least inner cost"),
        ("steps", 1, "hasty and thrifty are level in first place"),
    ],
)
def test_every_verdict_uses_the_studys_cost(tmp_path, rivals, cost, ratio, first):
    verdicts, text = judged(tmp_path, rivals, cost=cost, max_steps=15, targets=0.001)
    assert f"On bowl, {first}." in text
    assert pair(verdicts, "thrifty", "hasty")["ratio"].item() == pytest.approx(ratio)
    costs = verdicts.by_setting.set_index("solver")["cost"]
    assert costs["thrifty"] / costs["hasty"] == pytest.approx(ratio)
    solved_at = verdicts.profiles.query("profile == 'data' and target == 0.001 and share == 1")
    assert solved_at.groupby("solver")["x"].min().to_dict() == costs.to_dict()
    run = pd.read_csv(tmp_path / "runs.csv").query("solver == 'hasty'").iloc[0]
    assert run[["inner", "inner_to_0.001", "calls_to_0.001"]].tolist() == [180, 60, 5]
    assert run[f"{cost}_to_0.001"] == costs["hasty"]


def test_times_that_were_not_taken_side_by_side_put_no_equal_solver_behind(tmp_path, bowl, paying):
    experiment = {
        "problems": bowl,
        "solvers": [paying("a"), paying("b", price=2), paying("slow", calls=500)],
    }
    verdicts, _ = judged(tmp_path, experiment, cost="seconds", max_steps=6, targets=0.001, seeds=7)
    rows = verdicts.by_setting.set_index("solver")
    assert rows.loc["slow", "verdict"] == "behind"
    assert rows.loc[["a", "b"], "high"].max() > 2
    assert "The study ranks by time" in study_warnings(report_of(tmp_path).results)[0]


def test_the_order_of_asking_and_reporting_decides_nothing(tmp_path, bowl, paying):
    verdicts, _ = judged(
        tmp_path,
        {"problems": bowl, "solvers": ["constant", paying("mine")]},
        cost="inner",
        max_steps=15,
    )
    assert set(pair(verdicts, "mine", "constant")["ratio"]) == {1}


def test_a_solver_that_is_never_charged_is_not_free(tmp_path, bowl, paying):
    solvers = [paying("silent"), paying("a", bits=8), paying("b", bits=64)]
    verdicts, text = judged(
        tmp_path, {"problems": bowl, "solvers": solvers}, cost="bits", max_steps=15
    )
    assert "a needs the fewest self-reported bits" in text
    assert verdicts.standings["solver"].tolist() == ["a", "b"]
    assert set(pair(verdicts, "silent", "a")["cases"]) == {0}
    (warning,) = study_warnings(report_of(tmp_path).results)
    assert warning.startswith("The cost bits was never charged to silent on bowl")


def test_names_that_no_run_has_are_said_and_the_report_is_still_made(tmp_path, rivals, capsys):
    rivals["solvers"][0] |= {"step": [0.1, 0.5], "show_best": "acuracy"}
    judged(tmp_path, rivals, cost="iner", draw="sise", max_steps=3)
    assert main(["report", str(tmp_path)]) == 0
    printed = capsys.readouterr().err
    assert (
        "iner, which no run was charged, so nothing is ranked. This study has calls, steps, "
        "seconds and inner" in printed
    )
    assert "acuracy, which no run has, so it chose by cost. The metrics are accuracy" in printed
    assert "draw names sise" in printed


@pytest.mark.parametrize(
    ("goal", "chosen"), [(True, 0.9), ("highest accuracy", 0.5), ("accuracy", 0.1)]
)
def test_show_best_tunes_on_the_cost_or_on_a_metric(tmp_path, bowl, paying, goal, chosen):
    grid = paying("gd", step=[0.1, 0.5, 0.9], show_best=goal)
    verdicts, _ = judged(tmp_path, {"problems": bowl, "solvers": grid}, cost="inner", max_steps=2)
    assert verdicts.methods == [f"gd step={chosen}"]


def test_compare_uses_the_cost(tmp_path, bowl, own):
    body = "while True:\n x = x - oracle.gradient(x, price={}) / 2\n yield x"
    for price in (4, 1):
        judged(
            tmp_path / f"{price}",
            {"problems": bowl, "solvers": own(body.format(price))},
            cost="inner",
            max_steps=15,
        )
    change = change_between(tmp_path / "4", tmp_path / "1")
    assert change.rows["ratio"].tolist() == pytest.approx([0.25] * 4 + [1])
    assert "better in inner cost to τ = 0.1" in next(sentences(change))


def test_only_a_budget_makes_the_runs_depend_on_the_cost(rivals):
    def traces(**top):
        return set(batches_of({"experiments": [rivals], **top}))

    assert traces() == traces(cost="inner") == traces(cost="seconds", draw=["size"])
    assert not traces(cost="inner", max_cost=9) & (traces() | traces(cost="bits", max_cost=9))
    assert traces(cost="steps", max_cost=9) == traces(max_steps=9)


@pytest.mark.parametrize("keep", [0.5, 0.9])
def test_a_request_cannot_override_the_config_even_at_a_default(tmp_path, own, keep):
    noise = own("return keep * g", "g, keep=0.5", file="noise.py") | {"keep": keep}
    judged(
        tmp_path,
        {
            "problems": "quadratic",
            "noise": noise,
            "solvers": own("yield oracle.gradient(x, keep=1)"),
        },
        seeds=1,
    )
    assert "the config sets keep" in pd.read_csv(tmp_path / "runs.csv")["message"].item()


@pytest.mark.parametrize(
    ("top", "solver", "message"),
    [
        ({"cost": "time_ms"}, {}, "cost must be calls, steps, seconds, or a name"),
        ({"cost": "inner", "max_cost": -1}, {}, "max_cost must be above 0"),
        ({"max_cost": 9, "gradient_weight": "n"}, {}, "cannot limit weighted calls"),
        ({"draw": [1]}, {}, "draw must list"),
        ({}, {"show_best": "most accuracy"}, "show_best must be true, false, or a metric"),
    ],
)
def test_a_bad_key_is_refused(top, solver, message):
    with pytest.raises(plgd.InputError, match=message):
        batches_of(
            {**top, "experiments": [{"problems": "quadratic", "solvers": {"name": "cg", **solver}}]}
        )


def test_costs_metrics_and_points_are_read_back_and_drawn(tmp_path, bowl, paying):
    experiment = {"problems": bowl | {"n": [1, 3]}, "solvers": [paying("a", bits=8), "constant"]}
    config = {"seeds": 2, "max_steps": 4, "keep_x": True, "cost": "inner", "draw": ["accuracy"]}
    study = plgd.read_study(study_in_process(tmp_path, config | {"experiments": [experiment]}))
    assert study.runs["bits"].tolist() == [32, 32, 0, 0] * 2
    assert study.summary["accuracy_q3"].tolist() == [1 - 3 / 16] * 4
    assert study.steps.query("solver == 'a' and n == 1 and seed == 0")["bits"].tolist() == [
        0,
        8,
        16,
        24,
        32,
    ]
    assert len(study.points) == 8
    for point in study.points.itertuples():
        assert point.x.tolist() == [1 / 16] * point.n

    line = study.figure("gap-mine", x="bits", y="size").axes[0].lines[0]
    assert line.get_xdata()[-1] == 32
    assert line.get_ydata()[-1] == 1 / 16
    axes = study.figure("curve-accuracy-mine").axes[0]
    assert [axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()] == [
        "inner cost",
        "accuracy",
        "linear",
    ]
    assert np.max(axes.lines[0].get_ydata()) == 1
    with pytest.raises(plgd.InputError, match="accuracy"):
        study.figure("gap-mine", y="acuracy")
    with pytest.raises(plgd.InputError, match="fixed axes"):
        study.figure("profiles", x="bits")
    with pytest.raises(plgd.InputError, match="keep_x"):
        _ = plgd.read_study(FIXTURES / "format-2").points


def test_a_stored_study_with_costs_opens_whole(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-2-costs", tmp_path / "old")
    stored, study = pd.read_csv(folder / "runs.csv"), plgd.read_study(folder)
    names = ["calls", "inner", "epochs", "epochs_to_0.1", "test_accuracy", "gap"]
    np.testing.assert_allclose(study.runs[names].astype(float), stored[names])
    assert set(study.runs["status"]) == {"max_cost"}
    assert [len(x) for x in study.points["x"]] == [10] * len(stored)


def test_values_that_cost_nothing_get_a_warning(tmp_path, bowl):
    judged(tmp_path, {"problems": bowl, "solvers": ["constant", "adaptive-l"]}, cost="inner")
    (warning,) = study_warnings(report_of(tmp_path).results)
    assert "favours the solvers that use them: adaptive-l." in warning


def test_a_metric_that_raises_is_missing_and_fails_no_solver(tmp_path, own, capsys):
    metrics = "metrics={'digits': lambda x: -math.log10(x @ x), 'first': lambda x: x[0]}"
    body = f"return plgd.Problem(lambda x: x @ x / 2, lambda x: x, [1, 1], f_star=0, {metrics})"
    solver = own("yield x - step * oracle.gradient(x)", "oracle, x, step") | {"step": [0.9, 1]}
    experiment = {"problems": own(body, "", "import math\n", "p.py"), "solvers": solver}
    verdicts, _ = judged(tmp_path, experiment, rank_by="highest digits", seeds=1)
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert runs["status"].tolist() == ["converged"] * 2
    assert runs["first"].tolist() == pytest.approx([0.1, 0])
    assert runs["digits"].tolist() == pytest.approx([-np.log10(0.02), np.nan], nan_ok=True)
    warning = "metric digits is missing at the points where it raised, in runs of mine step=1. Val"
    assert warning in capsys.readouterr().err
    assert set(verdicts.by_ending["note"]) == {"not all runs have this metric"}
    assert "behind" not in set(verdicts.by_ending["verdict"])
