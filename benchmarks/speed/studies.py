"""Studies with the default options, each beside a loop that runs the same solver and records f."""

import itertools
import json
import shutil
from functools import partial
from pathlib import Path
from typing import Any

from case import Case, Command, cost_of

ROOT = Path(__file__).parents[2]
CODE = """
import numpy as np

def heavy_ball(oracle, x, step, momentum):
    velocity = np.zeros_like(x)
    while True:
        velocity = momentum * velocity - step * oracle.gradient(x)
        x = x + velocity
        yield x

def jitter(g, rng, size):
    return g + size * rng.standard_normal(g.size)
"""
MINIBATCH = """
import numpy as np

draws = np.random.default_rng(0)
A = draws.standard_normal((600, 30))
A *= np.sign(A @ draws.standard_normal(30) + 2 * draws.standard_normal(600))[:, None]

def fun(x):
    return np.logaddexp(0, -A @ x).mean() + 5e-4 * (x @ x)

def gradient(rows, x):
    return -(1 / (1 + np.exp(rows @ x))) @ rows / len(rows) + 1e-3 * x

def sampled(x, rng):
    return gradient(A[rng.integers(600, size=32)], x)

def logistic():
    import plgd
    return plgd.Problem(fun, lambda x: gradient(A, x), np.zeros(30), inexact_jac=sampled)
"""
# `setup` defines fun, x0, and served(x, rng, level).
LOOP = """
import itertools, types
import numpy as np
from mine import *
{setup}
for level, step, momentum, seed in itertools.product({levels}, {step}, {momentum}, range({seeds})):
    rng = np.random.default_rng(seed)
    oracle = types.SimpleNamespace(gradient=lambda x: served(x, rng, level))
    values = [fun(x) for x in itertools.islice(heavy_ball(oracle, x0, step, momentum), {steps})]
"""
ADAM_LOOP = """
import numpy as np, pandas as pd
X = pd.read_csv("{file}")
y, X = 2.0 * X.pop("y").to_numpy() - 1, X.to_numpy()
import time; started = time.process_time()
rng, x, m, v, values = np.random.default_rng(0), np.zeros(20), 0, 0, []
for k in range(1, 5 * len(y) // 16 + 1):
    rows = rng.integers(len(y), size=16)
    A, b = X[rows], y[rows]
    g = -(b / (1 + np.exp(b * (A @ x)))) @ A / 16
    m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g * g
    x = x - 0.001 / (1 - 0.9**k) * m / (np.sqrt(v / (1 - 0.999**k)) + 1e-8)
    if k % (len(y) // 160) == 0:
        values.append(np.logaddexp(0, -y * (X @ x)).mean())
print("own_seconds", time.process_time() - started)
"""
ROWS = """
import numpy as np
rng = np.random.default_rng(0)
X = rng.standard_normal(({rows}, 20))
table = np.column_stack((X, X.sum(axis=1) + 3 * rng.standard_normal(len(X)) > 0))
header = ",".join([*(f"x{{i}}" for i in range(20)), "y"])
np.savetxt("{file}", table, "%.6g", ",", header=header, comments="")
"""


def snakemake(name: str = "s", target: str = "all") -> Command:
    files = "-s", str(ROOT / "Snakefile"), "--configfile", f"{name}.json"
    return "-m", "snakemake", target, "--cores", "2", *files


def write(folder: Path, **configs: Any) -> None:
    """Leave no trace of an earlier round."""
    shutil.rmtree(folder / ".snakemake", ignore_errors=True)
    (folder / "mine.py").write_text(CODE)
    (folder / "minibatch.py").write_text(MINIBATCH)
    for name, config in configs.items():
        shutil.rmtree(folder / "results" / name, ignore_errors=True)
        (folder / f"{name}.json").write_text(json.dumps(config))


def _config(parts: dict[str, Any], seeds: int, steps: int, **options: Any) -> dict[str, Any]:
    solvers = {"name": "heavy_ball", "file": "mine.py", **options}
    return {"seeds": seeds, "max_steps": steps, "experiments": [parts | {"solvers": solvers}]}


def _beside_a_loop(
    title: str, parts: dict[str, Any], setup: str, levels: list[float], target: str, **grid: Any
) -> Case:
    loop = LOOP.format(setup=setup, levels=levels, **grid)
    prepare = partial(write, s=_config(parts, **grid))
    return Case(f"study: {title}", prepare, snakemake(target=target), ("-c", loop))


