"""How accurate must a prox be? After Schmidt, Le Roux and Bach (2011), on deblurring a signal.

The prox of total variation has no closed form. Its inner solver takes the request `tol`, a bound
on its duality gap, and charges the iterations that it needs.
"""

import itertools

import numpy as np
from scipy.optimize import lsq_linear

import plgd


def deblurring(n=30, weight=0.05):
    t = np.arange(n)
    A = np.exp(-(((t[:, None] - t) / 3) ** 2)) / 5.4
    b = A @ np.repeat([0, 2, -1, 1, 0], n // 5) + np.random.default_rng(0).normal(0, 0.05, n)
    D = np.diff(np.eye(n), axis=0)

    def prox(v, step):
        """The dual is a least-squares problem in a box."""
        limit = step * weight
        return v - lsq_linear(D.T, v, (-limit, limit), method="bvls", tol=1e-14).x @ D

    def inexact_prox(v, step, charge, tol=1e-10):
        limit, u = step * weight, np.zeros(n - 1)
        for k in itertools.count(1):
            u = np.clip(u + D @ (v - u @ D) / 4, -limit, limit)
            jumps = D @ (x := v - u @ D)
            if limit * np.abs(jumps).sum() - u @ jumps <= tol:
                charge(inner=k)
                return x

    return plgd.Problem(
        fun=lambda x: np.sum((A @ x - b) ** 2) / 2,
        jac=lambda x: (A @ x - b) @ A,
        x0=np.zeros(n),
        L=np.linalg.norm(A, 2) ** 2,
        penalty=lambda x: weight * np.abs(D @ x).sum(),
        prox=prox,
        inexact_prox=inexact_prox,
    )


def basic(oracle, x, prox, L, p=2.0):
    for k in itertools.count(1):
        x = prox(x - oracle.gradient(x) / L, 1 / L, tol=max(k**-p, 1e-12))
        yield x


def accelerated(oracle, x, prox, L, p=2.0):
    """This is FISTA."""
    y = x
    for k in itertools.count(1):
        x, before = prox(y - oracle.gradient(y) / L, 1 / L, tol=max(k**-p, 1e-12)), x
        y = x + (k - 1) / (k + 2) * (x - before)
        yield x
