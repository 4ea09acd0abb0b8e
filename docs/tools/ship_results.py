"""Runs the shipped studies, and copies their main results to results/reference.

Usage: python docs/tools/ship_results.py [STUDY ...]
"""

import os
import platform
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from markdown_text import ROOT

_ENDINGS = "tables/endings.csv"
_FINDINGS = "aggregates/findings.txt"
_COSTS = [_FINDINGS, "by_setting.csv"]
_MAIN = [*_COSTS, "summary.csv", "by_ending.csv"]
_PAPER = ["comparison.csv", "tables/table?.*", "figures/comparison.png", "figures/gap-trig.png"]

# Each study's config, and the files that are kept of its results.
STUDIES = {
    "paper": (
        "config/config.yaml",
        [
            *_MAIN,
            *_PAPER,
            "figures/whole-runs.png",
            "figures/gap-by-noise.png",
            "slopes.csv",
            "figures/cost-by-condition.png",
        ],
    ),
    "real": ("config/real.yaml", [*_MAIN, _ENDINGS, "figures/by-setting.png"]),
    "peers": ("config/peers.yaml", [_FINDINGS, _ENDINGS]),
    "cutest": ("config/cutest.yaml", [_ENDINGS]),
    "bounds": ("config/bounds.yaml", [_ENDINGS]),
    "inner-tol": ("config/inner-tol.yaml", ["runs.csv"]),
    "heavy_tails": ("examples/heavy_tails.yaml", ["figures/tail.png", "figures/spread.png"]),
    "acceleration": ("examples/acceleration.yaml", ["figures/rate.png"]),
    "worst_case": ("examples/worst_case.yaml", ["figures/worst.png"]),
    "federated": ("examples/federated.yaml", ["figures/local_steps.png"]),
    "divergence": ("examples/divergence.yaml", ["figures/map.png"]),
    "step_size": ("examples/step_size.yaml", ["figures/loss.png"]),
    **{
        name: (f"examples/{name}.yaml", [*_COSTS, f"figures/{figure}.png"])
        for name, figure in {
            "error_feedback": "gap-distributed",
            "inner_tolerance": "gap-control",
            "inexact_prox": "gap-deblurring",
            "variance_reduction": "gap-minibatch",
        }.items()
    },
}


def machine() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    return (
        f"{os.cpu_count()} cores of an {cpu[1] if cpu else platform.machine()} processor, with "
        f"{platform.system()}, Python {platform.python_version()}, {packages}.\n"
    )


def ship(study: str) -> None:
    config, patterns = STUDIES[study]
    run = [sys.executable, "-m", "plgd", "run", "--cores", "all", "--configfile", config]
    subprocess.run(run, cwd=ROOT, check=True)
    source, target = ROOT / "results" / study, ROOT / "results/reference" / study
    shutil.rmtree(target, ignore_errors=True)
    captions = [pattern.replace(".png", ".txt") for pattern in patterns if ".png" in pattern]
    for pattern in patterns + captions:
        for path in sorted(source.glob(pattern)) or sys.exit(f"{source} has no {pattern}"):
            copy = target / (path.name if pattern == _FINDINGS else path.relative_to(source))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    (target / "made-by.txt").write_text(
        f"It was made by `plgd run --configfile {config}`, on {machine()}"
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        ship(name if name in STUDIES else sys.exit(f"choose among {', '.join(STUDIES)}"))
