"""What a study can tell a solver of its setting, in the solver's own units."""

import math
from collections.abc import Callable

import numpy as np

from plgd._core.contracts import Objective, Vector
from plgd._core.vectors import norm
from plgd._problems.properties import ProblemProperties
from plgd._usercode.noise import UserNoise

_VALUE_SAMPLES = 4  # one could be near the truth by chance
_SHRUNK = 2.0**-60  # a power of two, which scales exactly


def constants_of(
    properties: ProblemProperties,
    x0: Vector,
    units: Vector | None,
    first_value: Callable[[], float] | None,
) -> dict[str, float | None]:
    """x₀ is the run's start. `first_value` gives f there, if the radius is wanted."""
    least, most = (1.0, 1.0) if units is None else (float(units.min()), float(units.max()))
    mu = properties.mu if properties.mu and properties.mu > 0 else None
    radius = (
        None
        if properties.radius is None
        else properties.radius + float(np.linalg.norm(x0 - properties.x0))
    )
    if (
        radius is None
        and first_value
        and mu
        and properties.mu_is_proven
        and properties.f_star is not None
    ):
        # The Polyak-Łojasiewicz condition implies quadratic growth.
        radius = math.sqrt(2.0 * max(first_value() - properties.f_star, 0.0) / mu)
    return {
        "L": properties.L and properties.L * most**2,
        "mu": properties.mu and properties.mu * least**2,
        "mu/4": mu and mu * least**2 / 4,
        "f_star": properties.f_star,
        "radius": radius and radius / least,
    }


def value_error(served: Objective, reference: Objective, x: Vector) -> float:
    values = np.array([served.value(x) for _ in range(_VALUE_SAMPLES)])
    return float(np.abs(values - reference.value(x)).max())


def relative_ratio(fresh_noise: Callable[[], UserNoise], g: Vector, x: Vector) -> float:
    """A compressor's error over ‖g‖; 0 for a noise whose error does not shrink with g."""
    errors = [norm(fresh_noise().served(c * g, x) / c - g) for c in (1.0, _SHRUNK)]
    return errors[0] / norm(g) if errors[0] > 0 and math.isclose(*errors, rel_tol=1e-6) else 0.0
