"""The bounds of the paper's Theorems 1 and 2.

Both are for an L-smooth function with the Polyak-Łojasiewicz constant μ, a gradient error of at
most Δ, an initial gap `gap0` = f(x₀) − f*, and the stop factor 2. docs/theory.md lists their other
hypotheses. Where a theorem's logarithm is negative, the start already meets its bound on the gap,
and the logarithm is taken as 0.
"""

import math
from typing import NamedTuple

from plgd._core.errors import InputError

__all__ = ["Bounds", "theorem1", "theorem2"]


class Bounds(NamedTuple):
    """A theorem's upper bounds for a run that returns the point x̂.

    Attributes
    ----------
    steps : float
        The bound N* on the number of steps.
    gap : float
        The bound on f(x̂) − f*.
    distance : float
        The bound on ‖x̂ − x₀‖.
    f_calls : float
        The bound on the values at trial points, which are all but f(x₀).

    Examples
    --------
    >>> theorem1(L=1, mu=1, delta=1, gap0=100, L_min=1).gap
    5.0
    """

    steps: float
    gap: float
    distance: float
    f_calls: float


def _check(may_be_zero: dict[str, float], **positive: float) -> None:
    for name, value in (may_be_zero | positive).items():
        if not (math.isfinite(value) and (value > 0 or (value == 0 and name in may_be_zero))):
            least = "at least" if name in may_be_zero else "above"
            raise InputError(f"{name} must be finite and {least} 0, not {value}")


def _steps_and_distance(
    L: float, mu: float, gap0: float, error: float, floor: float, gamma: float, weight: float
) -> tuple[float, float]:
    """Return N* and the bound on ‖x̂ − x₀‖. The two theorems differ only in these arguments."""
    drift = 0.0
    if gap0 == 0.0:
        steps = 0.0
    elif error == 0.0:
        steps = math.inf
    else:
        logarithm = max(math.log(mu) + math.log(gap0) - 2.0 * math.log(floor), 0.0)
        steps = math.ceil(8.0 * L / mu * logarithm)
        drift = 8.0 * error / mu * math.sqrt(gamma * (gamma / 2 + weight * L / mu)) * logarithm
    return steps, drift + 16.0 * math.sqrt(gamma * L * gap0) / mu


def theorem1(
    *,
    L: float,
    mu: float,
    delta: float,
    gap0: float,
    L_min: float,
    L0: float = 1.0,
    steps_taken: int | None = None,
) -> Bounds:
    """Return the bounds of the paper's Theorem 1, for Algorithm 1.

    Parameters
    ----------
    L, mu : float
        The gradient's Lipschitz constant and the Polyak-Łojasiewicz constant.
    delta : float
        The bound Δ on the gradient's error.
    gap0 : float
        The first gap, f(x₀) − f*.
    L_min : float
        The least L that the method tries. The theorem needs L_min ≥ μ/4.
    L0 : float, optional
        The first guess at L. The bound on the values needs L₀ ≤ 2L.
    steps_taken : int, optional
        The steps N of a run, for the bound on its values. The default is N*.

    Returns
    -------
    Bounds
        The steps are N* = ⌈(8L/μ) ln(μ·gap0/Δ²)⌉, the gap is 5Δ²/μ, and the values are
        2N + log₂(2L/L₀).

    Examples
    --------
    >>> theorem1(L=1, mu=0.5, delta=0.1, gap0=100, L_min=0.125).steps
    137
    """
    _check({"delta": delta, "gap0": gap0}, L=L, mu=mu, L_min=L_min, L0=L0)
    steps, distance = _steps_and_distance(L, mu, gap0, delta, delta, L / L_min, 4.0)
    calls = 2.0 * (steps if steps_taken is None else steps_taken) + math.log2(2.0 * L / L0)
    return Bounds(steps, 5.0 * delta * delta / mu, distance, calls)


def theorem2(
    *,
    L: float,
    mu: float,
    delta: float,
    gap0: float,
    L_min: float,
    delta_min: float = 1e-12,
    largest_estimate: float | None = None,
) -> Bounds:
    """Return the bounds of the paper's Theorem 2, for Algorithm 2.

    They rest on Δmax = 2Δ·max(L/L_min, 1) and Lmax = L·max(Δ/delta_min, 1).

    Parameters
    ----------
    L, mu : float
        The gradient's Lipschitz constant and the Polyak-Łojasiewicz constant.
    delta : float
        The bound Δ on the gradient's error.
    gap0 : float
        The first gap, f(x₀) − f*.
    L_min : float
        The least L that the method tries. The theorem needs L_min ≥ μ/4.
    delta_min : float, optional
        The least estimate of Δ that the method allows.
    largest_estimate : float, optional
        A run's largest estimate of Δ. The default is Δmax.

    Returns
    -------
    Bounds
        The gap is 5·largest_estimate²/μ, which holds only if that estimate is at least Δ.

    Examples
    --------
    >>> theorem2(L=1, mu=1, delta=0.5, gap0=100, L_min=1, delta_min=0.5).gap
    5.0
    """
    _check({"delta": delta, "gap0": gap0}, L=L, mu=mu, L_min=L_min, delta_min=delta_min)
    delta_max = 2.0 * delta * max(L / L_min, 1.0)
    L_max = L * max(delta / delta_min, 1.0)
    gamma = 4.0 * L_max / mu
    steps, distance = _steps_and_distance(L_max, mu, gap0, delta_max, 2.0 * delta_max, gamma, 2.0)
    estimate = delta_max if largest_estimate is None else largest_estimate
    per_step = math.log2(4.0 * L / L_min * max(L / L_min, delta / delta_min))
    return Bounds(steps, 5.0 * estimate * estimate / mu, distance, steps * per_step)
