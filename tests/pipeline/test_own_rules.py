"""A study among the user's own rules."""

import json
import shutil
import subprocess
import tarfile

import pandas as pd
import pytest
from helpers import PLGD, ROOT, jobs_in, numbers, planned, snakemake, study_in_process

from plgd._study.config_file import read_config_file

OWN = {"snakefile": "Snakefile"}
MODULE = """import plgd
rule data:
    output: "c.txt"
    params: config["centre"]
    shell: "echo {params} {params} > {output}"
module study:
    snakefile: plgd.snakefile()
    config: config["plgd"]
    prefix: "inner"
use rule * from study as plgd_*
rule sizes:
    input: expand("inner/results/s/{path}", path=study.planned_traces()["path"])
"""
PROBLEM = """import numpy as np, plgd
from helper import half
def bowl(tag):
    assert tag == "12e4"
    c = np.loadtxt("c.txt")
    return plgd.Problem(lambda x: half((x - c) @ (x - c)), lambda x: x - c, 0 * c, f_star=0)
if __name__ == "__main__":
    print(open("inner/results/s/runs.csv").read())
"""


def test_the_example_makes_its_data_and_fans_out_over_the_traces(workdir):
    for name in ("Snakefile", "study.yaml"):
        shutil.copy(ROOT / "examples/own_rules" / name, workdir)
    quick = ["--config", "timing_share=0", "--omit-from", "report"]
    jobs = jobs_in(snakemake(workdir, "everything", *quick, **OWN))
    assert jobs["data"] == 1 and jobs["steps_as_csv"] == 4
    table = pd.read_csv(workdir / "results/own_rules/traces.csv")
    assert table["delta"].tolist() == [1e-4, 1e-4, 1e-3, 1e-3, 0.1, 0.1]
    for row in table[:4].itertuples():
        steps = pd.read_csv(workdir / f"steps/{row.path}.csv")
        assert steps["seed"].unique().tolist() == json.loads(row.seeds) == [0, 1, 2]


@pytest.fixture(scope="module")
def finished(workdir_factory):
    """A study as a module with a prefix, whose data the outer workflow makes."""
    folder = workdir_factory.mktemp("module")
    problem = {"name": "bowl", "file": "outer.py", "tag": "12e4"}
    inner = {"name": "s", "seeds": 2, "experiments": [{"problems": problem, "solvers": "cg"}]}
    files = {"Snakefile": MODULE, "outer.py": PROBLEM, "helper.py": "half = lambda v: v / 2"}
    files["outer.json"] = json.dumps({"plgd": inner, "centre": 1})
    for name, text in files.items():
        (folder / name).write_text(text)
    snakemake(folder, "plgd_all", "sizes", *OUTER, **OWN)
    return folder


OUTER = ["--configfile", "outer.json"]
RESULTS = "inner/results/s"
in_one_group = pytest.mark.xdist_group("module")


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


@in_one_group
def test_data_that_a_rule_makes_again_is_solved_again(study):
    assert pd.read_csv(study / RESULTS / "runs.csv")["first_gap"].tolist() == [1, 1]
    assert (study / RESULTS / "report.html").exists()
    snakemake(study, "plgd_summarize", *OUTER, "--config", "centre=10", **OWN)
    assert pd.read_csv(study / RESULTS / "runs.csv")["first_gap"].tolist() == [100, 100]


@in_one_group
def test_after_a_comment_only_what_is_forced_is_due(study):
    (study / "outer.py").write_text(f"# A new comment.\n{PROBLEM}")
    (study / "helper.py").write_text('"""A docstring."""\nhalf = lambda v: v / 2')
    assert planned(study, "plgd_all", *OUTER, **OWN) == {}
    jobs = planned(study, "plgd_all", *OUTER, "--forcerun", "plgd_figures", **OWN)
    assert jobs["plgd_report"] == 1 and "plgd_summarize" not in jobs


@in_one_group
def test_the_kept_source_gives_the_same_numbers(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished / RESULTS / "source", tmp_path / "referee"))
    shutil.copy(finished / "c.txt", ".")
    again = study_in_process(tmp_path / "again", read_config_file("config.yaml"))
    pd.testing.assert_frame_equal(numbers(again), numbers(finished / RESULTS))
    pins = (tmp_path / "referee/requirements.txt").read_text().split()
    assert f"pandas=={pd.__version__}" in pins


@in_one_group
def test_an_archive_has_the_users_code(study):
    snakemake(study, "plgd_all", *OUTER, "--archive", "all.tar", **OWN)
    with tarfile.open(study / "all.tar") as archive:
        assert {"Snakefile", "outer.json", "outer.py", "helper.py"} <= set(archive.getnames())


@in_one_group
def test_plgd_run_prints_only_the_graph(study):
    command = [*PLGD, "run", "plgd_all", *OUTER, "--dag"]
    printed = subprocess.check_output(command, cwd=study, text=True).strip()
    assert printed.startswith("digraph") and printed.endswith("}")


def test_data_that_no_rule_makes_is_named(workdir):
    problems = "{name: logistic, data: d.csv}"
    (workdir / "s.yaml").write_text(f"experiments: [{{problems: {problems}, solvers: cg}}]")
    printed = snakemake(workdir, "--configfile", "s.yaml", check=False)
    assert "there is no file 'd.csv'" in printed and "Traceback" not in printed
