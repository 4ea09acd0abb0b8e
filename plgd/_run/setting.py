"""A problem with its noise, as one seed poses it: the start, the answers and the truth."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from plgd._core.box import Box
from plgd._core.budget import Budget
from plgd._core.contracts import Objective, Vector
from plgd._core.vectors import norm
from plgd._noise.base import ValueNoise
from plgd._problems.functions import Functions
from plgd._run import constants as told
from plgd._run.instance import Instance
from plgd._run.oracles import Noisy, NotingOracle, ValuesOracle, in_units
from plgd._spec.spec import Spec
from plgd._spec.variation import Variation
from plgd._usercode import modules as user_modules
from plgd._usercode.global_random import seed_all
from plgd._usercode.noise import UserNoise


class Setting:
    def __init__(self, spec: Spec, instance: Instance) -> None:
        self.spec, self.instance = spec, instance
        self.variation = variation = Variation(**spec.problem.variation)
        self.reset(0)
        properties = instance.properties
        self.inexact = properties.inexact and not variation.reference
        differences_anyway = spec.noise.capabilities.differences_values
        self.values_only = properties.values_only or variation.values_only
        self.values_only = self.values_only and not (variation.reference or differences_anyway)
        self.varies = bool(variation.start_spread or variation.unit_spread or instance.is_seeded)
        # A plain setting is an exact problem under a noise of ours, and can be compiled.
        self.is_plain = not (
            self.inexact
            or self.values_only
            or variation.unit_spread
            or spec.noise.file
            or properties.box
        )
        self._noise_options = dict(spec.noise.parameters)
        if not spec.noise.file and "delta_share" in self._noise_options:
            g = instance.objective.gradient(properties.x0)
            first = norm(properties.box.projected(properties.x0, g) if properties.box else g)
            self._noise_options["delta"] = self._noise_options["delta_share"] * first

        noise = self.noise(0)
        self.ratio, self._set_level = noise.relative_level(properties.x0.size), noise.level()
        if spec.noise.file:
            self.ratio = self._ratio_of_users_noise()
            self._set_level = 0.0 if self.ratio else math.nan
        self.warning = properties.warning
        if self.values_only and (self.ratio or self._set_level > 0 or spec.noise.file):
            self.warning += " No gradient is served, so noise on the gradient has no effect."
        if self.inexact or self.values_only:
            self.ratio, self._set_level = 0.0, math.nan
        # The Δ that does not shrink with the gradient; NaN where it has to be measured.
        self.level = math.nan if variation.unit_spread and self._set_level else self._set_level

    def _ratio_of_users_noise(self) -> float:
        def fresh_noise() -> UserNoise:
            self.reset(0)
            return self.noise(0)

        x0 = self.instance.properties.x0
        with suppress(Exception, SystemExit), np.errstate(all="ignore"):  # a run will report it
            return told.relative_ratio(fresh_noise, self.instance.objective.gradient(x0), x0)
        return 0.0

    def reset(self, seed: int) -> None:
        """Leaves users' code, and the problem's state, as a new process would find them."""
        files = self.spec.users_files()
        if files:
            user_modules.make_pristine(files)
        self.instance.make_pristine(seed)
        if files:
            seed_all(self.spec.keys(seed)[2])

    def noise(self, seed: int) -> Any:
        part, options = self.spec.noise, dict(self._noise_options)
        if part.file:
            ours = {n: options.pop(n) for n in options.keys() - part.named_by_function()}
            noise = UserNoise(function=part.source(), options=options, **ours)
        else:
            noise = part.source()(**options)
        noise.gradient_key, noise.value_key, _ = self.spec.keys(seed)
        if self.spec.value_noise_ratio:
            noise.value_delta += self.spec.value_noise_ratio * options["delta"] ** 2
        return noise

    def _name(self) -> str:
        problem = self.spec.problem
        return problem.name + str(problem.parameters.get("id", ""))  # one name has all of CUTEst

    def _start_in_own_units(self, seed: int) -> Vector:
        properties = self.instance.properties
        x0 = self.variation.start(properties.x0, seed, self._name())
        return properties.box.clip(x0) if properties.box else x0

    def start(self, seed: int) -> Vector:
        x0, units = self._start_in_own_units(seed), self.units(seed)
        return x0 if units is None else x0 / units

    def units(self, seed: int) -> Vector | None:
        return self.variation.units(self.instance.properties.x0.size, seed, self._name())

    def box(self, seed: int) -> Box | None:
        box, units = self.instance.properties.box, self.units(seed)
        return Box(box.lower / units, box.upper / units) if box and units is not None else box

    def truth(self, seed: int) -> Objective:
        return in_units(self.instance.objective, self.units(seed), self.instance.properties.box)

    def answers(self, seed: int) -> Objective:
        """Before the noise model, and in the problem's own units."""
        objective = self.instance.objective
        served = isinstance(objective, Functions) and not self.variation.reference
        return objective.served(seed) if served else objective

    def oracle(self, seed: int, budget: Budget) -> NotingOracle:
        """Units come last, so that an error keeps its meaning when a variable is rescaled."""
        served = in_units(
            Noisy(self.answers(seed), self.noise(seed)),
            self.units(seed),
            self.instance.properties.box,
        )
        kind = ValuesOracle if self.values_only else NotingOracle
        return kind(objective=served, noise=ValueNoise(), budget=budget)

    def known(self, seed: int, wanted: set[str]) -> dict[str, float | None]:
        """What a solver can be told. Only what is `wanted` is measured, and that changes state."""
        x0, units = self._start_in_own_units(seed), self.units(seed)
        objective, start, truth = self.instance.objective, self.start(seed), self.truth(seed)
        first_value = (lambda: objective.value(x0)) if "radius" in wanted else None
        least, most = (1.0, 1.0) if units is None else (float(units.min()), float(units.max()))
        delta, value_delta = self._set_level * most, self.noise(seed).value_delta
        oracle = self.oracle(seed, Budget(max_steps=0))
        with np.errstate(all="ignore"):
            if math.isnan(delta) and "delta" in wanted:
                delta = norm(oracle.gradient(start) - truth.gradient(start))
            if self.inexact and "value_delta" in wanted:
                value_delta = max(value_delta, told.value_error(oracle, truth, start))
            known = told.constants_of(self.instance.properties, x0, units, first_value)
        return known | {
            "delta": delta,
            "value_delta": value_delta,
            "ratio": self.ratio * most / least,
        }
