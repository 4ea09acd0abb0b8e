"""A problem of your own: return a function, its exact gradient and a start."""

import numpy as np

import plgd


def sine_bowl(n=10):
    """Σ xᵢ² + 3 sin² xᵢ: not convex, but PL with μ = 1/32 (Karimi, Nutini and Schmidt, 2016)."""
    return plgd.Problem(
        fun=lambda x: np.sum(x**2 + 3 * np.sin(x) ** 2),
        jac=lambda x: 2 * x + 3 * np.sin(2 * x),
        x0=np.linspace(1, 10, n),
        L=8,
        mu=1 / 32,
        f_star=0,
    )
