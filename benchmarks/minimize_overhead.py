"""`minimize`'s own time per step against L-BFGS-B's. Usage: python benchmarks/minimize_overhead.py

Own time is the call's time less the time inside `fun` and `jac`.
"""

import one_thread  # noqa: F401

# isort: split
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize

import plgd

STEPS = 60


def second_differences(x: np.ndarray) -> np.ndarray:
    """Ill-conditioned, in a way that no scaling of the variables mends."""
    return -np.diff(x, 2, prepend=0.0, append=0.0)


def own_time_per_step(minimize: Callable[..., Any], n: int) -> float:
    inside = 0.0

    def timed(function: Callable[[np.ndarray], Any]) -> Callable[[np.ndarray], Any]:
        def call(x: np.ndarray) -> Any:
            nonlocal inside
            started = time.perf_counter()
            answer = function(x)
            inside += time.perf_counter() - started
            return answer

        return call

    fun, jac = timed(lambda x: 0.5 * second_differences(x) @ x), timed(second_differences)
    started = time.perf_counter()
    result = minimize(fun, np.random.default_rng(0).uniform(1, 2, n), jac=jac)
    return (time.perf_counter() - started - inside) / result.nit


def main() -> None:
    ours = partial(plgd.minimize, options={"maxiter": STEPS})
    options = {"maxiter": STEPS, "ftol": 0, "gtol": 0}
    theirs = partial(scipy.optimize.minimize, method="L-BFGS-B", options=options)
    print(f"{'n':>9}{'plgd, µs':>12}{'L-BFGS-B':>12}{'ratio':>8}")
    for n, rounds in ((100, 101), (10**6, 3)):
        times = [(own_time_per_step(ours, n), own_time_per_step(theirs, n)) for _ in range(rounds)]
        a, b = (1e6 * statistics.median(column) for column in zip(*times, strict=True))
        print(f"{n:>9}{a:>12.0f}{b:>12.0f}{a / b:>8.2f}")


if __name__ == "__main__":
    main()
