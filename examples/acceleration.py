"""Do errors accumulate under acceleration? After Devolder, Glineur and Nesterov (2014)."""

import itertools

import numpy as np

import plgd


def chain(n=200):
    """Nesterov's worst function for first-order methods, with L = 1."""
    A = (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) / 4
    x_star = 1 - np.arange(1, n + 1) / (n + 1)
    return plgd.Problem(
        fun=lambda x: (x - x_star) @ A @ (x - x_star) / 2,
        jac=lambda x: A @ (x - x_star),
        x0=np.zeros(n),
        L=1,
        f_star=0,
        x_star=x_star,
    )


def descent(oracle, x, L):
    while True:
        x = x - oracle.gradient(x) / L
        yield x


def accelerated(oracle, x, L):
    y = x
    for k in itertools.count(1):
        x, before = y - oracle.gradient(y) / L, x
        y = x + (k - 1) / (k + 2) * (x - before)
        yield x


def exact_rate(steps, L, radius):
    """The accelerated method's guarantee, if the gradients are exact."""
    return 2 * L * radius**2 / (steps + 1) ** 2
