"""What a study can tell a solver of its setting, in the solver's own units."""

import math
from collections.abc import Callable

import numpy as np

from plgd._core.contracts import Objective, Vector
from plgd._core.vectors import norm
from plgd._problems.facts import Facts
from plgd._usercode.noise import CustomNoise

_VALUE_SAMPLES = 4  # one could be near the truth by chance
_SHRUNK = 2.0**-60  # a power of two, which scales exactly


def constants_of(
    facts: Facts, x0: Vector, units: Vector | None, first_value: Callable[[], float] | None
) -> dict[str, float | None]:
    """x₀ is the run's start. `first_value` gives f there, if the radius is wanted."""
    least, most = (1.0, 1.0) if units is None else (float(units.min()), float(units.max()))
    mu = facts.mu if facts.mu and facts.mu > 0 else None
    radius = None if facts.radius is None else facts.radius + float(np.linalg.norm(x0 - facts.x0))
    if radius is None and first_value and mu and facts.mu_is_proven and facts.f_star is not None:
        # The Polyak-Łojasiewicz condition implies quadratic growth.
        radius = math.sqrt(2.0 * max(first_value() - facts.f_star, 0.0) / mu)
    return {
        "L": facts.L and facts.L * most**2,
        "mu": facts.mu and facts.mu * least**2,
        "mu/4": mu and mu * least**2 / 4,
        "f_star": facts.f_star,
        "radius": radius and radius / least,
    }


def value_error(served: Objective, reference: Objective, x: Vector) -> float:
    values = np.array([served.value(x) for _ in range(_VALUE_SAMPLES)])
    return float(np.abs(values - reference.value(x)).max())


def relative_ratio(fresh_noise: Callable[[], CustomNoise], g: Vector, x: Vector) -> float:
    """A compressor's error over ‖g‖; 0 for a noise whose error does not shrink with g."""
    errors = [norm(fresh_noise().served(c * g, x) / c - g) for c in (1.0, _SHRUNK)]
    return errors[0] / norm(g) if errors[0] > 0 and math.isclose(*errors, rel_tol=1e-6) else 0.0
