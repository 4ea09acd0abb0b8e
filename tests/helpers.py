import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from plgd._analysis.aggregate import aggregate
from plgd._core.files import write_text
from plgd._pipeline.outputs import outputs_of
from plgd._pipeline.planner import place_orders
from plgd._pipeline.steps.solve import make_traces
from plgd._run.recorder import COLUMNS
from plgd._spec.spec import Part, Spec, StoppingCriteria
from plgd._store.plan import plan_of, read_plan
from plgd._store.references import solve_references
from plgd._study.batches import all_batches
from plgd._study.config import parse_study
from plgd._timing.timer import retime
from plgd._workers.dispatch import Dispatcher

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests/fixtures"
PLGD = [sys.executable, "-m", "plgd"]
PAPER_SOLVERS = ["constant", "adaptive-l", "adaptive-l-linear", "adaptive-l-delta"]
# Parameters that make each exact problem quick to solve.
SMALL = {
    "quadratic": {"n": 23},
    "logistic": {"samples": 41, "features": 9, "rank": 3, "instance_seed": 5},
    "trig": {"m": 3, "n": 11, "instance_seed": 2},
    "rosenbrock": {"n": 5},
    "nesterov-skokov": {},
    "least-squares": {"samples": 41, "features": 9, "rank": 3},
    "cutest": {"id": "BEALE"},
}


def part(kind, entry):
    entry = {"name": entry} if isinstance(entry, str) else dict(entry)
    return Part(kind, entry.pop("name"), str(entry.pop("file", ""))).with_parameters(entry)


def sphere(delta):
    return {"name": "sphere", "delta": delta}


def spec(problem, noise, solver, **rules):
    parts = part("problem", problem), part("noise", noise), part("solver", solver)
    return Spec(*parts, StoppingCriteria(**{"compiled": False, **rules}))


def solved(spec, seeds):
    with Dispatcher() as dispatcher:
        setup, outcomes = dispatcher.run(spec, seeds)
        assert setup.compiled == spec.compiles(), setup.not_compiled_because
        return list(outcomes)


def run(problem, noise, solver, seed=0, **rules):
    """One run's record and trace."""
    (outcome,) = solved(spec(problem, noise, solver, **rules), [seed])
    return outcome.record, pd.DataFrame(outcome.rows, columns=COLUMNS)


def study_in_process(folder, config):
    """Traces and their aggregates, without Snakemake. Compiling and timing are off unless asked."""
    study = parse_study({"compiled": False, "timing_share": 0, **config})
    write_text(folder / "study.json", plan_of(study))
    make_traces(folder, all_batches(study))
    if outputs_of(study)["reference"]:
        solve_references(folder, read_plan(folder))
    if study.timing_share:
        retime(folder, read_plan(folder))
    aggregate(folder)
    return folder


def solve_command(folder, experiment, **top):
    """The command of a study's one job. Its results go to `folder`/out."""
    study = parse_study({"seeds": 1, **top, "experiments": [experiment]})
    place_orders(study, folder / "out", folder / "desk")
    (order,) = folder.glob("desk/*/**/*.order")
    return [*PLGD, "step", "solve", order]


def snakemake_command(*arguments, snakefile=ROOT / "Snakefile"):
    return [sys.executable, "-m", "snakemake", "-s", snakefile, "--cores", "2", *arguments]


def snakemake(folder, *arguments, check=True, environment=(), **options):
    """Runs it as from a shell whose environment is not activated, and returns what it printed."""
    command = snakemake_command(*arguments, **options)
    environment = os.environ | {"PATH": os.defpath} | dict(environment)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done.stdout + done.stderr


def jobs_in(printed):
    """The number of jobs of each rule that Snakemake said it would start."""
    counts = dict(re.findall(r"^(\w+) +(\d+)$", printed, re.MULTILINE))
    return {rule: int(count) for rule, count in counts.items() if rule not in ("total", "all")}


def planned(folder, *arguments, **options):
    return jobs_in(snakemake(folder, "--dry-run", *arguments, **options))


def write_config(folder, **config):
    (folder / "study.yaml").write_text(json.dumps({"name": "s", **config}))
    return ["--configfile", "study.yaml"]


def numbers(folder):
    """runs.csv without what depends on the clock or the machine."""
    runs = pd.read_csv(folder / "runs.csv", dtype=str)
    return runs.drop(columns=["time_ms", "cpu", "timed", "format_version"], errors="ignore")


def tool(name):
    path = shutil.which(name)
    if path is None and os.environ.get("PLGD_REQUIRE_TOOLS"):
        pytest.fail(f"{name} is not installed")
    return path or pytest.skip(f"{name} is not installed")
