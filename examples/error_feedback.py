"""Is compression worth it? Workers send whole gradients, or only the k largest entries of a change.

The problem gives `workers` and `L`. Only the solver knows what it sends, so it charges the bits.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

BITS_OF_A_NUMBER = 64


def descent(
    oracle: Any, x: np.ndarray, workers: int, L: float, step: float = 1.0
) -> Iterator[np.ndarray]:
    while True:
        gradients = [oracle.gradient(x, worker=i) for i in range(workers)]
        oracle.charge(bits=workers * x.size * BITS_OF_A_NUMBER)
        x = x - step / L * np.mean(gradients, axis=0)
        yield x


def error_feedback(
    oracle: Any, x: np.ndarray, workers: int, L: float, k: int = 5, step: float = 1.0
) -> Iterator[np.ndarray]:
    """EF21 with Top-k (Richtárik, Sokolov and Fatkhullin, 2021)."""
    known = np.zeros((workers, x.size))  # What the server knows of each worker's gradient.
    bits_of_an_entry = BITS_OF_A_NUMBER + math.ceil(math.log2(x.size))
    while True:
        for i in range(workers):
            change = oracle.gradient(x, worker=i) - known[i]
            largest = np.argsort(np.abs(change))[-k:]
            known[i, largest] += change[largest]
            oracle.charge(bits=k * bits_of_an_entry)
        x = x - step / L * known.mean(axis=0)
        yield x
