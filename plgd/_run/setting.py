"""A setting is a problem with a noise model. With a seed it is a case, which a solver meets."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from plgd._core.box import Box
from plgd._core.budget import Budget
from plgd._core.contracts import Objective, Vector
from plgd._core.vectors import norm
from plgd._noise.base import ValueNoise
from plgd._problems.functions import Functions
from plgd._problems.instance import ProblemInstance
from plgd._run.oracles import GradientOracle, InUnits, ValuesOracle, WithNoise
from plgd._spec.spec import Spec
from plgd._spec.variation import Variation
from plgd._usercode import modules

# The error of f is the largest of a few samples, since one could be near the truth by chance.
_VALUE_SAMPLES = 4
# This is a power of two, so that it scales a gradient without rounding.
_TINY_FACTOR = 2.0**-60


@dataclass(frozen=True)
class Case:
    """A setting with one seed. All but `own_start` and `answers` is in the solver's units."""

    seed: int
    start: Vector
    own_start: Vector
    units: Vector | None
    box: Box | None
    truth: Objective  # The exact f and ∇f, which the solver never sees.
    answers: Objective  # What the problem serves, before the noise model adds to it.


class Setting:
    def __init__(self, spec: Spec, instance: ProblemInstance) -> None:
        self.spec, self.instance = spec, instance
        self.variation = variation = Variation(**spec.problem.variation)
        self._reset(seed=0)
        problem, noise = instance.properties, spec.noise.capabilities

        self.depends_on_seed = bool(
            variation.start_spread or variation.unit_spread or instance.depends_on_seed
        )
        self.values_only = (problem.values_only or variation.values_only) and not (
            variation.reference or noise.differences_values
        )
        # Whether the problem's own answers have an error, before any noise model adds to it.
        self._has_own_error = problem.inexact and not variation.reference
        self.is_inexact = self._has_own_error or self.values_only
        # A plain setting needs none of the layers in `oracles`, so its runs can be compiled.
        self.is_plain = noise.states_its_error and not (
            self.is_inexact or variation.unit_spread or problem.box
        )

        self._noise_parameters = dict(spec.noise.parameters)
        if spec.noise.definition.sets_delta and "delta_share" in spec.noise.parameters:
            g = instance.objective.gradient(problem.x0)
            first_norm = norm(problem.box.projected(problem.x0, g) if problem.box else g)
            self._noise_parameters["delta"] = spec.noise.parameters["delta_share"] * first_norm

        # The gradient's error is at most Δ + ratio·‖∇f‖. A Δ of NaN has to be measured.
        self._own_delta, self.ratio = self._error_of_noise()
        self.warning = problem.warning
        if self.values_only and (self.ratio or self._own_delta > 0 or not noise.states_its_error):
            self.warning += " No gradient is served, so noise on the gradient has no effect."
        if self.is_inexact:
            self._own_delta, self.ratio = math.nan, 0.0
        self.delta = math.nan if variation.unit_spread and self._own_delta else self._own_delta

    def _error_of_noise(self) -> tuple[float, float]:
        """Return the noise model's Δ and ratio, in the problem's own units."""
        noise, x0 = self.noise(seed=0), self.instance.properties.x0
        if self.spec.noise.capabilities.states_its_error:
            return noise.level(), noise.relative_level(x0.size)

        def error_when_scaled(factor: float) -> float:
            self._reset(seed=0)
            scaled = SimpleNamespace(gradient=lambda _: factor * g)
            return norm(self.noise(seed=0).gradient(scaled, x0) / factor - g)

        # A compressor's error shrinks in proportion to the gradient, and so leaves no floor.
        with suppress(Exception, SystemExit), np.errstate(all="ignore"):  # A run will report it.
            g = self.instance.objective.gradient(x0)
            error, scaled_error = error_when_scaled(1.0), error_when_scaled(_TINY_FACTOR)
            if error > 0 and math.isclose(error, scaled_error, rel_tol=1e-6):
                return 0.0, error / norm(g)
        return math.nan, 0.0

    def _reset(self, seed: int) -> None:
        """Leave the problem, and any file of the user's, as a new process would find them."""
        if not self.spec.user_files:
            return self.instance.reset(seed)
        modules.restore(self.spec.user_files)
        self.instance.reset(seed)
        modules.seed_global_generators(self.spec.random_keys(seed).solver)

    def fresh_case(self, seed: int) -> Case:
        self._reset(seed)
        objective, problem = self.instance.objective, self.instance.properties
        # All of CUTEst has one name, so the id is needed to give each problem its own draws.
        name = self.spec.problem.name + str(self.spec.problem.parameters.get("id", ""))
        box, start = problem.box, self.variation.start(problem.x0, seed, name)
        start = box.clip(start) if box else start
        serves_its_own = isinstance(objective, Functions) and not self.variation.reference
        answers = objective.served(seed) if serves_its_own else objective
        units = self.variation.units(start.size, seed, name)
        if units is None:
            return Case(seed, start, start, None, box, objective, answers)
        scaled_box = Box(box.lower / units, box.upper / units) if box else None
        truth = InUnits(objective, units, box)
        return Case(seed, start / units, start, units, scaled_box, truth, answers)

    def noise(self, seed: int) -> Any:
        """Return a new noise model, at the start of this seed's random streams."""
        noise = self.spec.noise.definition.create(self._noise_parameters)
        noise.gradient_key, noise.value_key, _ = self.spec.random_keys(seed)
        if self.spec.value_noise_ratio:
            noise.value_delta += self.spec.value_noise_ratio * self._noise_parameters["delta"] ** 2
        return noise

    def layered_oracle(self, case: Case, budget: Budget) -> GradientOracle:
        served: Objective = WithNoise(case.answers, self.noise(case.seed))
        # The units come after the noise, so that an error keeps its meaning when x is rescaled.
        if case.units is not None:
            served = InUnits(served, case.units, self.instance.properties.box)
        kind = ValuesOracle if self.values_only else GradientOracle
        return kind(objective=served, noise=ValueNoise(), budget=budget)

    def constants(self, seed: int, wanted: Collection[str]) -> dict[str, float | None]:
        """Return the constants that a solver may require, in its units. An unknown one is None.

        Some have to be measured by calling the problem, which is done only if they are `wanted`.
        """
        case = self.fresh_case(seed)
        problem, x0, truth = self.instance.properties, case.start, case.truth
        units = np.ones(1) if case.units is None else case.units
        least, most = float(units.min()), float(units.max())
        delta, value_delta = self._own_delta * most, self.noise(seed).value_delta
        oracle = self.layered_oracle(case, Budget(max_steps=0))
        with np.errstate(all="ignore"):
            if "delta" in wanted and math.isnan(delta):
                delta = norm(oracle.gradient(x0) - truth.gradient(x0))
            if "value_delta" in wanted and self._has_own_error:
                values = np.array([oracle.value(x0) for _ in range(_VALUE_SAMPLES)])
                value_delta = max(value_delta, float(np.abs(values - truth.value(x0)).max()))
            radius = self._radius(case.own_start) if "radius" in wanted else None
        return {
            "L": problem.L and problem.L * most**2,
            "mu": problem.mu and problem.mu * least**2,
            "mu/4": problem.mu * least**2 / 4 if problem.mu and problem.mu > 0 else None,
            "f_star": problem.f_star,
            "radius": radius and radius / least,
            "delta": delta,
            "value_delta": value_delta,
            "ratio": self.ratio * most / least,
        }

    def _radius(self, start: Vector) -> float | None:
        """Return a bound on the distance from `start` to the nearest minimiser, if one is known."""
        problem = self.instance.properties
        if problem.radius is not None:
            return problem.radius + float(np.linalg.norm(start - problem.x0))
        if problem.mu and problem.mu > 0 and problem.mu_is_proven and problem.f_star is not None:
            # The Polyak-Łojasiewicz condition implies quadratic growth.
            gap = max(self.instance.objective.value(start) - problem.f_star, 0.0)
            return math.sqrt(2.0 * gap / problem.mu)
        return None
