"""Snakemake, run for real."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from helpers import (
    ROOT,
    numbers,
    snakemake,
    snakemake_command,
    sphere,
    study_in_process,
    write_config,
)

EXPERIMENT = {
    "problems": {"name": "quadratic", "mu": 0.5, "n": 10},
    "noise": sphere(1e-3),
    "solvers": ["constant"],
}
TABLE = "results/s/runs.csv"


def planned(folder, *arguments, **options):
    """The number of jobs of each rule that a dry run would start."""
    printed = snakemake(folder, "--dry-run", *arguments, **options)
    counts = dict(re.findall(r"^(\w+) +(\d+)$", printed, re.MULTILINE))
    return {rule: int(count) for rule, count in counts.items() if rule not in ("total", "all")}


def test_lint(tmp_path):
    assert "good condition" in snakemake(tmp_path, "--lint")


def test_the_default_target_is_the_paper(tmp_path):
    printed = snakemake(tmp_path, "--dry-run")
    assert re.search(r"^solve +67$", printed, re.MULTILINE)
    assert "results/paper/tables/table5.tex" in printed


@pytest.mark.xdist_group("smoke")
def test_the_smoke_study(smoke):
    runs = pd.read_csv(smoke / "runs.csv")
    assert len(runs) == 24
    assert runs["compiled"].sum() == 14
    assert (runs["grad_norm"] < 0.1).all()
    assert (runs["time_ms"] > 0).all()
    assert not (smoke / "comparison.csv").exists()
    assert not list(smoke.glob("tables/table*"))
    assert "Nothing to be done" in snakemake(
        smoke.parent.parent, "--configfile", ROOT / "config/smoke.yaml"
    )


def test_a_bad_config_stops_before_any_job_with_one_message(tmp_path):
    config = write_config(tmp_path, experiments=[EXPERIMENT | {"solvers": "constnt"}])
    printed = snakemake(tmp_path, *config, check=False)
    assert printed.count("experiments[0].solvers: unknown solver 'constnt'") == 1
    assert "Traceback" not in printed
    assert not (tmp_path / "results").exists()


def test_a_config_longer_than_one_argument_can_be(tmp_path):
    seeds = {"seeds": list(range(10**9, 10**9 + 20_000)), "seeds_per_job": 10_000}
    snakemake(
        tmp_path, "results/s/study.json", *write_config(tmp_path, **seeds, experiments=[EXPERIMENT])
    )
    assert "1000019999" in (tmp_path / "results/s/study.json").read_text()


def test_only_what_changed_runs_again(tmp_path):
    # A copy of the project, whose sources can be edited.
    for name in ("plgd", "workflow", "examples"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, tmp_path)
    own = {"name": "heavy_ball", "file": "examples/heavy_ball.py"}
    experiment = EXPERIMENT | {"solvers": ["constant", own]}

    def config(seeds=2, **changes):
        top = {"seeds": seeds, "seeds_per_job": 2}
        return write_config(tmp_path, **top, experiments=[experiment | changes])

    def after_editing(name):
        path = tmp_path / name
        original, stat = path.read_text(), path.stat()
        path.write_text(original + "# edited\n")
        jobs = planned(tmp_path, *config(), snakefile="Snakefile")
        path.write_text(original)
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
        return jobs

    snakemake(tmp_path, *config(), snakefile="Snakefile")
    assert after_editing("plgd/_report/figures/cost.py") == {"figures": 1, "report": 1}
    assert after_editing("plgd/_problems/quadratic.py")["solve"] == 2
    assert after_editing("examples/heavy_ball.py")["solve"] == 1
    added = planned(tmp_path, *config(solvers=["constant", own, "adgd"]), snakefile="Snakefile")
    assert (added["compile"], added["solve"]) == (1, 1)
    assert planned(tmp_path, *config(seeds=4), snakefile="Snakefile")["solve"] == 2
    assert planned(tmp_path, *config(noise=sphere([1e-3, 1])), snakefile="Snakefile")["solve"] == 2


def test_after_kill_9_a_rerun_gives_the_same_numbers(tmp_path):
    top = {"seeds": 6, "seeds_per_job": 1, "compiled": False}
    config = write_config(
        tmp_path, **top, experiments=[EXPERIMENT | {"problems": "trig"}], max_steps=3000
    )
    folder = tmp_path / "results/s"
    # Killed while a trace is half written, then between traces, then while aggregating.
    for sign in ("traces/**/*.partial", "traces/**/seeds-3-3.parquet", "logs/summarize.log"):
        command = snakemake_command(TABLE, *config, "--rerun-incomplete")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **quiet) as process:
            while not list(folder.glob(sign)):
                assert process.poll() is None
                time.sleep(0.005)
            os.killpg(process.pid, signal.SIGKILL)
        snakemake(tmp_path, *config, "--unlock")
    snakemake(tmp_path, TABLE, *config, "--rerun-incomplete")

    calm = {**top, "max_steps": 3000, "experiments": [EXPERIMENT | {"problems": "trig"}]}
    pd.testing.assert_frame_equal(
        numbers(folder), numbers(study_in_process(tmp_path / "calm", calm))
    )
    assert not list(folder.glob("traces/**/*.partial"))


def test_as_a_module_with_a_prefix(tmp_path):
    (tmp_path / "Snakefile").write_text(
        "import plgd\n"
        "module study:\n"
        "    snakefile: plgd.snakefile()\n"
        "    config: config['plgd']\n"
        "    prefix: 'inner'\n"
        "use rule * from study as plgd_*\n"
    )
    inner = {"name": "s", "seeds": 2, "compiled": False, "experiments": [EXPERIMENT]}
    snakemake(
        tmp_path, "plgd_all", *write_config(tmp_path, plgd=inner, theirs=1), snakefile="Snakefile"
    )
    assert len(pd.read_csv(tmp_path / "inner" / TABLE)) == 2
    assert (tmp_path / "inner/results/s/report.html").exists()


def test_from_a_wheel_in_a_folder_with_spaces_and_accents(tmp_path):
    site, study = tmp_path / "site é", tmp_path / "mon étude (1)"
    install = ["install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target"]
    subprocess.run([sys.executable, "-m", "pip", *install, site, ROOT], check=True)
    installed = {path: path.stat().st_mtime_ns for path in site.rglob("*")}
    options = {"env": os.environ | {"PYTHONPATH": str(site)}, "check": True, "capture_output": True}

    subprocess.run([site / "bin/plgd", "init", study], **options)
    config = write_config(study, name="essai é", seeds=2, compiled=False, experiments=[EXPERIMENT])
    done = subprocess.run(snakemake_command(*config, snakefile="Snakefile"), cwd=study, **options)
    assert done.returncode == 0
    assert (study / "results/essai é/report.html").exists()
    where = subprocess.run(
        [sys.executable, "-c", "import plgd; print(plgd.snakefile())"], cwd=study, **options
    )
    assert where.stdout.decode().startswith(str(site))
    assert {path: path.stat().st_mtime_ns for path in site.rglob("*")} == installed  # read-only
