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
        (
            "inexact_prox",
            {"max_steps": 40, "targets": 1e-3},
            "FISTA with p = \\d needs the least inner",
        ),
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


def shortened(name, folder, monkeypatch, **smaller):
    monkeypatch.chdir(ROOT)
    config = yaml.safe_load((ROOT / f"examples/{name}.yaml").read_text())
    return plgd.read_study(study_in_process(folder, config | smaller))


def test_clipping_changes_the_tail_more_than_the_median(workdir, monkeypatch):
    study = shortened("heavy_tails", workdir, monkeypatch, seeds=150, max_steps=180)
    median, tail = (study.table(estimator=share).to_frame().iloc[0] for share in (0.5, 0.99))
    assert tail["SGD"] / tail["clipped SGD"] > 1.5 * median["SGD"] / median["clipped SGD"]


def test_under_errors_acceleration_passes_its_exact_rate(workdir, monkeypatch):
    study = shortened("acceleration", workdir, monkeypatch, seeds=1, max_steps=500)
    assert "is exceeded by accelerated" in study.caption("rate", where={"solver": "accelerated"})


def test_local_steps_help_scaffold_where_the_workers_differ(workdir, monkeypatch):
    study = shortened("federated", workdir, monkeypatch, seeds=2)
    gaps = study.table(rows="K", where={"heterogeneity": 1}).to_frame()
    assert gaps.loc[20, "scaffold"] < gaps.loc[1, "scaffold"] / 10 < gaps.loc[20, "fedavg"]
