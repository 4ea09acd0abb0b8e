"""A study that is stopped can be looked at, and goes on where it was."""

import base64
import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from helpers import PLGD, ROOT, numbers, sphere, study_in_process, write_config

import plgd
from plgd._cli import main

QUADRATICS = {"name": "quadratic", "mu": [0.5, 0.9], "n": 10}
# The third run to start waits to be interrupted.
HELD = """
    for _ in range(5): yield x
    with open(os.environ["STARTS"], "a") as starts: starts.write("x")
    while os.path.getsize(os.environ["STARTS"]) == 3: time.sleep(0.05)
    yield x / 2
"""


def test_after_ctrl_c_the_report_is_partial_and_plgd_run_goes_on(tmp_path, own, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STARTS", str(starts := tmp_path / "starts"))
    experiment = {"problems": QUADRATICS | {"mu": 0.5}, "solvers": own(HELD)}
    config = write_config(tmp_path, seeds=4, timing_share=0, experiments=[experiment])
    command = [*PLGD, "run", "-s", ROOT / "Snakefile", "--cores", "1", *config]
    with subprocess.Popen(
        command, start_new_session=True, stderr=subprocess.PIPE, text=True
    ) as run:
        while not (starts.exists() and starts.stat().st_size == 3):
            assert run.poll() is None
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGINT)
        assert "run it again" in run.communicate()[1]
    assert run.returncode == 130

    folder = tmp_path / "results/s"
    assert main(["report", str(folder)]) == 0
    runs = pd.read_csv(folder / "runs.csv")
    assert runs["seed"].tolist() == [0, 1]
    assert runs["partial"].all()

    subprocess.run(command, check=True, capture_output=True)
    runs = pd.read_csv(folder / "runs.csv")
    assert runs["seed"].tolist() == [0, 1, 2, 3]
    assert starts.stat().st_size == 5  # Only the interrupted run was started twice.
    assert "partial" not in runs
    assert "artial" not in (folder / "report.html").read_text()


def test_plgd_run_goes_on_past_an_output_that_snakemake_calls_incomplete(workdir):
    experiment = {"problems": QUADRATICS | {"mu": 0.5}, "solvers": "constant"}
    config = write_config(
        workdir, seeds=1, compiled=False, timing_share=0, experiments=[experiment]
    )
    arguments = ["results/s/runs.csv", "-s", ROOT / "Snakefile", "--cores", "1", *config]
    options = {"cwd": workdir, "capture_output": True, "text": True}
    subprocess.run([*PLGD, "run", *arguments], check=True, **options)
    # Snakemake leaves this mark if it is interrupted just as a job has written its output.
    mark = base64.urlsafe_b64encode(b"results/s/runs.csv").decode()
    (workdir / ".snakemake/incomplete" / mark).write_text('{"external_jobid": null}')
    refused = subprocess.run([sys.executable, "-m", "snakemake", *arguments], **options)
    assert "IncompleteFilesException" in refused.stderr + refused.stdout
    assert subprocess.run([*PLGD, "run", *arguments], **options).returncode == 0


@pytest.fixture
def study(workdir):
    tuned = {"name": "constant", "L": [1, 2], "show_best": True}
    experiment = {"problems": QUADRATICS, "noise": sphere(1e-3), "solvers": [tuned, "adgd"]}
    return study_in_process(workdir, {"seeds": 4, "seeds_per_job": 2, "experiments": [experiment]})


@pytest.mark.parametrize(
    ("patterns", "runs_left"),
    [
        (["*mu=0.9*/*/*/*"], 12),
        (["*/*/adgd*/seeds-0-*", "*/*/constant*/seeds-2-*"], 12),  # No case has every solver.
    ],
)
def test_a_partial_report_has_the_finished_runs_and_marks_every_output(study, patterns, runs_left):
    whole = numbers(study)
    for pattern in patterns:
        for path in study.glob(f"traces/{pattern}"):
            path.unlink()
    assert main(["report", str(study)]) == 0
    assert len(numbers(study).merge(whole)) == len(numbers(study)) == runs_left
    for path in study.rglob("*.csv"):
        assert "partial" in pd.read_csv(path), path.name
    for pattern in ("report.html", "tables/*.md", "tables/*.tex", "figures/*.txt"):
        for path in study.glob(pattern):
            assert "6 of its 12 batches of runs are not finished" in path.read_text(), path.name
    with pytest.raises(plgd.InputError, match="missing"):
        plgd.read_study(study)


def test_without_a_finished_run_nothing_is_overwritten(study, capsys):
    before = (study / "runs.csv").read_bytes()
    shutil.rmtree(study / "traces")
    assert main(["report", str(study)]) == 2
    assert "no run in" in capsys.readouterr().err
    assert (study / "runs.csv").read_bytes() == before