def own_noise(
    title: str, seeds: int = 20, steps: int = 500, settings: int = 2, n: int = 100
) -> Case:
    levels = [round(0.001 * (k + 1), 3) for k in range(settings)]
    noise = {"name": "jitter", "file": "mine.py", "size": levels}
    parts = {"problems": {"name": "quadratic", "n": n}, "noise": noise}
    setup = f"""
d, x0 = np.r_[np.zeros({n // 10}), np.linspace(0.01, 1, {n - n // 10})], np.full({n}, 100.0)
fun, served = lambda x: 0.5 * x @ (d * x), lambda x, rng, size: jitter(d * x, rng, size)
"""
    grid = {"seeds": seeds, "steps": steps, "step": [1.0], "momentum": [0, 0.5, 0.8]}
    return _beside_a_loop(title, parts, setup, levels, "all", **grid)


def _options() -> Case:
    parts = {"problems": {"name": "logistic", "file": "minibatch.py"}}
    setup = "from minibatch import *\nx0, served = np.zeros(30), lambda x, rng, _: sampled(x, rng)"
    step = [round(0.003 * 10 ** (k / 3), 4) for k in range(10)]
    grid = {"seeds": 11, "steps": 350, "step": step, "momentum": [0, 0.3, 0.5, 0.7, 0.9]}
    return _beside_a_loop("50 choices of options, minibatches", parts, setup, [0], "all", **grid)


def _logistic() -> Case:
    levels = [1e-4, 1e-2]
    parts = {"problems": "logistic", "noise": {"name": "sphere", "delta": levels}}
    setup = f"""
import sys; sys.path.append({str(ROOT / "benchmarks")!r})
import baseline
fun, gradient, x0, *_ = baseline.logistic()
served = lambda x, rng, delta: baseline.noisy(gradient, delta, rng)(x)
"""
    grid = {"seeds": 10, "steps": 2000, "step": [0.1, 0.2], "momentum": [0, 0.9]}
    title = "the paper's logistic problem, to `runs.csv`"
    return _beside_a_loop(title, parts, setup, levels, "results/s/runs.csv", **grid)


def _adam(rows: int) -> Case:
    """The start-up is the same study, with a budget of one batch."""
    file = f"rows{rows}.csv"
    problem = {"name": "logistic", "data": file, "label": "y"}
    experiments = [{"problems": problem, "solvers": {"name": "adam", "batch": 16}}]
    config = {"seeds": 1, "cost": "epochs", "experiments": experiments}

    def prepare(folder: Path) -> None:
        if not (folder / file).exists():
            cost_of(("-c", ROWS.format(rows=rows, file=file)), folder)
        write(folder, s=config | {"max_cost": 5}, empty=config | {"max_cost": 32 / rows})
        # Both must read the file anew, so each has a working folder of its own.
        shutil.rmtree(folder / "apart", ignore_errors=True)
        (folder / "apart").mkdir()
        (folder / "apart" / file).symlink_to(folder / file)

    ours = snakemake("s", "results/s/runs.csv")
    start_up = *snakemake("empty", "results/empty/runs.csv"), "--directory", "apart"
    title = f"study: five epochs of `adam` on {rows:,} rows, less the start-up"
    return Case(title, prepare, ours, ("-c", ADAM_LOOP.format(file=file)), start_up)


def _edit() -> Case:
    solver = {"name": "heavy_ball", "file": "edited.py", "step": 1e-3, "momentum": 0.5}
    experiment = {
        "problems": ["quadratic", "rosenbrock", "trig"],
        "noise": {"name": "sphere", "delta": 1e-4},
        "solvers": [solver, "adaptive-l", "adgd"],
    }
    config = {"seeds": 5, "max_steps": 300, "compiled": False, "experiments": [experiment]}
    edits = itertools.count()

    def prepare(folder: Path) -> None:
        if not (folder / "results/edit").exists():
            (folder / "Snakefile").write_text("rule empty:\n    shell: 'true'\n")
            (folder / "edited.py").write_text(CODE)
            write(folder, edit=config)
            cost_of(snakemake("edit"), folder)
        (folder / "edited.py").write_text(CODE.replace("x + v", f"x + 0.9{next(edits)} * v"))

    title = "study: wall time from an edit to the report, beside an empty Snakefile"
    empty = "-m", "snakemake", "--cores", "2"
    return Case(title, prepare, snakemake("edit"), empty, is_wall_time=True)


CASES = [
    own_noise("120 runs of 500 steps, own solver and noise"),
    own_noise("tenfold seeds", seeds=200),
    own_noise("tenfold steps", steps=5000),
    own_noise("tenfold settings", settings=20),
    own_noise("tenfold variables", n=1000),
    _options(),
    _logistic(),
    _adam(100_000),
    _adam(1_000_000),
    _edit(),
]
