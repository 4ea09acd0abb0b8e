"""Runs a study twice from nothing, and compares its times. It takes about seven minutes.

Usage: python benchmarks/repeat_times.py [CONFIG]. The default is the paper.
"""

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import plgd

CONFIG = Path(plgd.snakefile()).parent / "config" / "config.yaml"


def study(config: Path) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        snakemake = [sys.executable, "-m", "snakemake", "-s", plgd.snakefile(), "--cores", "2"]
        started = time.perf_counter()
        command = [*snakemake, "--configfile", str(config)]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - started
        (results,) = Path(folder).glob("results/*")
        timing = (results / "times.json").stat().st_mtime - max(
            path.stat().st_mtime for path in results.glob("traces/**/*.parquet")
        )
        print(f"study {seconds:.0f} s, to which timing added {timing / (seconds - timing):.0%}")
        if (results / "comparison.csv").exists():
            agrees = pd.read_csv(results / "comparison.csv")["agrees"]
            print(f"{agrees.sum()} of {len(agrees)} printed rows agree", flush=True)
        return pd.read_csv(results / "summary.csv").dropna(subset="time_ms_median")


def main() -> None:
    config = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else CONFIG
    first, second = study(config), study(config)
    moves, flips = [], 0
    for _, cells in first.groupby("setting"):
        for a, b in itertools.combinations(cells.index, 2):
            before, after = (
                np.log(s.time_ms_median[a] / s.time_ms_median[b]) for s in (first, second)
            )
            moves.append(np.exp(abs(before - after)) - 1)
            told_apart = first.solver[b] not in str(first.time_tied_with[a]).split("; ")
            flips += told_apart and before * after < 0
    print(
        f"{np.mean(np.less_equal(moves, 0.15)):.0%} of {len(moves)} ratios agree within 15 % "
        f"(target 90 %). The median moved by {np.median(moves):.1%}, the worst by {max(moves):.1%}."
    )
    print(f"{flips} rankings flipped among solvers that the first run told apart")
    for name, column in (("time_ms", "time_ms_median"), ("time_ratio", "time_ratio")):
        inside = second[column].between(first[f"{name}_low"], first[f"{name}_high"])
        print(f"{inside.sum()} of {len(inside)} of the rerun's {column} are in the first's range")


if __name__ == "__main__":
    main()
