"""A setting is a problem with a noise model. With a seed it is a case, which a solver meets."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from types import SimpleNamespace
from typing import Any

import numpy as np

from plgd._core.box import Box, WithinBounds
from plgd._core.contracts import Objective, Vector
from plgd._core.costs import Charge, CostBudget, no_charge, with_charge
from plgd._core.errors import InputError
from plgd._core.penalty import PROX, Penalty, WithPenalty, identity
from plgd._core.prox import counted_prox
from plgd._core.requests import Receiver, Requests
from plgd._core.seeded import with_rng
from plgd._core.vectors import norm
from plgd._noise.base import ValueNoise
from plgd._problems.functions import CheckedObjective, Functions
from plgd._problems.instance import ProblemInstance
from plgd._run.oracles import GradientOracle, InUnits, ValuesOracle, WithNoise
from plgd._run.premeasured import Premeasured
from plgd._spec.part import NO_NOISE
from plgd._spec.spec import Spec
from plgd._spec.streams import Streams
from plgd._spec.variation import Variation
from plgd._usercode.modules import seed_global_generators

# The error of f is the largest of a few samples, since one could be near the truth by chance.
_VALUE_SAMPLES = 4
# This is a power of two, so that it scales a gradient without rounding.
_TINY_FACTOR = 2.0**-60
_MOST_COORDINATES = 3  # With `keep_x`, so few variables are each recorded as a metric.


@dataclass(frozen=True)
class Case:
    """A setting with one seed. Only `own_start`, `answers` and `noise` are in its own units."""

    seed: int
    start: Vector
    own_start: Vector
    units: Vector | None
    box: Box | None
    penalty: Penalty | None
    # The exact f and ∇f, which the solver never sees. f includes the penalty, and ∇f does not.
    truth: Objective
    answers: Objective  # What the problem serves, before the noise model adds to it.
    noise: Any
    metrics: dict[str, Callable[[Vector], Any]]

    def in_own_units(self, x: Vector) -> Vector:
        return x if self.units is None else self.units * x


class Setting:
    serves_compiled = False  # The builder sets it, once the machine code is loaded.

    def __init__(self, spec: Spec, instance: ProblemInstance, known: Premeasured) -> None:
        self.spec, self.instance, self._known = spec, instance, known
        self.variation = variation = Variation(**spec.problem.variation)
        dataset = instance.properties.dataset
        data = {spec.problem.input_file: dataset.digest} if dataset else known.data
        self.streams = Streams(spec, data)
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
        self.keeps_coordinates = spec.mode.keep_x and problem.x0.size <= _MOST_COORDINATES
        # These need the layers in `oracles`. Only a run without any of them can be compiled.
        self.needs_layers = bool(
            (self.is_inexact or not noise.states_its_error or variation.unit_spread)
            or (problem.box or problem.penalty or spec.solver.capabilities.takes_prox)
            or (problem.charges or self.metrics() or spec.demands_charges())
        )

        if problem.penalty and variation.unit_spread:
            raise InputError(
                "unit_spread cannot rescale a penalty, as its prox would no longer fit"
            )

        self._noise_parameters = dict(spec.noise.parameters)
        if spec.noise.definition.sets_delta and "delta_share" in spec.noise.parameters:
            first_norm = known.value("first norm", self._first_norm)
            self._noise_parameters["delta"] = spec.noise.parameters["delta_share"] * first_norm

        # The gradient's error is at most Δ + ratio·‖∇f‖. A Δ of NaN has to be measured.
        self._own_delta, self.ratio = self._error_of_noise()
        self.warning = problem.warning or known.fault
        if self.values_only and (self.ratio or self._own_delta > 0 or not noise.states_its_error):
            self.warning += " Solvers get no gradient, so noise on the gradient has no effect."
        if self.is_inexact:
            self._own_delta, self.ratio = math.nan, 0.0
        self.delta = math.nan if variation.unit_spread and self._own_delta else self._own_delta

    def metrics(self) -> dict[str, Callable[[Vector], Any]]:
        problem = self.instance.properties
        count = problem.x0.size * self.keeps_coordinates
        return {f"x{i + 1}": itemgetter(i) for i in range(count)} | problem.metrics

    def _first_norm(self) -> float:
        self._reset(seed=0)
        problem = self.instance.properties
        g, constraint = self.instance.objective.gradient(problem.x0), problem.box or problem.penalty
        return norm(constraint.projected(problem.x0, g) if constraint else g)

    def _error_of_noise(self) -> tuple[float, float]:
        """Return the noise model's Δ and ratio, in the problem's own units."""
        noise, x0 = self.noise(seed=0), self.instance.properties.x0
        if self.spec.noise.capabilities.states_its_error:
            return noise.level(), noise.relative_level(x0.size)

        def ratio_when_scaled(factor: float) -> float:
            # A run will report whatever is raised here.
            with suppress(Exception, SystemExit), np.errstate(all="ignore"):
                g = self.instance.objective.gradient(x0)
                self._reset(seed=0)
                scaled = SimpleNamespace(gradient=lambda _: factor * g)
                return norm(self.noise(seed=0).gradient(scaled, x0) / factor - g) / norm(g)
            return math.nan

        # A compressor's error shrinks in proportion to the gradient, and so leaves no floor.
        ratio, scaled_ratio = (
            self._known.value(("ratio", factor), partial(ratio_when_scaled, factor))
            for factor in (1.0, _TINY_FACTOR)
        )
        if ratio > 0 and math.isclose(ratio, scaled_ratio, rel_tol=1e-6):
            return 0.0, ratio
        return math.nan, 0.0

    def _reset(self, seed: int) -> None:
        if self.instance.properties.may_keep_state:
            self.instance.reset(self.streams.generator(seed, "problem"))
        if self.spec.user_files:
            seed_global_generators(self.streams.keys(seed).solver)

    def _units(self, seed: int) -> Vector | None:
        if not self.variation.unit_spread:
            return None
        n = self.instance.properties.x0.size
        return self.variation.units(n, self.streams.generator(seed, "units"))

    def fresh_case(self, seed: int, charge: Charge = no_charge) -> Case:
        self._reset(seed)
        objective, problem = self.instance.objective, self.instance.properties
        if self.serves_compiled:
            from plgd._native import CompiledObjective

            objective = CompiledObjective(objective)
        box, start, answers = problem.box, problem.x0, objective
        if self.variation.start_spread:
            start = self.variation.start(start, self.streams.generator(seed, "start"))
        start = box.clip(start) if box else start
        if isinstance(objective, Functions) and not self.variation.reference:
            streams = [self.streams.generator(seed, purpose) for purpose in ("value", "gradient")]
            answers = objective.served(streams, charge)
        if self.spec.demands_charges():
            title = f"the problem {self.spec.problem.name}"
            functions = (partial(f, charge=charge) for f in problem.row_loss.by_rows(objective))
            fun, jac = (Receiver(title, function) for function in functions)
            answers = CheckedObjective(fun, jac)
        units = self._units(seed)
        noise = self.served_noise(seed, charge)
        metrics = {} if self.variation.reference else self.metrics()
        if penalty := problem.penalty:
            start, objective = penalty.inside(start), WithPenalty(objective, penalty)
        own_start, truth = start, objective
        if units is not None:
            start, truth = start / units, InUnits(objective, units, box)
            box = Box(box.lower / units, box.upper / units) if box else None
            metrics = {name: partial(_at_scaled, own, units) for name, own in metrics.items()}
        if box:
            truth = WithinBounds(truth, box, start)
        return Case(seed, start, own_start, units, box, penalty, truth, answers, noise, metrics)

    def noise(self, seed: int, charge: Charge = no_charge) -> Any:
        """Return a new noise model, at the start of this seed's random streams."""
        noise = self.spec.noise.definition.create(self._noise_parameters)
        noise.gradient_key, noise.value_key, _ = self.streams.keys(seed)
        if self.spec.noise.capabilities.takes_requests:
            noise.charge = charge
        if self.spec.value_noise_ratio:
            noise.value_delta += self.spec.value_noise_ratio * self._noise_parameters["delta"] ** 2
        return noise

    def served_noise(self, seed: int, charge: Charge = no_charge) -> Any:
        """Return it in the form that answers a run's calls."""
        noise, can = self.noise(seed, charge), self.spec.noise.capabilities
        if self.serves_compiled and can.compiles and can.asks_only_at_x:
            from plgd._native import CompiledNoise

            return CompiledNoise(noise, self.instance.properties.x0.size)
        return noise

    def layered_oracle(self, case: Case, budget: CostBudget) -> GradientOracle:
        served: Objective = WithNoise(case.answers, case.noise)
        if self.spec.noise == NO_NOISE and not self.spec.value_noise_ratio:
            served = case.answers
        # The units come after the noise, so that an error keeps its meaning when x is rescaled.
        if case.units is not None:
            served = InUnits(served, case.units, self.instance.properties.box)
        shared: dict[str, Any] = {"objective": served, "noise": ValueNoise(), "budget": budget}
        if self.values_only:
            return ValuesOracle(request=self.served_functions(case)[0].request, **shared)
        return GradientOracle(**shared)

    def served_functions(self, case: Case) -> tuple[Receiver, Receiver]:
        if isinstance(case.answers, CheckedObjective):
            return case.answers.fun, case.answers.jac
        return (Receiver(f"the problem {self.spec.problem.name}"),) * 2

    def requests(self, case: Case) -> Requests:
        """Return where a solver's keywords go: to the served function, or else the noise model."""
        spec, (fun, jac), can = self.spec, self.served_functions(case), self.spec.noise.capabilities
        for_value, for_gradient = ([(f, spec.set_by_config(spec.problem))] for f in (fun, jac))
        if self.values_only or can.differences_values:
            for_gradient = for_value
        noise = Receiver(f"the noise model {spec.noise.name}")
        if can.takes_requests and not self.values_only:
            noise = case.noise.receiver
        if spec.noise != NO_NOISE:
            for_gradient = [*for_gradient, (noise, spec.set_by_config(spec.noise))]
        streams = case.answers.streams if isinstance(case.answers, CheckedObjective) else ()
        return Requests({"value": for_value, "gradient": for_gradient}, streams=streams)

    def prox(self, case: Case, budget: CostBudget) -> Callable[..., Vector]:
        spec, penalty = self.spec, case.penalty
        function: Callable[..., Any] = identity
        if penalty:
            function = penalty.exact_prox if self.variation.reference else penalty.served_prox
        function = with_rng(function, self.streams.generator(case.seed, PROX))
        function = with_charge(function, budget.charge)
        receiver = Receiver(f"the prox of {spec.problem.name}", function, leading=2)
        requests = Requests({PROX: [(receiver, spec.set_by_config(spec.problem))]})
        return counted_prox(spec.solver.name, receiver, requests, budget, case.start.size)

    def constants(self, seed: int, wanted: Collection[str]) -> dict[str, Any]:
        """Return the constants that a solver may require, in its units. An unknown one is None.

        Some have to be measured by calling the problem, which is done only if they are `wanted`.
        """
        problem, units = self.instance.properties, self._units(seed)
        least, most = (1.0, 1.0) if units is None else (float(units.min()), float(units.max()))
        delta, value_delta, radius = self._own_delta * most, self.noise(seed).value_delta, None

        def measured(name: str, measure: Callable[[Case], Any]) -> Any:
            with np.errstate(all="ignore"):
                return self._known.value((name, seed), lambda: measure(self.fresh_case(seed)))

        if "delta" in wanted and math.isnan(delta):
            delta = measured("delta", self._gradient_error)
        if "value_delta" in wanted and self._has_own_error:
            value_delta = max(value_delta, measured("value_delta", self._value_error))
        if "radius" in wanted:
            radius = measured("radius", self._radius)
        return problem.constants | {
            "L": problem.L and problem.L * most**2,
            "mu": problem.mu and problem.mu * least**2,
            "mu/4": problem.mu * least**2 / 4 if problem.mu and problem.mu > 0 else None,
            "f_star": problem.f_star,
            "radius": radius and radius / least,
            "delta": delta,
            "value_delta": value_delta,
            "ratio": self.ratio * most / least,
        }

    def _gradient_error(self, case: Case) -> float:
        oracle = self.layered_oracle(case, CostBudget(max_steps=0))
        return norm(oracle.gradient(case.start) - case.truth.gradient(case.start))

    def _value_error(self, case: Case) -> float:
        oracle, truth = self.layered_oracle(case, CostBudget(max_steps=0)), case.truth
        values = np.array([oracle.value(case.start) for _ in range(_VALUE_SAMPLES)])
        smooth = truth.smooth if isinstance(truth, WithPenalty) else truth
        return float(np.abs(values - smooth.value(case.start)).max())

    def constants_of(self, case: Case) -> dict[str, Any]:
        """Return the numbers that are known of the case without a call, for a figure's bound."""
        problem = self.instance.properties
        known: dict[str, Any] = {
            name: v for name, v in problem.constants.items() if isinstance(v, int | float)
        }
        if case.units is None:
            known |= {"L": problem.L, "mu": problem.mu, "radius": self._known_radius(case.start)}
        return {name: value for name, value in known.items() if value is not None}

    def _known_radius(self, start: Vector) -> float | None:
        """It takes NumPy's norm, so that a compiled job need not import SciPy."""
        problem = self.instance.properties
        centre, rest = (
            (problem.x0, problem.radius) if problem.x_star is None else (problem.x_star, 0)
        )
        return None if rest is None else rest + float(np.linalg.norm(start - centre))

    def _radius(self, case: Case) -> float | None:
        """Return a bound on the distance from the start to a minimiser, if one is known."""
        problem, start = self.instance.properties, case.own_start
        if (radius := self._known_radius(start)) is not None:
            return radius
        if problem.mu and problem.mu > 0 and problem.mu_is_proven and problem.f_star is not None:
            # The Polyak-Łojasiewicz condition implies quadratic growth.
            h = problem.penalty.value(start) if problem.penalty else 0.0
            gap = max(self.instance.objective.value(start) + h - problem.f_star, 0.0)
            return math.sqrt(2.0 * gap / problem.mu)
        return None


def _at_scaled(metric: Callable[[Vector], Any], units: Vector, x: Vector) -> Any:
    return metric(units * x)
