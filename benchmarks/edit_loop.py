"""How long a researcher waits for the new report after editing one solver, on two cores.

Usage: python benchmarks/edit_loop.py

The study has 3 settings, 3 solvers and 5 seeds of 300 plain-Python steps, and the default options,
so the runs are timed side by side and all figures are drawn. It is measured in two shapes: one
problem with three values of μ, and three different problems, which have three times the figures.
The yardstick is a Snakefile with one empty rule, which is what Snakemake itself costs.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import plgd

ROUNDS = 5
TARGET = 3.5
SHAPES = {
    "one problem": {"name": "quadratic", "mu": [0.01, 0.1, 0.5]},
    "three problems": ["quadratic", "rosenbrock", "trig"],
}
SOLVER = """
def descent(oracle, x):
    while True:
        x = x - {step} * oracle.gradient(x)
        yield x
"""


def snakemake_seconds(folder: Path, *arguments: str) -> float:
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    # As in any ordinary install, plgd's bytecode is cached, just as Snakemake's is.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    started = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def study_seconds(folder: Path, step: float) -> float:
    """Edit the solver's step size, and return the time to the new report."""
    (folder / "mine.py").write_text(SOLVER.format(step=step))
    edited_at = time.time()
    seconds = snakemake_seconds(folder, "-s", plgd.snakefile(), "--configfile", "s.json")
    assert (folder / "results/s/figures/profiles.png").stat().st_mtime > edited_at
    assert (folder / "results/s/report.html").stat().st_mtime > edited_at
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as root:
        Path(root, "Snakefile").write_text("rule empty:\n    shell: 'true'\n")
        for shape, problems in SHAPES.items():
            experiment = {
                "problems": problems,
                "noise": {"name": "sphere", "delta": 1e-4},
                "solvers": [{"name": "descent", "file": "mine.py"}, "adaptive-l", "adgd"],
            }
            config = {"seeds": 5, "max_steps": 300, "compiled": False, "experiments": [experiment]}
            Path(root, shape).mkdir()
            Path(root, shape, "s.json").write_text(json.dumps(config))
            study_seconds(Path(root, shape), step=1e-3)

        # All are measured in turn, so that a busy moment slows them alike.
        rounds = [
            [
                snakemake_seconds(Path(root)),
                *(study_seconds(Path(root, shape), step=1e-3 / (2 + k)) for shape in SHAPES),
            ]
            for k in range(ROUNDS)
        ]
    empty, *studies = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(f"{'one empty rule':<16}{empty:6.1f} s")
    for shape, seconds in zip(SHAPES, studies, strict=True):
        print(f"{shape:<16}{seconds:6.1f} s, ratio {seconds / empty:.1f} (target {TARGET})")


if __name__ == "__main__":
    main()
