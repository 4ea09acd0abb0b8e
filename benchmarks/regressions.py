"""`plgd solve` on a set the size of rcv1, beside scikit-learn: python benchmarks/sparse_data.py

Each side is a whole process, from the file to the fit, on one BLAS thread. Needs scikit-learn.
"""

import one_thread  # noqa: F401

# isort: split
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROWS, COLUMNS, PER_ROW, L2 = 20_242, 47_236, 74, 1e-4
TOLERANCE = "1e-6"  # the loosest power of ten at which its f is right to 1e-7
THEIRS = f"""
import sys, numpy as np
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import LogisticRegression
X, y = load_svmlight_file(sys.argv[1])
model = LogisticRegression(fit_intercept=False, tol=float(sys.argv[2]))
# Weights set the penalty, since scikit-learn 1.10 renames its parameter.
x = model.fit(X, y, sample_weight=np.full(y.size, 1 / ({L2} * y.size))).coef_[0]
print("f", np.logaddexp(0, -y * (X @ x)).mean() + {L2} / 2 * x @ x)
"""


def write_like_rcv1(path: Path, rows: int, columns: int = COLUMNS) -> None:
    """Rows of length 1, over words whose frequencies follow Zipf's law."""
    rng = np.random.default_rng(0)
    weights, ranks = rng.standard_normal(columns), np.cumsum(1 / np.arange(10, columns + 10))
    with path.open("w", encoding="ascii") as file:
        for _ in range(rows):
            drawn = np.searchsorted(ranks, rng.uniform(0, ranks[-1], 2 * PER_ROW))
            words = np.sort(list(dict.fromkeys(drawn.tolist()))[:PER_ROW])
            values = rng.uniform(0.2, 1, words.size)
            values /= np.linalg.norm(values)
            label = 1 if 4 * values @ weights[words] + rng.logistic() > 0 else -1
            entries = (
                f"{i + 1}:{v:.8g}" for i, v in zip(words.tolist(), values.tolist(), strict=True)
            )
            print(label, *entries, file=file)


def measured(*command: str) -> tuple[float, float, float]:
    """Seconds, peak megabytes, and the f that it printed."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE, text=True) as process:
        printed = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    value = float(re.search(r"^f +(\S+)", printed, re.MULTILINE)[1])
    return time.perf_counter() - started, usage.ru_maxrss / 1000, value


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for factor, rounds in ((1, 5), (10, 1)):
            path = Path(folder, "rcv1-like.svm")
            write_like_rcv1(path, factor * ROWS)
            ours = ("-m", "plgd", "solve", "logistic", "--data", str(path), "--l2", str(L2))
            sides = {"plgd": ours, "scikit-learn": ("-c", THEIRS, str(path), TOLERANCE)}
            runs = [[measured(*command) for command in sides.values()] for _ in range(rounds)]
            print(f"{factor * ROWS * PER_ROW:,} non-zeros")
            seconds = []
            for name, own in zip(sides, zip(*runs, strict=True), strict=True):
                time_taken, megabytes, value = map(statistics.median, zip(*own, strict=True))
                print(f"  {name:<14}{time_taken:6.2f} s{megabytes:7.0f} MB   f = {value:.12f}")
                seconds.append(time_taken)
            print(f"  ratio of times {seconds[0] / seconds[1]:.2f}")


if __name__ == "__main__":
    main()
