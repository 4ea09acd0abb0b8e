import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from plgd._report.aggregate import aggregate
from plgd._runs.batch import run_batch
from plgd._runs.recorder import COLUMNS
from plgd._runs.spec import Part, Rules, Spec
from plgd._study.config import parse_study
from plgd._study.jobs import all_jobs
from plgd._study.plan import write_plan
from plgd._study.trace import write_trace

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests/fixtures"
PLGD = [sys.executable, "-m", "plgd"]
PAPER_SOLVERS = ["constant", "adaptive-l", "adaptive-l-linear", "adaptive-l-delta"]


def part(kind, entry):
    entry = {"name": entry} if isinstance(entry, str) else dict(entry)
    return Part(kind, entry.pop("name"), str(entry.pop("file", ""))).with_parameters(entry)


def sphere(delta):
    return {"name": "sphere", "delta": delta}


def spec(problem, noise, solver, **rules):
    parts = part("problem", problem), part("noise", noise), part("solver", solver)
    return Spec(*parts, Rules(**{"compiled": False, **rules}))


def run(problem, noise, solver, seed=0, **rules):
    """One run's record and trace."""
    (outcome,) = run_batch(spec(problem, noise, solver, **rules), [seed])[1]
    return outcome.record, pd.DataFrame(outcome.rows, columns=COLUMNS)


def study_in_process(folder, config):
    """Traces and their aggregates, without Snakemake and without compiling."""
    study = parse_study({"compiled": False, **config})
    write_plan(study, folder / "study.json")
    for name, job in all_jobs(study).items():
        write_trace(folder / f"traces/{name}.parquet", job, *run_batch(job.spec, job.seeds))
    aggregate(folder)
    return folder


def snakemake_command(*arguments, snakefile=ROOT / "Snakefile"):
    return [sys.executable, "-m", "snakemake", "-s", snakefile, "--cores", "2", *arguments]


def snakemake(folder, *arguments, check=True, **options):
    """Runs it as from a shell whose environment is not activated, and returns what it printed."""
    command = snakemake_command(*arguments, **options)
    environment = os.environ | {"PATH": os.defpath}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done.stdout + done.stderr


def write_config(folder, **config):
    (folder / "study.yaml").write_text(json.dumps({"name": "s", **config}))
    return ["--configfile", "study.yaml"]


def numbers(folder):
    """runs.csv without what depends on the clock or the machine."""
    return pd.read_csv(folder / "runs.csv", dtype=str).drop(columns=["time_ms", "cpu"])


def tool(name):
    path = shutil.which(name)
    if path is None and os.environ.get("PLGD_REQUIRE_TOOLS"):
        pytest.fail(f"{name} is not installed")
    return path or pytest.skip(f"{name} is not installed")
