"""Least-squares problems of Moré, Garbow and Hillstrom (1981), and other coordinates for them.

Usage: python benchmarks/standard_problems.py

Each problem is a function of residuals, a start, and the least sum of squares that they report. A
cell has the good ends, the false successes, the failures at a good end, and the calls.
"""

import one_thread  # noqa: F401

# isort: split
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from default_method import ours, scipys
from kinds import Case, score

Residuals = Callable[[np.ndarray], np.ndarray]


class Standard(NamedTuple):
    residuals: Residuals
    x0: list[float]
    least: float = 0.0


def _helical_valley(x: np.ndarray) -> list:
    angle = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0].real < 0)
    return [10 * (x[2] - 10 * angle), 10 * (np.sqrt(x[0] ** 2 + x[1] ** 2) - 1), x[2]]


def _wood(x: np.ndarray) -> list:
    a, b, c, d = x
    pairs = [10 * (b - a**2), 1 - a, 90**0.5 * (d - c**2), 1 - c]
    return [*pairs, 10**0.5 * (b + d - 2), (b - d) / 10**0.5]


def _watson(x: np.ndarray) -> list:
    powers = np.vander(np.arange(1, 30) / 29, x.size, increasing=True)
    slopes = powers[:, :-1] @ (np.arange(1, x.size) * x[1:])
    return [*(slopes - (powers @ x) ** 2 - 1), x[0], x[1] - x[0] ** 2 - 1]


def _boundary_value(x: np.ndarray) -> np.ndarray:
    t, padded = np.arange(1, x.size + 1) / (x.size + 1), np.pad(x, 1)
    return 2 * x - padded[:-2] - padded[2:] + t[0] ** 2 * (x + t + 1) ** 3 / 2


def _chebyquad(x: np.ndarray) -> list:
    means = np.polynomial.chebyshev.chebvander(2 * x - 1, x.size).mean(axis=0)
    return [means[i] + (0 if i % 2 else 1 / (i * i - 1)) for i in range(1, x.size + 1)]


def _varied(x: np.ndarray) -> list:
    total = np.arange(1, x.size + 1) @ (x - 1)
    return [*(x - 1), total, total**2]


_I = np.arange(1, 21)
_T = _I / 10
PROBLEMS = {
    "rosenbrock": Standard(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1]),
    "freudenstein": Standard(
        lambda x: x[0] + (([5, 1] + x[1] * np.array([-1, 1])) * x[1] - [2, 14]) * x[1] - [13, 29],
        [0.5, -2],
        48.98425368,  # This is the local minimum that descent finds.
    ),
    "powell badly scaled": Standard(
        lambda x: [1e4 * x[0] * x[1] - 1, np.exp(-x[0]) + np.exp(-x[1]) - 1.0001], [0, 1]
    ),
    "brown badly scaled": Standard(lambda x: [x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2], [1, 1]),
    "beale": Standard(lambda x: [1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** _I[:3]), [1, 1]),
    "jennrich": Standard(
        lambda x: 2 + 2 * _I[:10] - np.exp(_I[:10] * x[0]) - np.exp(_I[:10] * x[1]),
        [0.3, 0.4],
        124.3621824,
    ),
    "helical valley": Standard(_helical_valley, [-1, 0, 0]),
    "box": Standard(
        lambda x: (
            np.exp(-_T * x[0]) - np.exp(-_T * x[1]) - x[2] * (np.exp(-_T) - np.exp(-10 * _T))
        )[:10],
        [0, 10, 20],
    ),
    "powell singular": Standard(
        lambda x: [
            *(x[0] + 10 * x[1], 5**0.5 * (x[2] - x[3])),
            *((x[1] - 2 * x[2]) ** 2, 10**0.5 * (x[0] - x[3]) ** 2),
        ],
        [3, -1, 0, 1],
    ),
    "wood": Standard(_wood, [-3, -1, -3, -1]),
    "brown and dennis": Standard(
        lambda x: (
            (x[0] + 2 * _T * x[1] - np.exp(2 * _T)) ** 2
            + (x[2] + x[3] * np.sin(2 * _T) - np.cos(2 * _T)) ** 2
        ),
        [25, 5, -5, -1],
        85822.20163,
    ),
    "biggs": Standard(
        lambda x: (
            np.exp(-np.outer(_T[:13], x[[0, 1, 4]])) @ (x[[2, 3, 5]] * [1, -1, 1])
            - np.exp(-np.outer(_T[:13], [1, 10, 4])) @ [1, -5, 3]
        ),
        [1, 2, 1, 1, 1, 1],
        5.65565e-3,  # So is this.
    ),
    "watson": Standard(_watson, [0] * 6, 2.28767e-3),
    "penalty": Standard(lambda x: [*(1e-5**0.5 * (x - 1)), x @ x - 0.25], [1, 2, 3, 4], 2.24998e-5),
    "variably dimensioned": Standard(_varied, list(1 - _I[:8] / 8)),
    "trigonometric": Standard(
        lambda x: 5 - np.cos(x).sum() + _I[:5] * (1 - np.cos(x)) - np.sin(x), [0.2] * 5
    ),
    "almost linear": Standard(lambda x: [*(x + x.sum() - 7)[:-1], x.prod() - 1], [0.5] * 6),
    "boundary value": Standard(_boundary_value, list(_I[:8] / 9 * (_I[:8] / 9 - 1))),
    "broyden tridiagonal": Standard(
        lambda x: (3 - 2 * x) * x - np.pad(x, 1)[:-2] - 2 * np.pad(x, 1)[2:] + 1, [-1] * 14
    ),
    "chebyquad": Standard(_chebyquad, list(_I[:8] / 9), 3.51687e-3),
}
FORMS = (
    "as published",
    "one variable offset by 10⁶ times its size",
    "all offset by 10⁵",
    "one variable starts at 10⁻⁶⁰",
    "a spare variable",
    "units from 10⁻⁸ to 10⁸",
    "10⁴ times f(x₀) added to f",
)
# A good end is within this share of the first gap, beside the digits of the published least value.
_GOOD = 1e-8


