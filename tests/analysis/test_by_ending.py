"""Who ends lowest: by_ending.csv, and the key rank_by."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import batches_of, judged, report_of

import plgd
from plgd._report.tables import write_tables
from plgd._report.warnings import study_warnings

BOWL = """
    metrics = {"accuracy": lambda x: 1 - abs(x[0] - 0.5), "offset": lambda x: x[0] - 0.2}
    return plgd.Problem(lambda x: x @ x + 3, lambda x: 2 * x, [1], f_star=3, metrics=metrics)
"""
# It stays at about `end` until its budget is spent, unless it breaks in the way that is named.
SETTLES = """
    point, is_unlucky = x * end * rng.lognormal(0, scatter), rng.random() < chance
    for step in range(10**6):
        oracle.gradient(x + step)
        if is_unlucky and step == 3:
            point = {"explodes": 1e9 * x, "overflows": np.inf * x}[breaks]
        yield point
"""


@pytest.fixture
def bowl(own):
    return own(BOWL, "", file="bowl.py") | {"title": "bowl"}


@pytest.fixture
def settles(own):
    entry = own(SETTLES, "oracle, x, rng, end, scatter=0.1, chance=0.0, breaks='explodes'")
    return lambda title, end, **options: entry | {"title": title, "end": end, **options}


def rows_of(folder, problem, *solvers, **top):
    top = {"seeds": 7, "max_steps": 8, **top}
    verdicts, _ = judged(folder, {"problems": problem, "solvers": list(solvers)}, **top)
    return verdicts.by_ending.set_index("solver")


def test_the_table_has_quartiles_costs_and_verdicts(tmp_path, bowl, settles):
    solvers = settles("low", 0.01), settles("close", 0.012, scatter=0.5), settles("high", 0.1)
    rows_of(tmp_path, bowl, *solvers, gradient_weight=2)
    write_tables(report_of(tmp_path), tmp_path)
    rows = pd.read_csv(tmp_path / "by_ending.csv", index_col="solver")
    for solver, own in pd.read_csv(tmp_path / "runs.csv").groupby("solver"):
        expected = np.percentile(own["f"] - 3, [25, 50, 75])
        np.testing.assert_allclose(rows.loc[solver, ["q1", "median", "q3"]].tolist(), expected)
    assert rows["cost"].tolist() == [16] * 3
    assert sorted(rows["verdict"][:2]) == ["best", "tied"]
    assert rows["verdict"][rows["median"].idxmin()] == "best"
    assert rows["verdict"]["high"] == "behind"
    assert plgd.read_study(tmp_path).by_ending["verdict"].tolist() == rows["verdict"].tolist()


@pytest.mark.parametrize("breaks", ["explodes", "overflows", "raises"])
@pytest.mark.parametrize(("rank_by", "worst"), [("gap", math.inf), ("highest accuracy", -math.inf)])
def test_a_broken_run_ranks_last_and_stays_in_the_median(
    tmp_path, bowl, settles, breaks, rank_by, worst
):
    solvers = [settles(f"p{p}", 0.4, chance=p, breaks=breaks) for p in (0.0, 0.3, 1.0)]
    rows = rows_of(tmp_path, bowl, *solvers, seeds=21, rank_by=rank_by)
    runs = pd.read_csv(tmp_path / "runs.csv").query("solver == 'p0.3'")
    is_broken = runs["status"] != "max_steps"
    values = runs[rank_by.split()[-1]].mask(is_broken, worst)
    assert 0 < is_broken.sum() == rows.loc["p0.3", ["diverged", "failed"]].sum()
    assert rows.loc["p0.3", "median"] == pytest.approx(sorted(values)[10])
    assert rows.loc["p1.0", ["median", "verdict"]].tolist() == [worst, "unsolved"]
    assert rows.loc["p1.0", "failed"] == 21 or breaks != "raises"
    assert rows.loc["p1.0", "diverged"] == 21 or breaks != "explodes"


def test_the_summary_keeps_a_run_that_overflowed(workdir):
    solver = {"name": "constant", "L": 1e-200}
    judged(workdir, {"problems": "quadratic", "solvers": solver})
    summary = pd.read_csv(workdir / "summary.csv").iloc[0]
    assert summary[["gap_q1", "gap_median", "gap_q3"]].tolist() == [math.inf] * 3


@pytest.mark.parametrize(
    ("rank_by", "best"),
    [("cost", 0.01), ("gap", 0.01), ("highest accuracy", 0.5), ("highest offset", 0.9)],
)
def test_rank_by_chooses_the_measure_and_what_is_tuned_for(tmp_path, bowl, settles, rank_by, best):
    grid = settles("a", [0.9, 0.5, 0.01], scatter=0.01)
    rows = rows_of(tmp_path / "all", bowl, grid, rank_by=rank_by)
    assert rows["verdict"].to_dict() == {
        f"a end={end}": "best" if end == best else "behind" for end in grid["end"]
    }
    tuned = rows_of(tmp_path / "tuned", bowl, grid | {"show_best": True}, rank_by=rank_by)
    assert tuned.index.tolist() == [f"a end={best}"]
    assert tuned["seeds"].item() == 5


def test_show_best_can_tune_for_the_gap_in_a_study_of_costs(tmp_path, bowl, settles):
    grid = settles("a", [0.9, 0.5, 0.7], scatter=0.01, show_best="lowest gap")
    assert rows_of(tmp_path, bowl, grid).index.tolist() == ["a end=0.5"]
    assert not study_warnings(report_of(tmp_path).results)


def test_gaps_that_differ_only_by_rounding_are_level(tmp_path, bowl, settles):
    rows = rows_of(tmp_path, bowl, settles("a", 0.0), settles("b", 3e-8), settles("c", 1e-3))
    assert rows["verdict"].tolist() == ["best", "best", "behind"]


def test_a_metric_that_no_run_has_is_named(tmp_path, bowl, settles):
    rows = rows_of(tmp_path, bowl, settles("a", 0.1), settles("b", 1), rank_by="lowest acuracy")
    assert set(rows["verdict"]) == {"unsolved"}
    (warning,) = study_warnings(report_of(tmp_path).results)
    assert "rank_by names the metric acuracy" in warning
    assert "accuracy and offset" in warning


def test_rank_by_changes_no_run_and_a_wrong_one_is_refused():
    def batches(**top):
        return batches_of({"experiments": [{"problems": "quadratic", "solvers": "cg"}], **top})

    assert batches() == batches(rank_by="gap") == batches(rank_by="highest accuracy")
    for wrong in ("accuracy", "highest gap", "calls", "lowest a b", ""):
        with pytest.raises(plgd.InputError, match="rank_by must be cost, gap, or a metric"):
            batches(rank_by=wrong)
