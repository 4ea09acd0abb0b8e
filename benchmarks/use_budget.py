"""The option `use_budget` against tail-averaged Adam. Usage: python benchmarks/use_budget.py

Both get 20,000 calls on minibatch regressions. Adam's step is the best of four, in hindsight.
Each cell is the median over the seeds of the share of the first gap that is left.
"""

import one_thread  # noqa: F401

# isort: split
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize
from scipy.special import expit

import plgd

CALLS, SEEDS, ROWS = 20_000, 5, 5_000


def regression(loss: str, n: int, batch: int, seed: int) -> tuple[Any, Any, Callable[..., float]]:
    """Return the sampled value and gradient, and the true share of the first gap at a point."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((ROWS, n)) * np.geomspace(2, 0.3, n)
    b = A @ rng.standard_normal(n) / np.sqrt(n) * 2 + rng.logistic(size=ROWS)

    def both(x: np.ndarray, rows: Any = slice(None)) -> tuple[float, np.ndarray]:
        z, y = A[rows] @ x, b[rows]
        if loss == "squares":
            return np.mean((z - y) ** 2) / 2, (z - y) @ A[rows] / z.size
        return np.mean(np.logaddexp(0, z) - z * (y > 0)), (expit(z) - (y > 0)) @ A[rows] / z.size

    least = scipy.optimize.minimize(both, np.zeros(n), jac=True, tol=1e-12).fun
    return (
        lambda x: both(x, rng.integers(ROWS, size=batch))[0],
        lambda x: both(x, rng.integers(ROWS, size=batch))[1],
        lambda x: (both(x)[0] - least) / (both(np.zeros(n))[0] - least),
    )


def averaged_adam(jac: Any, x: np.ndarray, step: float) -> np.ndarray:
    """Return the mean of the second half of Adam's points."""
    first, second, total = np.zeros((3, x.size))
    for k in range(1, CALLS + 1):
        g = jac(x)
        first, second = 0.9 * first + 0.1 * g, 0.999 * second + 0.001 * g * g
        x = x - step * first / (1 - 0.9**k) / (np.sqrt(second / (1 - 0.999**k)) + 1e-8)
        total += x * (2 * k > CALLS)
    return total / (CALLS // 2)


def main() -> None:
    print("| loss | n | batch | use_budget | Adam | ratio |\n|---|--:|--:|--:|--:|--:|")
    options = {"maxcalls": CALLS, "use_budget": True}
    for loss in ("squares", "logistic"):
        for n, batch in ((5, 4), (20, 8), (20, 128), (60, 32), (300, 64)):
            rows = []
            for seed in range(SEEDS):
                fun, jac, gap = regression(loss, n, batch, seed)
                points = [plgd.minimize(fun, np.zeros(n), jac=jac, options=options).x]
                points += [averaged_adam(jac, np.zeros(n), s) for s in (1e-3, 3e-3, 1e-2, 3e-2)]
                rows.append([gap(x) for x in points])
            ours, *adams = np.median(rows, axis=0)
            cells = f"{ours:.1e} | {min(adams):.1e} | {ours / min(adams):.1f}"
            print(f"| {loss} | {n} | {batch} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
