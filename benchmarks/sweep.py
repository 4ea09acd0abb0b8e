"""The CPU time of a sweep over one solver's options, against a plain loop that does its runs.

Usage: python benchmarks/sweep.py

The study has 50 choices of step and momentum, 11 seeds, and 350 steps of minibatch logistic
regression on 600 × 30. It has the default options, and runs from an empty folder to its report. The
loop runs the same solver on the same problem, and records f at each step.
"""

import one_thread  # noqa: F401

# isort: split
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import plgd

ROUNDS, SEEDS, STEPS, TARGET = 3, 11, 350, 4
OPTIONS = {
    "step": np.geomspace(0.003, 3, 10).round(4).tolist(),
    "momentum": [0, 0.3, 0.5, 0.7, 0.9],
}
CODE = """
import numpy as np
import plgd

draws = np.random.default_rng(0)
A = draws.standard_normal((600, 30))
A *= np.sign(A @ draws.standard_normal(30) + 2 * draws.standard_normal(600))[:, None]

def fun(x):
    return np.logaddexp(0, -A @ x).mean() + 5e-4 * (x @ x)

def gradient(rows, x):
    return -(1 / (1 + np.exp(rows @ x))) @ rows / len(rows) + 1e-3 * x

def sampled_gradient(x, rng):
    return gradient(A[rng.integers(600, size=32)], x)

def logistic():
    return plgd.Problem(fun, lambda x: gradient(A, x), np.zeros(30), inexact_jac=sampled_gradient)

def sgd(oracle, x, step, momentum):
    velocity = np.zeros_like(x)
    while True:
        velocity = momentum * velocity - step * oracle.gradient(x)
        x = x + velocity
        yield x
"""
LOOP = f"""
import functools, itertools, types
import numpy as np
from mine import fun, sampled_gradient, sgd

for step, momentum, seed in itertools.product(*{list(OPTIONS.values())}, range({SEEDS})):
    gradient = functools.partial(sampled_gradient, rng=np.random.default_rng(seed))
    points = sgd(types.SimpleNamespace(gradient=gradient), np.zeros(30), step, momentum)
    values = [fun(x) for x in itertools.islice(points, {STEPS})]
"""


def write_study(folder: Path) -> None:
    experiment = {
        "problems": {"name": "logistic", "file": "mine.py"},
        "solvers": {"name": "sgd", "file": "mine.py", **OPTIONS},
    }
    config = {"seeds": SEEDS, "max_steps": STEPS, "experiments": [experiment]}
    for name, text in {"mine.py": CODE, "loop.py": LOOP, "s.json": json.dumps(config)}.items():
        (folder / name).write_text(text)


def cpu_seconds(*arguments: str) -> float:
    """Run Python in a new folder, and return the CPU time of all the processes that it took."""
    # As in any ordinary install, plgd's bytecode is cached, just as NumPy's is.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        write_study(Path(folder))
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, *arguments]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        assert "loop.py" in arguments or Path(folder, "results/s/report.html").exists()
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    study = "-m", "snakemake", "-s", str(plgd.snakefile()), "--cores", "2", "--configfile", "s.json"
    # They are measured in turn, so that a busy moment slows them alike.
    rounds = [(cpu_seconds("loop.py"), cpu_seconds(*study)) for _ in range(ROUNDS)]
    loop, ours = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(
        f"the loop {loop:.1f} s, the study {ours:.1f} s, ratio {ours / loop:.1f} (target {TARGET})"
    )


if __name__ == "__main__":
    main()
