"""What a cluster is asked for, and what its jobs do. tests/slurm has the same against Slurm."""

import os
import re
import shlex
import subprocess
from types import SimpleNamespace

import pytest
from helpers import ROOT, batches_of, snakemake, snakemake_command, sphere, write_config
from snakemake.cli import parse_args
from snakemake_executor_plugin_slurm.submit_string import get_submit_command
from snakemake_executor_plugin_slurm.validation import validate_slurm_extra

import plgd
from plgd._study.config import parse_study
from plgd._study.jobs import Grid

EXPERIMENT = {"problems": "quadratic", "noise": sphere(0.1), "solvers": "constant"}


def requests(folder, *arguments):
    printed = snakemake(folder, "--dry-run", *arguments)
    return [
        [int(n) for n in re.findall(rf"resources:.*\b{name}=(\d+)", printed)]
        for name in ("runtime", "mem_mb")
    ]


def test_requests_are_capped_on_every_attempt(tmp_path, own):
    experiment = EXPERIMENT | {"problems": own("pass", "")}
    top = {"seeds": 5000, "seeds_per_job": 5000, "experiments": [experiment]}
    assert max(requests(tmp_path, *write_config(tmp_path, **top))[0]) == 1440
    config = write_config(tmp_path, **top, max_job_minutes=240, max_job_mb=2000)
    minutes, megabytes = requests(tmp_path, *config, "--attempt", "3")
    assert max(minutes) == 240
    assert set(megabytes) == {2000}


def test_the_smoke_study_fits_a_short_partition(workdir):
    assert max(requests(workdir, "--configfile", ROOT / "config/smoke.yaml")[0]) < 60


def test_a_queued_job_outlives_an_edit_to_the_config_and_expands_nothing(workdir):
    config = write_config(workdir, seeds=2, compiled=False, experiments=[EXPERIMENT])
    job = re.search(r"wildcards: (.*)", snakemake(workdir, "--dry-run", *config))[1].replace(
        " ", ""
    )
    (snapshot,) = workdir.glob(".snakemake/plgd/studies/s/snapshots/*")
    write_config(workdir, name="other", experiments=[EXPERIMENT | {"problems": "no such"}])

    # As the Slurm plugin starts it.
    remote = ["--target-jobs", f"solve:{job}", "--allowed-rules", "solve", "--mode", "remote"]
    python, *rest = snakemake_command(*config, *remote, "--force", "--nolock")
    done = subprocess.run(
        [python, "-X", "importtime", *rest],
        cwd=workdir,
        env=os.environ | {"PLGD_STUDY_1": str(snapshot)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert "plgd._pipeline.rules" in done.stderr
    assert "plgd._study.config" not in done.stderr
    (trace,) = workdir.glob("results/s/traces/**/*.parquet")
    assert set(plgd.read_trace(trace)["seed"]) == {0, 1}


def test_every_flag_that_the_cluster_page_gives_is_accepted(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/cluster.md").read_text().replace("\\\n", " ")
    commands = re.findall(r"^snakemake (.*)", page, re.M) + re.findall(r"`(--[^`]+)`", page)
    assert len(commands) > 5
    resources = {}
    for command in commands:
        words = shlex.split(command.replace(" N", " 5", command.endswith(" N")), comments=True)
        parse_args(words if words != ["--configfile"] else [*words, "config/smoke.yaml"])
        if "--default-resources" in words:
            resources |= dict(word.split("=", 1) for word in words if "=" in word)

    class Resources(dict):
        __getattr__ = dict.get

    job = SimpleNamespace(resources=Resources(resources), threads=1)
    validate_slurm_extra(job)
    names = ("run_uuid", "slurm_logfile", "comment_str", "account", "partition", "workdir")
    assert " -C NAME" in get_submit_command(job, dict.fromkeys(names, "x"))


@pytest.mark.parametrize(
    ("top", "is_own_problem", "cores", "jobs"),
    [
        ({}, False, 2, 2),
        ({}, False, 0, 1),
        ({}, True, 2, 2),
        ({}, True, 0, 100),  # Nothing says what its calls cost, so a cluster gets every one.
        ({"max_steps": 10**8}, False, 0, 100),
        ({"max_steps": 10**8}, True, 3, 3),
        ({"settings_per_job": 1}, False, 2, 100),
        ({"settings_per_job": 25}, True, 0, 4),
    ],
)
def test_short_runs_share_jobs_and_long_ones_spread(own, top, is_own_problem, cores, jobs):
    experiment = EXPERIMENT | {
        "noise": sphere([k / 100 for k in range(25)]),
        "solvers": {"name": "constant", "L": [1, 2, 3, 4]},
    }
    experiment |= {"problems": own("pass", "")} if is_own_problem else {}
    grid = Grid(parse_study({"seeds": 3, "max_steps": 100, **top, "experiments": [experiment]}))
    found = grid.jobs(cores=cores)
    assert len(found) == jobs
    assert sorted(trace for job in found.values() for trace in job) == sorted(grid.batches)


def test_a_job_with_long_names_has_a_log_file_that_slurm_can_create(tmp_path, own):
    long = {"word": "w" * 200}
    problem, solver = own("pass", "word", file="p.py"), own("yield x", "oracle, x, word")
    noise = own("return g", "g, word", file="n.py")
    experiment = {"problems": problem | long, "noise": noise | long, "solvers": solver | long}
    seeds = [2**32 - 3, 2**32 - 1]
    (trace,) = batches_of({"seeds": seeds, "seeds_per_job": 1000, "experiments": [experiment]})
    # The plugin makes one folder for the logs of a job, and names it after the wildcards.
    (tmp_path / trace.replace("/", "_")).mkdir()
