"""Studies in which a careless analysis would state a verdict that the runs do not support."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import batches_of, judged, pair, report_of, summarize_again

import plgd
from plgd._analysis.plots import Plots
from plgd._report.warnings import study_warnings

# A run's cost is `special` on the problem that has `size` variables, and `usual` on the others.
PAYS_BY_SIZE = """
    for _ in range(special if x.size == size else usual): oracle.gradient(x + 1)
    if not (gives_up and x.size == size): yield 0 * x
"""
BOWL = """
def bowl{n}(scale=1.0):
    return plgd.Problem(lambda x: scale * x @ x, lambda x: 2 * scale * x, [1] * {n}, f_star=0)
"""
WORST_FUNCTION = """
    n = 5000
    def jac(x):
        g = 2 * x - np.append(x[1:], 0) - np.append(0, x[:-1])
        g[0] -= 1
        return g / 4
    return plgd.Problem(lambda x: (x @ jac(x) - x[0] / 4) / 2, jac, np.zeros(n), f_star=f_star)
"""


@pytest.fixture
def bowls(own):
    """Eight different problems, with 1 to 8 variables."""
    entry = own("pass", preamble="".join(BOWL.format(n=n) for n in range(1, 9)), file="bowls.py")
    return [entry | {"name": f"bowl{n}"} for n in range(1, 9)]


@pytest.fixture
def paying(own):
    entry = own(PAYS_BY_SIZE, "oracle, x, usual, special=0, size=0, gives_up=False")
    return lambda title, usual, **options: entry | {"title": title, "usual": usual, **options}


def test_giving_up_never_beats_finishing(tmp_path, bowls, paying):
    eighth = {"size": 8, "special": 800}
    solvers = [
        paying("rival", 4),
        paying("slow", 2, **eighth),
        paying("quits", 2, **eighth, gives_up=True),
    ]
    verdicts, _ = judged(tmp_path, {"problems": bowls, "solvers": solvers}, seeds=1, targets=0.1)
    slow, quits = (pair(verdicts, name, "rival")["ratio"].item() for name in ("slow", "quits"))
    assert slow == pytest.approx((200 / 2**7) ** (1 / 8))
    assert quits == pytest.approx(0.5)  # Over the seven problems that it solved.
    row = pair(verdicts, "quits", "rival").iloc[0]
    assert row[["solved_by_both", "rival_alone", "verdict"]].tolist() == [7, 1, "unclear"]


def test_variants_of_one_problem_count_once(tmp_path, bowls, paying):
    bowls[0] |= {"scale": list(range(1, 25))}
    solvers = [paying("rival", 10), paying("narrow", 20, size=1, special=2)]
    verdicts, _ = judged(tmp_path, {"problems": bowls, "solvers": solvers}, seeds=1, targets=0.1)
    (row,) = pair(verdicts, "narrow", "rival").itertuples()
    assert row.ratio == pytest.approx((0.2 * 2**7) ** (1 / 8))
    assert row.problems == 8
    assert row.verdict != "fewer"


def test_a_verdict_from_one_problem_names_it(tmp_path, descent):
    problems = {"name": "quadratic", "mu": [0.1, 0.2, 0.3], "n": 10}
    verdicts, text = judged(
        tmp_path, {"problems": problems, "solvers": [descent("a"), descent("b", pays=2)]}
    )
    assert set(verdicts.pairs["problems"]) == {1}
    assert "On quadratic, a needs the fewest calls in all 3 settings." in text


def test_cutest_problems_and_data_files_are_different_problems(workdir):
    files = [workdir / f"{name}.csv" for name in "ab"]
    for seed, path in enumerate(files):
        table = np.random.default_rng(seed).standard_normal((20, 3))
        pd.DataFrame(table, columns=["u", "v", "y"]).to_csv(path, index=False)
    problems = [
        {"name": "cutest", "id": ["BEALE", "DENSCHNA"]},
        {"name": "least-squares", "data": list(map(str, files)), "label": "y", "l2": [0, 1]},
    ]
    verdicts, _ = judged(workdir, {"problems": problems, "solvers": ["bfgs", "cg"]}, seeds=1)
    assert verdicts.by_setting["setting"].nunique() == 6
    assert pair(verdicts, "bfgs", "cg")["problems"][0.1] == 4


def test_a_solver_that_never_calls_the_oracle_is_not_ranked(tmp_path, bowls, paying):
    solvers = [paying("free", 0), paying("a", 2), paying("b", 4)]
    verdicts, text = judged(tmp_path, {"problems": bowls[:3], "solvers": solvers})
    assert set(pair(verdicts, "free", "a")["verdict"]) == {"unclear"}
    assert verdicts.standings["solver"].tolist() == ["a", "b"]
    assert set(verdicts.by_setting.query("verdict == 'best'")["solver"]) == {"a"}
    assert "a needs the fewest calls" in text
    assert "free needs" not in text
    (warning,) = study_warnings(report_of(tmp_path).results)
    assert warning.startswith("free takes steps but never calls the oracle")


def test_targets_below_the_uncertainty_of_f_star_are_withheld(tmp_path, own):
    true_f_star = -(1 - 1 / 5001) / 8  # Nesterov (2004), section 2.1.2, for L = 1.
    problem = own(WORST_FUNCTION, "f_star=None")
    experiment = {"problems": problem, "solvers": {"name": "l-bfgs-b", "ftol": 0, "gtol": 0}}
    verdicts, _ = judged(tmp_path, experiment, seeds=1, max_calls=1200, max_steps=9999)
    results, run = report_of(tmp_path).results, pd.read_csv(tmp_path / "runs.csv").iloc[0]
    assert 1e-3 < (run["f"] - true_f_star) / -true_f_star < 1e-2
    assert run["f_star"] - run["f_star_uncertainty"] <= true_f_star
    assert run["calls_to_0.1"] > 0
    assert run[["calls_to_0.001", "calls_to_1e-05", "calls_to_1e-07"]].isna().all()
    assert verdicts.by_setting["verdict"].tolist() == ["best"] + ["unsolved"] * 3
    assert (
        min(Plots(results).curves(0, ["gap"])["gap", "calls"].low)
        >= 0.999 * run["f_star_uncertainty"]
    )
    assert "plgd.Problem(..., f_star=VALUE)" in study_warnings(results)[0]

    # An earlier release stored no uncertainty, and its references stay trusted.
    stored = json.loads((tmp_path / "references.json").read_text())
    for reference in stored["problems"].values():
        del reference["uncertainty"]
    (tmp_path / "references.json").write_text(json.dumps(stored))
    summarize_again(tmp_path)
    assert not study_warnings(report_of(tmp_path).results)
    assert pd.read_csv(tmp_path / "runs.csv")["f_star_uncertainty"].item() == 0


def test_a_reference_that_converged_withholds_nothing(workdir):
    problem = {"name": "logistic", "samples": 60, "features": 12, "rank": 4}
    verdicts, _ = judged(workdir, {"problems": problem, "solvers": "bfgs"}, seeds=1)
    assert set(verdicts.by_setting["verdict"]) == {"best"}


def test_f_star_takes_its_uncertainty_from_the_run_that_replaced_the_reference(tmp_path, own):
    # The reference is cut short far from the minimiser, to which this solver jumps.
    exact = own("yield 1 - np.arange(1, 5001) / 5001", file="exact.py")
    judged(tmp_path, {"problems": own(WORST_FUNCTION, "f_star=None"), "solvers": exact}, seeds=1)
    (reference,) = json.loads((tmp_path / "references.json").read_text())["problems"].values()
    run = pd.read_csv(tmp_path / "runs.csv").iloc[0]
    assert reference["uncertainty"] > 1e-5
    assert run["f_star"] == pytest.approx(-(1 - 1 / 5001) / 8)
    assert run["f_star_from"] == "runs" and run["f_star_uncertainty"] < 1e-12
    assert run["calls_to_1e-07"] == 0


def test_a_run_that_ended_above_its_start_is_not_at_the_noise_floor(tmp_path, own):
    noise = {"name": "sphere", "delta": 1000}
    judged(tmp_path, {"problems": "quadratic", "noise": noise, "solvers": own("yield 2 * x")})
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert (runs["gap"] > runs["first_gap"]).all()
    assert (runs["grad_norm"] <= 3 * runs["true_delta"]).all()
    assert not runs["reached"].any()


def test_a_config_can_say_that_values_are_different_problems(tmp_path, own, paying):
    body = "return plgd.Problem(lambda x: x @ x, lambda x: 2 * x, [start] * number, f_star=0)"
    family = own(body, "number=1, start=1", file="set.py") | {"number": [1, 2, 3], "start": [1, 2]}
    solvers = [paying("rival", 8), paying("narrow", 4, size=1, special=64)]
    variants = {"problems": family, "solvers": solvers}
    distinct = variants | {"problems": family | {"different_problems": ["number"]}}
    verdicts, _ = judged(tmp_path, distinct, seeds=1, targets=0.1)
    assert pair(verdicts, "narrow", "rival")["problems"].item() == 3
    assert set(verdicts.by_setting["problem"]) == {f"mine number={n}" for n in (1, 2, 3)}
    assert batches_of({"experiments": [distinct]}) == batches_of({"experiments": [variants]})
    with pytest.raises(plgd.InputError, match=r"names 'numbr', .* are: number, start"):
        judged(tmp_path, variants | {"problems": family | {"different_problems": "numbr"}})
