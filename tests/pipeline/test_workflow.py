"""Snakemake, run for real."""

import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from helpers import (
    PLGD,
    ROOT,
    broken_links,
    numbers,
    planned,
    snakemake,
    snakemake_command,
    sphere,
    study_in_process,
    write_config,
)

from plgd._study.config import parse_study
from plgd._study.config_file import read_config_file

EXPERIMENT = {
    "problems": {"name": "quadratic", "mu": 0.5, "n": 10},
    "noise": sphere(1e-3),
    "solvers": ["constant"],
}
TABLE = "results/s/runs.csv"


def test_the_only_lint_is_the_one_that_the_manual_explains(workdir):
    lints = re.findall(r"^ +\* (.*)", snakemake(workdir, "--lint", check=False), re.MULTILINE)
    assert set(lints) == {"Specify a conda environment or container for each rule.:"}


def test_the_default_target_is_the_paper(workdir):
    printed = snakemake(workdir, "--dry-run")
    # Each of its four solvers has a job, and at most one for each of the two cores.
    assert re.search(r"^solve +[4-8]$", printed, re.MULTILINE)
    assert "results/paper/tables/table5.tex" in printed


@pytest.mark.xdist_group("smoke")
def test_the_smoke_study(smoke):
    runs = pd.read_csv(smoke / "runs.csv")
    cells = parse_study(read_config_file(ROOT / "config/smoke.yaml")).cells
    assert runs["compiled"].tolist() == [cell.spec.compiles() for cell in cells for _ in cell.seeds]
    assert runs["compiled"].sum() >= 14
    assert (runs["gap"] < 0.01 * runs["first_gap"]).all()
    assert (runs["time_ms"] > 0).all()
    assert not (smoke / "comparison.csv").exists()
    assert not list(smoke.glob("tables/table*"))
    assert "Nothing to be done" in snakemake(
        smoke.parent.parent, "--configfile", ROOT / "config/smoke.yaml"
    )


def test_a_bad_config_stops_before_any_job_with_one_message(workdir):
    config = write_config(workdir, experiments=[EXPERIMENT | {"solvers": "constnt"}])
    printed = snakemake(workdir, *config, check=False)
    assert printed.count("experiments[0].solvers: unknown solver 'constnt'") == 1
    assert "Traceback" not in printed
    assert not (workdir / "results").exists()


def test_a_config_longer_than_one_argument_can_be(workdir):
    seeds = {"seeds": list(range(10**9, 10**9 + 20_000)), "seeds_per_job": 10_000}
    snakemake(
        workdir, "results/s/study.json", *write_config(workdir, **seeds, experiments=[EXPERIMENT])
    )
    assert "1000019999" in (workdir / "results/s/study.json").read_text()


def test_a_list_parameter_longer_than_one_argument_can_be(tmp_path, own):
    problem = own("return plgd.Problem(lambda x: x @ x, lambda x: 2 * x, start)", "start")
    start = np.random.default_rng(0).random(8000)
    experiment = {"problems": problem | {"start": [start.tolist()]}, "solvers": "l-bfgs-b"}
    snakemake(tmp_path, TABLE, *write_config(tmp_path, seeds=1, experiments=[experiment]))
    (row,) = pd.read_csv(tmp_path / TABLE).itertuples()
    assert row.distance == pytest.approx(np.linalg.norm(start))
    assert len(row.setting) < 100


