"""Each example's report opens with the right winner, in the right cost. They are cut short here."""

import re

import pytest
import yaml
from helpers import ROOT, report_of, study_in_process

import plgd
from plgd._report.page.findings import findings


@pytest.mark.parametrize(
    ("name", "smaller", "opening"),
    [
        (
            "error_feedback",
            {"max_steps": 300, "targets": 1e-3},
            "error_feedback step=\\S+ needs the fewest self-reported bits",
        ),
        (
            "inner_tolerance",
            {"max_steps": 30, "targets": [0.1, 0.01]},
            "tightening share=\\S+ needs the least inner cost",
        ),
        ("inexact_prox", {"max_steps": 40, "targets": 1e-3}, "FISTA p=\\d needs the least inner"),
        ("variance_reduction", {}, "svrg step=\\S+ needs the fewest epochs"),
    ],
)
def test_the_line_on_the_problem(workdir, monkeypatch, name, smaller, opening):
    monkeypatch.chdir(ROOT)
    config = yaml.safe_load((ROOT / f"examples/{name}.yaml").read_text()) | smaller | {"seeds": 2}
    assert re.search(opening, findings(report_of(study_in_process(workdir, config)))[1])


def test_the_polyak_step_survives_a_step_size_that_ruins_sgd(workdir, monkeypatch):
    monkeypatch.chdir(ROOT)
    config = yaml.safe_load((ROOT / "examples/step_size.yaml").read_text())
    runs = plgd.read_study(study_in_process(workdir, config | {"seeds": 2, "max_cost": 3})).runs
    assert runs["epochs"].between(3, 3.03).all()
    losses = runs.groupby("solver")["f"].max()
    assert losses["polyak step=100"] < losses["sgd step=100"] / 3
