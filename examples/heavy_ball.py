"""A solver of your own: take an oracle and a start, and yield each new point."""

import numpy as np


def heavy_ball(oracle, x, L, delta, momentum=0.8):
    """Polyak's heavy ball. L and delta have no default, so the study tells it their values."""
    velocity = np.zeros_like(x)
    while True:
        g = oracle.gradient(x)
        if np.linalg.norm(g) <= 2 * delta:
            return  # its own stop rule; the study keeps the budgets
        velocity = momentum * velocity - g / L
        x = x + velocity
        yield x
