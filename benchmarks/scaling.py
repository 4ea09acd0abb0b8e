"""Time and memory at ten times the usual size. Usage: python benchmarks/scaling.py

It also prints what each kind of job costs, which the rules' resources are set from.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import plgd
from plgd._pipeline.planner import plan_study
from plgd._study.config import parse_study
from plgd._study.config_file import read_config_file

ROOT = Path(plgd.snakefile()).parent
PLGD = [sys.executable, "-m", "plgd"]
# A small parent, because a child's peak memory starts from its parent's.
_MEASURE = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def measured(*command: str) -> tuple[float, float]:
    """Seconds, and peak megabytes of the largest process."""
    started = time.perf_counter()
    kilobytes = subprocess.check_output([sys.executable, "-c", _MEASURE, *command])
    return time.perf_counter() - started, int(kilobytes) / 1000


def report(what: str, usual: tuple[float, float], tenfold: tuple[float, float]) -> None:
    print(
        f"{what:<22}{usual[0]:6.1f} s → {tenfold[0]:6.1f} s (×{tenfold[0] / usual[0]:.1f})"
        f"{usual[1]:8.0f} MB → {tenfold[1]:5.0f} MB",
        flush=True,
    )


def study(seeds: int) -> dict[str, tuple[float, float]]:
    """The paper's grid, with its runs cut short and one trace for each solver and setting."""
    config = read_config_file(ROOT / "config" / "config.yaml") | {
        "name": f"s{seeds}",
        "seeds": seeds,
    }
    for experiment in config["experiments"]:
        experiment.update(max_steps=300, seeds_per_job=seeds)
    config["seeds_per_job"] = seeds
    Path("study.json").write_text(json.dumps(config))
    snakemake = [sys.executable, "-m", "snakemake", "-s", plgd.snakefile(), "--cores", "2"]
    costs = {"whole study": measured(*snakemake, "--configfile", "study.json")}
    (snapshot,) = Path(f".snakemake/plgd/studies/s{seeds}/snapshots").iterdir()
    for step, *rest in (["retime"], ["summarize"], ["report", "2"]):
        costs[step] = measured(*PLGD, "step", step, str(snapshot), *rest)
    return costs


def data_file(rows: int) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    features = rng.standard_normal((rows, 20))
    labels = features.sum(axis=1) + 3 * rng.standard_normal(rows) > 0
    header = ",".join([*(f"x{i}" for i in range(20)), "y"])
    table = np.column_stack((features, labels))
    np.savetxt("data.csv", table, fmt="%.6g", delimiter=",", header=header, comments="")
    return measured(*PLGD, "solve", "logistic", "--data", "data.csv", "--label", "y")


def job(seeds: int) -> tuple[float, float]:
    experiment = {"problems": "quadratic", "noise": {"name": "sphere", "delta": 1e-4}}
    config = {"seeds": seeds, "seeds_per_job": seeds}
    config["experiments"] = [experiment | {"solvers": "adaptive-l-delta"}]
    plan_study(parse_study(config), Path(f"job{seeds}"), Path(f"state{seeds}"))
    (manifest,) = Path(f"state{seeds}").glob("traces/**/*.manifest")
    return measured(*PLGD, "step", "solve", str(manifest))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        study(1)  # This fills the compile cache.
        usual, tenfold = study(11), study(110)
        print("693 → 6,930 runs")
        for what in usual:
            report(what, usual[what], tenfold[what])
        report("50,000 → 500,000 rows", data_file(50_000), data_file(500_000))
        report("a job of 1 → 1,000 seeds", job(1), job(1000))


if __name__ == "__main__":
    main()
