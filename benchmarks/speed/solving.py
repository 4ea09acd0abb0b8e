"""`plgd solve` beside scikit-learn, from the file to the fit, and `minimize` beside L-BFGS-B."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from case import Case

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
# The function is ill-conditioned, in a way that no scaling of the variables mends.
MINIMIZE = """
import time, numpy as np, scipy.optimize, plgd
jac = lambda x: -np.diff(x, 2, prepend=0.0, append=0.0)
x0, minimize = np.random.default_rng(0).uniform(1, 2, {n}), {minimize}
times = []
for _ in range({rounds}):
    started = time.process_time()
    result = minimize(lambda x: 0.5 * jac(x) @ x, x0, jac=jac, {options})
    times.append((time.process_time() - started) * 60 / result.nit)
print("own_seconds", np.median(times))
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


def _fit(title: str, write: Callable[[Path], None], suffix: str, *flags: str) -> Case:
    name = "".join(filter(str.isalnum, title.partition(",")[2])) + suffix

    def prepare(folder: Path) -> None:
        if not (folder / name).exists():
            # A child's peak memory starts from its parent's, so this process must stay small.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write, folder / name).result()

    label = ("--label", "y") if suffix == ".csv" else ()
    ours = "-m", "plgd", "solve", *flags, "--data", name, *label
    return Case(f"`plgd solve`: {title}", prepare, ours, ("-c", THEIRS, name, *flags[-2:]))


def _minimize(n: int, rounds: int) -> Case:
    code = partial(MINIMIZE.format, n=n, rounds=rounds)
    ours = code(minimize="plgd.minimize", options="options={'maxiter': 60}")
    options = "method='L-BFGS-B', options={'maxiter': 60, 'ftol': 0, 'gtol': 0}"
    theirs = code(minimize="scipy.optimize.minimize", options=options)
    return Case(f"`minimize`: 60 steps, n = {n:,}", lambda _: None, ("-c", ours), ("-c", theirs))


_LASSO = "least-squares", "--intercept", "--l1"
CASES = [
    *(
        _fit(f"lasso, {m:,} × {n:,}", partial(write_table, rows=m, columns=n), ".csv", *_LASSO, l1)
        for m, n, l1 in ((20_000, 100, "0.01"), (200_000, 100, "0.01"), (500, 5000, "0.1"))
    ),
    *(
        _fit(f"{kind}, {m:,} sparse rows", partial(write_like_rcv1, rows=m), ".svm", *flags)
        for kind, flags in (
            ("lasso", (*_LASSO, "3e-5")),
            ("logistic", ("logistic", "--l2", "1e-4")),
        )
        for m in (ROWS, 10 * ROWS)
    ),
    _minimize(100, rounds=101),
    _minimize(1000, rounds=51),
    _minimize(1_000_000, rounds=1),
]
