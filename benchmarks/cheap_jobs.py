"""A study of many short runs, in plgd and in Benchopt, on two cores.

Usage: python benchmarks/cheap_jobs.py [BENCHOPT], where BENCHOPT is the path of the command that
`pip install benchopt` gives. Both run 25 quadratics × 4 own solvers × 3 seeds of 100 steps, from
an empty folder to their table of results.
"""

import one_thread  # noqa: F401

# isort: split
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import plgd

ROUNDS, SEEDS, STEPS = 5, 3, 100
MUS, DELTAS, MOMENTA = (
    [0.01, 0.03, 0.1, 0.3, 0.9],
    [1e-5, 1e-4, 1e-3, 1e-2, 0.1],
    [0, 0.3, 0.6, 0.9],
)

SOLVER = """
def heavy_ball(oracle, x, momentum):
    velocity = 0 * x
    while True:
        velocity = momentum * velocity - oracle.gradient(x)
        x = x + velocity
        yield x
"""
BENCHOPT = {
    "objective.py": """
import numpy as np
from benchopt import BaseObjective

class Objective(BaseObjective):
    name = "quadratic"
    def set_data(self, diagonal, delta): self.diagonal, self.delta = diagonal, delta
    def get_objective(self): return {"diagonal": self.diagonal, "delta": self.delta}
    def get_one_result(self): return {"x": np.zeros(100)}
    def evaluate_result(self, x):
        g = self.diagonal * x
        return {"value": 0.5 * x @ g, "grad_norm": np.linalg.norm(g)}
""",
    "datasets/quadratic.py": f"""
import numpy as np
from benchopt import BaseDataset

class Dataset(BaseDataset):
    name = "quadratic"
    parameters = {{"mu": {MUS}, "delta": {DELTAS}}}
    def get_data(self):
        return {{"diagonal": np.r_[np.zeros(10), np.linspace(self.mu, 1, 90)], "delta": self.delta}}
""",
    "solvers/heavy_ball.py": f"""
import numpy as np
from benchopt import BaseSolver
from benchopt.stopping_criterion import NoCriterion

class Solver(BaseSolver):
    name = "heavy-ball"
    parameters = {{"momentum": {MOMENTA}}}
    stopping_criterion = NoCriterion(strategy="callback")
    def set_objective(self, diagonal, delta): self.diagonal, self.delta = diagonal, delta
    def get_next(self, step): return step + 1
    def get_result(self): return {{"x": self.x}}
    def run(self, callback):
        rng, self.x, velocity = np.random.default_rng(), np.full(100, 100.0), np.zeros(100)
        while callback():
            error = rng.standard_normal(100)
            g = self.diagonal * self.x + self.delta * error / np.linalg.norm(error)
            velocity = self.momentum * velocity - g
            self.x = self.x + velocity
""",
}


def seconds(files: dict[str, str], command: list[str], table: str, rows: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text)
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        elapsed = time.perf_counter() - started
        (path,) = Path(folder).glob(table)
        found = len(pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path))
        assert found == rows, f"{path.name} has {found} rows, not {rows}"
        return elapsed


def ours(runs: int, whole_study: bool = False, **top: float) -> float:
    experiment = {
        "problems": {"name": "quadratic", "mu": MUS},
        "noise": {"name": "sphere", "delta": DELTAS},
        "solvers": {"name": "heavy_ball", "file": "solver.py", "momentum": MOMENTA},
    }
    config = {"seeds": SEEDS, "max_steps": STEPS, **top}
    files = {"solver.py": SOLVER, "s.json": json.dumps(config | {"experiments": [experiment]})}
    table = "results/s/runs.csv"
    command = [sys.executable, "-m", "snakemake", "all" if whole_study else table]
    command += ["-s", plgd.snakefile(), "--cores", "2", "--configfile", "s.json"]
    return seconds(files, command, table, runs)


def theirs(runs: int, benchopt: str, processes: int) -> float:
    command = [benchopt, "run", ".", "--no-plot", "-j", str(processes)]
    command += ["--n-repetitions", str(SEEDS), "--max-runs", str(STEPS)]
    return seconds(BENCHOPT, command, "outputs/*.parquet", runs * (STEPS + 1))


def main() -> None:
    benchopt = sys.argv[1] if len(sys.argv) > 1 else "benchopt"
    runs = len(MUS) * len(DELTAS) * len(MOMENTA) * SEEDS
    contenders = {
        "plgd, to runs.csv": lambda: ours(runs),
        "Benchopt, 2 processes": lambda: theirs(runs, benchopt, 2),
        "Benchopt, 1 process": lambda: theirs(runs, benchopt, 1),
        "plgd, to the report": lambda: ours(runs, whole_study=True),
        "the same, not timed": lambda: ours(runs, whole_study=True, timing_share=0),
    }
    # In turns, so that a busy moment slows them all.
    rounds = [[measure() for measure in contenders.values()] for _ in range(ROUNDS)]
    medians = [statistics.median(column) for column in zip(*rounds, strict=True)]
    for name, median in zip(contenders, medians, strict=True):
        print(f"{name:<24}{median:6.1f} s")
    print(f"ratio to Benchopt's better time: {medians[0] / min(medians[1:3]):.2f} (target 1.5)")
    print(f"timing adds {medians[3] / medians[4] - 1:.0%} to the study (target 20 %)")


if __name__ == "__main__":
    main()