def test_without_numba_a_study_runs_as_plain_python_with_one_warning(workdir):
    experiment = EXPERIMENT | {"solvers": ["constant", "adgd"]}
    config = write_config(workdir, seeds=2, experiments=[experiment])
    (workdir / "site/numba").mkdir(parents=True)
    (workdir / "site/numba/__init__.py").write_text("raise ImportError('needs an older NumPy')")
    for environment, reason in (
        ({"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT is set"),
        ({"PYTHONPATH": str(workdir / "site")}, "needs an older NumPy"),
    ):
        printed = snakemake(workdir, TABLE, *config, environment=environment)
        assert printed.count(f"Numba could not be used ({reason})") == 1
        runs = pd.read_csv(workdir / TABLE)
        assert runs["reached"].all() and not runs["compiled"].any()
    assert planned(workdir, TABLE, *config)["solve"] == 2  # Numba is back


def launch(folder, *arguments):
    command = [*PLGD, "run", "-s", ROOT / "Snakefile", "--cores", "2", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stderr + done.stdout


def test_plgd_run_is_brief_and_ends_with_the_findings(tmp_path, own):
    experiment = EXPERIMENT | {"solvers": ["constant", own("yield x\nraise KeyError('lost')")]}
    top = {"seeds": 8, "seeds_per_job": 1, "compiled": False, "timing_share": 0}
    config = write_config(tmp_path, **top, experiments=[experiment])
    for _ in ("run", "nothing to do"):
        code, printed = launch(tmp_path, *config)
        assert code == 0
        assert len(printed.splitlines()) < 40
        assert printed.count("Warning: mine: 8 of its runs ended as error") == 1
        assert "- On quadratic, constant needs the fewest calls" in printed
        assert printed.endswith("The report: results/s/report.html\n")
    write_config(tmp_path, **top, experiments=[EXPERIMENT])
    assert "fewest calls" not in launch(tmp_path, *config, "--dry-run")[1]


@pytest.mark.parametrize(
    ("encoding", "message"),
    [(None, "there is no file"), ("utf-16", "is not UTF-8"), ("cp1252", "is not UTF-8")],
)
def test_plgd_run_names_a_config_that_snakemake_cannot_open(workdir, encoding, message):
    if encoding:
        (workdir / "c.yaml").write_text("name: étude\n", encoding=encoding)
    for arguments in (["--configfile", "c.yaml", "-n"], ["--configfiles=c.yaml"]):
        code, printed = launch(workdir, *arguments)
        assert code == 2
        assert len(printed.splitlines()) == 1
        assert message in printed


def test_after_kill_9_a_rerun_gives_the_same_numbers(workdir):
    top = {"seeds": 20, "seeds_per_job": 4, "compiled": False}
    config = write_config(
        workdir, **top, experiments=[EXPERIMENT | {"problems": "trig"}], max_steps=3000
    )
    folder = workdir / "results/s"
    # Killed amid a batch, then between traces, then while aggregating.
    for sign in ("traces/**/*.journal", "traces/**/seeds-4-7.parquet", "logs/summarize.log"):
        command = snakemake_command(TABLE, *config, "--rerun-incomplete")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=workdir, start_new_session=True, **quiet) as process:
            while not list(folder.glob(sign)):
                assert process.poll() is None
                time.sleep(0.005)
            os.killpg(process.pid, signal.SIGKILL)
        snakemake(workdir, *config, "--unlock")
    snakemake(workdir, TABLE, *config, "--rerun-incomplete")

    calm = {**top, "max_steps": 3000, "experiments": [EXPERIMENT | {"problems": "trig"}]}
    pd.testing.assert_frame_equal(
        numbers(folder), numbers(study_in_process(workdir / "calm", calm))
    )
    assert not list(folder.glob("traces/**/.*"))


def test_from_a_wheel_in_a_folder_with_spaces_and_accents(workdir):
    site, study = workdir / "site é", workdir / "mon étude (1)"
    install = ["install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target"]
    subprocess.run([sys.executable, "-m", "pip", *install, site, ROOT], check=True)
    installed = {path: path.stat().st_mtime_ns for path in site.rglob("*")}
    options = {"env": os.environ | {"PYTHONPATH": str(site)}, "check": True, "capture_output": True}

    subprocess.run([site / "bin/plgd", "init", study], **options)
    pages = list(study.rglob("*.md"))
    assert len(pages) > 20
    assert [link for page in pages for link in broken_links(page)] == []
    config = write_config(study, name="essai é", seeds=2, compiled=False, experiments=[EXPERIMENT])
    done = subprocess.run(snakemake_command(*config, snakefile="Snakefile"), cwd=study, **options)
    assert done.returncode == 0
    assert (study / "results/essai é/report.html").exists()
    where = subprocess.run(
        [sys.executable, "-c", "import plgd; print(plgd.snakefile())"], cwd=study, **options
    )
    assert where.stdout.decode().startswith(str(site))
    assert {path: path.stat().st_mtime_ns for path in site.rglob("*")} == installed  # read-only
