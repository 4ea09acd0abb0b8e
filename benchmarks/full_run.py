"""The whole paper run, from a cold start, against the baseline's bare solves.

Usage: python benchmarks/full_run.py [CORES]. It takes about ten minutes.
"""

import one_thread  # noqa: F401

# isort: split
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import baseline
import numpy as np

import plgd
from plgd._study.config import Cell, parse_study
from plgd._study.config_file import read_config_file

CONFIG = Path(plgd.snakefile()).parent / "config" / "config.yaml"


def pipeline_seconds(cores: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "snakemake", "-s", plgd.snakefile(), "--cores", str(cores)]
        environment = os.environ | {"PLGD_CACHE_DIR": f"{folder}/cache"}
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        seconds = time.perf_counter() - started
        with Path(folder, "results/paper/comparison.csv").open(encoding="utf-8") as file:
            agreed = [row["agrees"] == "True" for row in csv.DictReader(file)]
    print(f"{sum(agreed)} of {len(agreed)} printed rows agree", flush=True)
    return seconds


def baseline_seconds(cell: Cell, seed: int) -> float:
    spec, rng = cell.spec, np.random.default_rng(seed)
    exact = baseline.instance(spec.problem.name, **spec.problem.parameters)
    delta = spec.noise.parameters["delta"]
    value_delta = spec.value_noise_ratio * delta**2
    served = exact._replace(gradient=baseline.noisy(exact.gradient, delta, rng))
    if value_delta:
        served = served._replace(value=lambda x: exact.value(x) + value_delta * rng.uniform(-1, 1))
    started = time.perf_counter()
    baseline.solve(spec.solver.name, served, delta, spec.criteria.max_steps, value_delta)
    return time.perf_counter() - started


def main() -> None:
    cores = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    wall = pipeline_seconds(cores)
    print(f"pipeline: {wall:.0f} s × {cores} cores = {wall * cores:.0f} s", flush=True)
    cells = parse_study(read_config_file(CONFIG)).cells
    bare = sum(baseline_seconds(cell, seed) for cell in cells for seed in cell.seeds)
    print(f"baseline: {bare:.0f} s\nratio: {wall * cores / bare:.2f} (target 0.5 or less)")


if __name__ == "__main__":
    main()
