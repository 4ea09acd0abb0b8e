"""Options that are tuned for each setting, on a problem whose best step is known."""

import pandas as pd
import pytest
from helpers import report_of, study_in_process

import plgd
from plgd._report.tables.checks import checks_table
from plgd._study.config import parse_study

CODE = """import plgd
def bowl(a=1.0):
    return plgd.Problem(lambda x: a * x @ x / 2, lambda x: a * x, [1.0], f_star=0)
def gd(oracle, x, step=1.0, K=1):
    while True:
        yield (x := x - 0.9 * K * step * oracle.gradient(x))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (file := (folder := tmp_path_factory.mktemp("tuning")) / "u.py").write_text(CODE)
    gd = {"name": "gd", "file": str(file), "step": [0.01, 0.1, 1, 10], "K": [1, 10]}
    experiment = {"problems": {"name": "bowl", "file": str(file), "a": [1, 10]}}
    experiment["solvers"] = [gd | {"tune_over": "step"}, {"name": "sgd", "step": 0.05}]
    top = {"seeds": 3, "max_steps": 4, "rank_by": "gap"}
    return study_in_process(folder, top | {"experiments": [experiment]})


def test_the_step_is_chosen_for_each_setting_and_each_other_option(folder):
    report = report_of(folder)
    chosen = report.verdicts.tuning.query("chosen")
    assert chosen[["method", "solver", "edge"]].to_numpy().tolist() == [
        ["gd K=1", "gd step=1 K=1", ""],
        ["gd K=10", "gd step=0.1 K=10", ""],
        ["gd K=1", "gd step=0.1 K=1", ""],
        ["gd K=10", "gd step=0.01 K=10", "step"],
    ]
    assert "step of gd lies at the edge of its grid in 1 of 4" in " ".join(
        checks_table(report).notes
    )
    assert report.verdicts.methods == ["gd K=1", "gd K=10", "sgd"]


def test_it_stays_one_solver_in_verdicts_tables_and_figures(folder):
    study = plgd.read_study(folder)
    assert list(study.by_ending["solver"].unique()) == ["gd K=1", "gd K=10", "sgd"]
    frame = study.table("gap", rows="K").to_frame()
    assert list(frame) == ["gd", "sgd"]
    assert list(frame["gd"]) == pytest.approx([0.5e-8, 0.5e-8, 5e-8, 5e-8])
    assert list(study.table("step", rows="K").to_frame()["gd"]) == [1, 0.1, 0.1, 0.01]
    for axes in study.plot("steps").axes:
        labels = pd.Series([line.get_label() for line in axes.lines])
        assert list(labels[~labels.str.startswith("_")]) == ["gd K=1", "gd K=10", "sgd"]
    assert len(study.table("gap", rows="step", where={"a": 1, "solver": "gd"}).to_frame()) == 8


def test_a_name_that_the_entry_does_not_set_is_refused():
    solver = {"name": "sgd", "step": [1, 2], "tune_over": "stpe"}
    with pytest.raises(plgd.InputError, match=r"tune_over names 'stpe'.*are: step"):
        parse_study({"experiments": [{"problems": "quadratic", "solvers": solver}]})
