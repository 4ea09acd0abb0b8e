"""`plgd solve` beside scikit-learn, on dense and sparse files: python benchmarks/regressions.py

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
from functools import partial
from pathlib import Path

import numpy as np

ROWS, COLUMNS, PER_ROW = 20_242, 47_236, 74  # These are rcv1's.
# Each tolerance is the loosest power of ten at which scikit-learn's f is right to 1e-7.
THEIRS = """
import sys, numpy as np
from sklearn.linear_model import Lasso, LogisticRegression
path, kind, weight = sys.argv[1], sys.argv[2], float(sys.argv[3])
if path.endswith(".csv"):
    import pandas as pd
    X = pd.read_csv(path)
    y, X = X.pop("y").to_numpy(), X.to_numpy()
else:
    from sklearn.datasets import load_svmlight_file
    X, y = load_svmlight_file(path)
    X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
if kind == "--l1":
    model = Lasso(alpha=weight, tol=1e-5, max_iter=10**5).fit(X, y)
    print("f", np.mean((model.predict(X) - y) ** 2) / 2 + weight * np.abs(model.coef_).sum())
else:
    model = LogisticRegression(fit_intercept=False, tol=1e-6)
    # Weights set the penalty, since scikit-learn 1.10 renames its parameter.
    x = model.fit(X, y, sample_weight=np.full(y.size, 1 / (weight * y.size))).coef_[0]
    print("f", np.logaddexp(0, -y * (X @ x)).mean() + weight / 2 * x @ x)
"""


def write_table(path: Path, rows: int, columns: int) -> None:
    """Columns that are correlated with their neighbours, of which a tenth matter."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, columns))
    X += np.roll(X, 1, axis=1)
    y = X @ (rng.standard_normal(columns) * (rng.random(columns) < 0.1)) + rng.standard_normal(rows)
    header = ",".join([*(f"x{j}" for j in range(columns)), "y"])
    np.savetxt(path, np.column_stack((X, y)), "%.6g", ",", header=header, comments="")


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
    lasso = ("least-squares", "--intercept", "--l1")
    fits = [
        ("d.csv", partial(write_table, rows=20_000, columns=100), lasso, "0.01"),
        ("d.csv", partial(write_table, rows=200_000, columns=100), lasso, "0.01"),
        ("d.csv", partial(write_table, rows=500, columns=5000), lasso, "0.1"),
        ("d.svm", partial(write_like_rcv1, rows=ROWS), lasso, "3e-5"),
        ("d.svm", partial(write_like_rcv1, rows=10 * ROWS), lasso, "3e-5"),
        ("d.svm", partial(write_like_rcv1, rows=ROWS), ("logistic", "--l2"), "1e-4"),
        ("d.svm", partial(write_like_rcv1, rows=10 * ROWS), ("logistic", "--l2"), "1e-4"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for name, write, flags, weight in fits:
            write(path := Path(folder, name))
            label = ("--label", "y") if name.endswith(".csv") else ()
            ours = ("-m", "plgd", "solve", *flags, weight, "--data", str(path), *label)
            sides = {"plgd": ours, "scikit-learn": ("-c", THEIRS, str(path), flags[-1], weight)}
            rounds = 3 if path.stat().st_size < 10**8 else 1
            runs = [[measured(*command) for command in sides.values()] for _ in range(rounds)]
            print(name, write.keywords, *flags, weight)
            seconds = []
            for side, own in zip(sides, zip(*runs, strict=True), strict=True):
                time_taken, megabytes, value = map(statistics.median, zip(*own, strict=True))
                print(f"  {side:<14}{time_taken:6.2f} s{megabytes:7.0f} MB   f = {value:.12f}")
                seconds.append(time_taken)
            print(f"  ratio of times {seconds[0] / seconds[1]:.2f}", flush=True)


if __name__ == "__main__":
    main()