def in_form(problem: Standard, form: str, has_gradient: bool, seed: int = 0) -> Case:
    """The seed chooses the variable that changes, and the units."""
    rng, x0 = np.random.default_rng(seed), np.array(problem.x0, float)
    chosen, kind = np.arange(x0.size) == rng.integers(x0.size), FORMS.index(form)
    offset = {
        1: 1e6 * chosen * np.where(x0 == 0, 1, np.abs(x0)),
        2: np.full(x0.size, 1e5),
        3: -x0 * chosen,
    }.get(kind, 0 * x0)
    units = 10 ** rng.uniform(-8, 8, x0.size) if kind == 5 else 1.0
    start = (x0 + offset) / units + 1e-60 * chosen * (kind == 3)

    def residuals(y: np.ndarray) -> np.ndarray:
        if kind == 4:  # The minima form a parabola.
            y = y[:-1] + chosen * (y[-1] ** 2 - 1)
        return np.asarray(problem.residuals(units * y - offset))

    def squares(y: np.ndarray) -> float:
        return float(np.sum(residuals(y) ** 2))

    def jac(y: np.ndarray) -> np.ndarray:
        steps = 1e-30 / units * np.ones(y.size)
        slopes = [residuals(y + 1j * step).imag for step in np.diag(steps)]
        return 2 * (slopes @ residuals(y)) / steps

    start = np.append(start, 1.0) if kind == 4 else start
    first = squares(start)
    good = problem.least * (1 + 1e-5) + _GOOD * (first - problem.least)
    constant = 1e4 * first * (kind == 6)
    return Case(
        lambda y: constant + squares(y),
        jac if has_gradient else None,
        start,
        lambda y: squares(y) <= good,
    )


def main() -> None:
    print("| form | runs | the default method | SciPy's BFGS |\n|---|--:|--:|--:|")
    for form in FORMS:
        cases = [
            in_form(problem, form, has_gradient, seed)
            for seed, problem in enumerate(PROBLEMS.values())
            for has_gradient in (True, False)
        ]
        cells = [
            f"{s.good}, {s.false_successes}, {s.false_failures}, {s.calls:,}"
            for s in (score(ours, cases), score(scipys, cases))
        ]
        print(f"| {form} | {len(cases)} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
