"""The problem, noise model and solvers of the random studies, written as a user would.

The noise is a function of the point, so that a plain loop meets the same noise as a study.
"""

import itertools

import numpy as np

import plgd

ROWS, LOW, L1 = 24, 0.25, 0.125


def _centres(n):
    return np.random.default_rng(n).standard_normal((ROWS, n)) / 4


def _curvatures(n):
    return np.linspace(1, 0.25, n)


def least_value(n, kind, **_):
    """The problem is separable, so its minimiser has a closed form."""
    x, problem = _centres(n).mean(axis=0), bowl(n, kind)
    if kind == "lasso":
        x = np.sign(x) * np.maximum(abs(x) - L1 / _curvatures(n), 0)
        return problem.fun(x) + problem.penalty(x)
    return problem.fun(np.maximum(x, LOW) if kind in ("bounds", "set") else x)


def wobble(g, x, size=0.0):
    return g + size * np.sin(1e6 * np.roll(x, 1) + 1e7 * x)


def bowl(n, kind="plain", knows_f_star=False, inner_error=0.0, has_rows=False):
    centres, d = _centres(n), _curvatures(n)
    mean = centres.mean(axis=0)

    def fun(x):
        return np.nan if kind == "domain" and x[0] < -1 else 1 + d @ (x - mean) ** 2 / 2

    def jac(x):
        return d * (x - mean)

    def sampled_jac(x, charge, rows=None):
        charge(epochs=1 if rows is None else len(rows) / ROWS)
        return wobble(d * (x - (mean if rows is None else centres[rows].mean(0))), x, inner_error)

    more = {
        "bounds": {"bounds": [(LOW, None)] * n},
        "set": {
            "penalty": lambda x: 0.0 if x.min() >= LOW else np.inf,
            "prox": lambda v, step: np.maximum(v, LOW),
        },
        "lasso": {
            "penalty": lambda x: L1 * abs(x).sum(),
            "prox": lambda v, step: np.sign(v) * np.maximum(abs(v) - L1 * step, 0),
        },
    }.get(kind, {})
    if has_rows:
        more |= {"inexact_jac": sampled_jac, "metrics": {"largest": lambda x: abs(x).max()}}
    elif inner_error:
        more["inexact_jac"] = lambda x: wobble(jac(x), x, inner_error)
    f_star = least_value(n, kind) if knows_f_star else None
    return plgd.Problem(fun, jac, np.full(n, 2.0), L=1, f_star=f_star, **more)


def descent(oracle, x, bounds, prox, step, values, batch, early, leaks, end, after, tag):
    """It may take the gradient at a point before it yields it, and `end` in several ways.

    Two entries that differ only in `tag` tie.
    """

    def gradient(k):
        rows = {"rows": np.arange(k * batch, (k + 1) * batch) % ROWS} if batch else {}
        return oracle.gradient(x, **rows)

    g = gradient(0) if early else None
    for k in itertools.count():
        if k == after:
            if end == "raise":
                raise ValueError("as drawn")
            if end == "nan":
                yield x * np.nan
            return x / 2 + 0.5 if end == "return x" else None
        x = x - step * (g if early else gradient(k))
        if not leaks:
            x = prox(np.clip(x, *bounds), step)
        # A line search that gets dearer makes the calls grow faster than the steps.
        for _ in range(values if k < 2100 else 20 * values):
            oracle.value(x)
        g = gradient(k + 1) if early else None
        yield x


def like_constant(oracle, x):
    """This is what the manual says of the solver `constant`, with L = 1 and no stop rule."""
    g = oracle.gradient(x)
    while g.any():
        x = x - g
        g = oracle.gradient(x)
        yield x


def stay(oracle, x, bounds, prox):
    yield from ()
