"""Finished runs and users' own files outlive whatever is done to a study."""

import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import batches_of, snakemake, study_in_process, write_config

import plgd
from plgd._cli import main
from plgd._pipeline.solving import make_traces

CODE = """import os, signal, numpy as np, plgd
def bowl():
    c = float(np.loadtxt("c.txt")) * float(os.environ.get("C", 1))
    return plgd.Problem(lambda x: c * x @ x, lambda x: 2 * c * x, [1.0], f_star=0)
def gd(oracle, x, rng):
    print(file=open("calls", "a"), flush=True)
    if os.path.getsize("calls") == int(os.environ.get("KILLED", 0)): os.kill(os.getpid(), 9)
    yield x / 2
"""
FOLDER = Path("results/s")


def config(seeds=2):
    problem, solver = ({"name": name, "file": "u.py"} for name in ("bowl", "gd"))
    experiments = [{"problems": problem, "solvers": solver}]
    return {"seeds": seeds, "compiled": False, "timing_share": 0, "experiments": experiments}


@pytest.fixture(autouse=True)
def files(workdir, monkeypatch):
    monkeypatch.chdir(workdir)
    Path("u.py").write_text(CODE)
    Path("c.txt").write_text("1")


def solve(seeds=2):
    """Returns f at the end of each run, and how many runs have been started so far."""
    runs = pd.read_csv(study_in_process(FOLDER, config(seeds)) / "runs.csv")
    return runs["f"].where(runs["status"] != "error", -1).tolist(), Path("calls").stat().st_size


def test_the_last_finished_version_outlives_several_typos_and_missing_data():
    assert solve() == ([0.25] * 2, 2)
    for typo in ("yield y", "yield z"):
        Path("u.py").write_text(CODE.replace("yield x / 2", typo))
        assert solve()[0] == [-1] * 2
    Path("u.py").write_text(CODE)
    Path("c.txt").rename("away.txt")
    assert solve() == ([-1] * 2, 6)
    Path("away.txt").rename("c.txt")
    assert solve(seeds=3) == ([0.25] * 3, 7)


def test_one_version_is_kept():
    for value, calls in (1, 2), (2, 4), (3, 6), (2, 6), (3, 6), (1, 8):
        Path("c.txt").write_text(f"{value}")
        assert solve() == ([value / 4] * 2, calls)
    assert len(list(FOLDER.glob("previous/**/*.parquet"))) == 1


def test_forced_runs_stay_forced_whatever_the_seeds_become(monkeypatch):
    solve(seeds=3)
    monkeypatch.setenv("C", "4")
    make_traces(FOLDER, batches_of(config(2)), forced_at=time.time())
    assert solve(seeds=3) == ([1.0] * 3, 6)
    (kept,) = FOLDER.glob("previous/**/*.forced.parquet")
    assert plgd.read_trace(kept)["f"].min() == 0.25


def test_a_kill_fails_the_job_and_keeps_the_finished_runs(monkeypatch):
    monkeypatch.setenv("KILLED", "3")
    with pytest.raises(plgd.InputError, match="killed, most likely for lack of memory"):
        solve(seeds=4)
    assert solve(seeds=4) == ([0.25] * 4, 5)


def test_through_snakemake_only_plgds_own_files_are_deleted():
    arguments = write_config(Path(), **config())
    snakemake(".", "summarize", *arguments)
    Path("c.txt").write_text("no number")
    snakemake(".", *arguments)
    assert len(plgd.read_trace(*FOLDER.glob("previous/**/*.parquet"))) == 4

    names = ["tables/table1.tex", "figures/gap-final.pdf", "figures/profiles.svg", "source/a.py"]
    mine = {FOLDER / name for name in (*names, "comparison.csv", "times.json")}
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("[]")
    Path("c.txt").write_text("2")
    solve()
    assert main(["report", str(FOLDER)]) == 0
    snakemake(".", *arguments, "--delete-all-output")
    shutil.rmtree(FOLDER / "logs")
    assert {path for path in FOLDER.rglob("*") if path.is_file()} == mine


def test_a_figure_that_the_study_no_longer_has_is_deleted_unless_it_was_edited():
    study_in_process(FOLDER, config() | {"rank_by": "gap"})
    assert main(["report", str(FOLDER)]) == 0
    (FOLDER / "figures/by-ending.txt").write_text("A better caption.")
    solve()
    assert main(["report", str(FOLDER)]) == 0
    assert [path.name for path in FOLDER.glob("figures/by-ending*")] == ["by-ending.txt"]
