import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from plgd._analysis.plots import Plots
from plgd._analysis.results import stored_results
from plgd._analysis.study_files import StudyFiles
from plgd._analysis.verdicts import verdicts_of
from plgd._core.files import write_text
from plgd._pipeline.planner import outputs_of, plan_study
from plgd._pipeline.solving import make_traces
from plgd._pipeline.steps.reference import solve_references
from plgd._pipeline.steps.summarize import summarize
from plgd._report.page.findings import findings
from plgd._report.report import Report
from plgd._report.tables.checks import checks_table
from plgd._spec.part import Part
from plgd._spec.spec import RunMode, Spec, StoppingCriteria
from plgd._store.columns import STEP_COLUMNS
from plgd._study.config import parse_study
from plgd._study.jobs import Grid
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
    "distributed": {"workers": 3, "n": 7},
    "cutest": {"id": "BEALE"},
}


def part(kind, entry):
    entry = {"name": entry} if isinstance(entry, str) else dict(entry)
    return Part(kind, entry.pop("name"), str(entry.pop("file", ""))).with_parameters(entry)


def sphere(delta):
    return {"name": "sphere", "delta": delta}


def spec(problem, noise, solver, compiled=False, keep_x=False, **rules):
    parts = part("problem", problem), part("noise", noise), part("solver", solver)
    counts_costs = rules.get("limited_cost") in parts[0].capabilities.costs_on_demand
    mode = RunMode(compiled=compiled, keep_x=keep_x, counts_costs=counts_costs)
    return Spec(*parts, StoppingCriteria(**rules), mode)


def solved(spec, seeds):
    with Dispatcher() as dispatcher:
        setup, outcomes = dispatcher.run(spec, seeds)
        assert setup.compiled == spec.compiles(), setup.not_compiled_because
        return list(outcomes)


def info_of(spec):
    with Dispatcher() as dispatcher:
        return dispatcher.prepare(spec).info


def run(problem, noise, solver, seed=0, **rules):
    """One run's record and trace."""
    (outcome,) = solved(spec(problem, noise, solver, **rules), [seed])
    return outcome.record, pd.DataFrame(outcome.rows, columns=list(STEP_COLUMNS))


def study_in_process(folder, config):
    """Solves and summarizes without Snakemake. Compiling and timing are off unless asked for."""
    grid = Grid(parse_study({"compiled": False, "timing_share": 0, **config}))
    plan = grid.plan()
    write_text(folder / "study.json", plan.to_json())
    make_traces(folder, grid.batches)
    if outputs_of(plan)["reference"]:
        solve_references(folder, plan)
    if plan.timing_share:
        retime(folder, plan)
    summarize_again(folder)
    return folder


def summarize_again(folder):
    summarize(StudyFiles.of_finished_study(folder))


def report_of(folder):
    results = stored_results(folder)
    return Report(results, verdicts_of(results), Plots(results))


def judged(folder, *experiments, **top):
    """Runs a small study, and returns its verdicts and the text of its findings."""
    top = {"seeds": 3, "max_steps": 200, "settings_per_job": 99, **top}
    report = report_of(study_in_process(folder, {**top, "experiments": list(experiments)}))
    return report.verdicts, " ".join(findings(report))


def checks_of(folder):
    return {check: rest for check, *rest in checks_table(report_of(folder)).rows}


def pair(verdicts, solver, rival):
    return verdicts.pairs.query("solver == @solver and rival == @rival").set_index("target")


def batches_of(config):
    return Grid(parse_study(config)).batches


def solve_command(folder, experiment, **top):
    """Returns the command of a study's one job. Its results go to `folder`/out."""
    study = parse_study({"seeds": 1, **top, "experiments": [experiment]})
    plan_study(study, folder / "out", folder / "state")
    (manifest,) = folder.glob("state/*/**/*.manifest")
    return [*PLGD, "step", "solve", manifest]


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


def broken_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", re.sub(r"(?s)```.*?```", "", page.read_text()))
    return [target for target in targets if not (page.parent / target).exists()]


def due(folder, environment=()):
    """The number of jobs of each rule that the planner finds due. It is quicker than `planned`."""
    command = [sys.executable, "-c", (ROOT / "tests/due.py").read_text()]
    printed = subprocess.check_output(command, cwd=folder, env=os.environ | dict(environment))
    return json.loads(printed)
