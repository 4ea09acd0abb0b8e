"""Does variance reduction pay? SGD and SVRG each choose the rows that they look at.

The problem gives `rows` and `L`, charges the epochs, and measures the accuracy on held-out rows.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

BATCH = 32


def sgd(
    oracle: Any, x: np.ndarray, rng: np.random.Generator, rows: int, L: float, step: float = 1.0
) -> Iterator[np.ndarray]:
    """Its step falls as 1/epochs, since with a constant one it would not converge."""
    seen = 0
    while True:
        g = oracle.gradient(x, rows=rng.integers(rows, size=BATCH))
        x, seen = x - step / L / (1 + seen / rows) * g, seen + BATCH
        yield x


def svrg(
    oracle: Any, x: np.ndarray, rng: np.random.Generator, rows: int, L: float, step: float = 1.0
) -> Iterator[np.ndarray]:
    """SVRG (Johnson and Zhang, 2013), with a new anchor after each pass over the rows."""
    while True:
        anchor, full = x, oracle.gradient(x, rows=np.arange(rows))
        for _ in range(rows // BATCH):
            sample = rng.integers(rows, size=BATCH)
            g = oracle.gradient(x, rows=sample) - oracle.gradient(anchor, rows=sample) + full
            x = x - step / L * g
            yield x
