"""Who wins where: by_setting.csv."""

import numpy as np
import pandas as pd
import pytest
from helpers import judged, pair, report_of

import plgd
from plgd._report.tables import write_tables

# It pays a number of calls that depends on the problem's size, and then jumps to the minimum.
JUMP = """
    for _ in range(steps - 1): yield x
    for _ in range(fixed + each * x.size + rng.integers(luck + 1)): oracle.gradient(x + 1)
    if not fails: yield left * x
"""
BOWL = "return plgd.Problem(lambda x: x @ x, lambda x: 2 * x, [1] * m, f_star=0)"


@pytest.fixture
def jump(own):
    entry = own(JUMP, "oracle, x, rng, fixed=0, each=0, luck=0, steps=1, fails=False, left=0.0")
    return lambda title, **options: entry | {"title": title, **options}


@pytest.fixture
def bowl(own):
    return own(BOWL, "m=1", file="bowl.py") | {"title": "bowl"}


def test_each_verdict_is_given_where_it_is_due(tmp_path, jump, bowl):
    solvers = [
        jump("first", fixed=100),
        jump("lucky", fixed=95, luck=40),
        jump("triple", fixed=300),
        jump("never", fixed=1, fails=True),
    ]
    judged(tmp_path, {"problems": bowl, "solvers": solvers}, seeds=4, targets=[0.1, 0.01])
    write_tables(report_of(tmp_path), tmp_path)
    table = pd.read_csv(tmp_path / "by_setting.csv")
    assert table["verdict"].tolist() == ["best", "tied", "behind", "unsolved"] * 2
    rows = table.query("target == 0.1").set_index("solver")
    assert rows.loc["triple", ["cost", "ratio"]].tolist() == pytest.approx([300, 3])
    # Every seed gave these counts, and another might give one more or fewer.
    assert 300 / 101 < rows.loc["triple", "low"] < 3 < rows.loc["triple", "high"] < 300 / 99
    calls = pd.read_csv(tmp_path / "runs.csv").query("solver == 'lucky'")["calls"]
    assert rows.loc["lucky", "cost"] == pytest.approx(np.exp(np.log(calls).mean()))
    assert rows.loc["lucky", "low"] < 1 < rows.loc["lucky", "ratio"] < rows.loc["lucky", "high"]
    assert rows.loc["never", ["cost", "ratio"]].isna().all()
    assert plgd.read_study(tmp_path).by_setting["verdict"].tolist() == table["verdict"].tolist()


GIVES_UP = """
    gives_up = rng.random() < fails
    for _ in range(int(calls * rng.lognormal(0, 0.1))): oracle.gradient(x + 1)
    if not gives_up: yield 0 * x
"""


def test_a_slower_solver_that_also_gives_up_is_behind_by_what_it_spent(tmp_path, own, bowl):
    entry = own(GIVES_UP, "oracle, x, rng, calls, fails=0.0")
    solvers = [entry | {"calls": 20}, entry | {"title": "slow", "calls": 80, "fails": 0.2}]
    verdicts, _ = judged(tmp_path, {"problems": bowl, "solvers": solvers}, seeds=11, targets=0.1)
    row = verdicts.by_setting.set_index("solver").loc["slow"]
    spent = pd.read_csv(tmp_path / "runs.csv").query("solver == 'slow'")["calls_to_0.1"].dropna()
    assert row["solved"] == len(spent) < 11
    assert row["cost"] == pytest.approx(np.exp(np.log(spent).mean()))
    assert row["verdict"] == "behind"
    assert 3.5 < row["ratio"] < 4.5


def test_a_cost_of_nothing_stays_nothing(tmp_path, own, bowl):
    body = """
        for k in range(1, 60):
            x = x - 0.25 * oracle.gradient(x)
            if k % every == 0: oracle.charge(rounds=1)
            yield x
    """
    solvers = own(body, "oracle, x, every") | {"every": [1, 50]}
    experiment = {"problems": bowl, "solvers": solvers}
    verdicts, _ = judged(tmp_path, experiment, seeds=2, cost="rounds", targets=1e-3)
    rows = verdicts.by_setting
    assert rows[["cost", "ratio", "verdict"]].to_numpy().tolist() == [
        [5, np.inf, "behind"],
        [0, 1, "best"],
    ]
    assert verdicts.pairs["ratio"].tolist() == [np.inf, 0]
    assert (
        verdicts.profiles.query("profile == 'data' and share == 1 and target > 0")["x"].min() == 0
    )


@pytest.mark.parametrize(("seeds", "verdict"), [(1, "unclear"), (5, "fewer")])
def test_the_settings_of_one_problem_are_one_unit_for_each_seed(workdir, seeds, verdict):
    problems = {"name": "quadratic", "n": [10, 20], "mu": [0.1, 0.2, 0.3]}
    experiment = {"problems": problems, "solvers": {"name": "constant", "L": [1, 2, 2.2]}}
    verdicts, _ = judged(workdir, experiment, seeds=seeds, start_spread=0.5, targets=[1e-3, 1e-5])
    assert pair(verdicts, "constant L=1", "constant L=2")["verdict"].tolist() == [verdict] * 2
