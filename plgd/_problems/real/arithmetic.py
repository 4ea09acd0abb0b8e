"""What the low-precision models share: their features, their penalty and their arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.parameters import parameter
from plgd._problems.functions import Functions
from plgd._problems.problem import Problem
from plgd._problems.properties import instance_seed_option

SAMPLES = 300
# Gives a loss and its gradient from (x, features, targets), in the arrays' own precision.
Model = Callable[[Any, Any, Any], tuple[Any, Any]]


@dataclass(kw_only=True)
class Arithmetic(Functions):
    precision: str = parameter("float32", "the arithmetic", one_of=("float32", "float16"))
    mixed: bool = parameter(False, "add the L2 penalty in float64")
    raw: bool = parameter(False, "leave the features uncentred, with scales from 0.03 to 30")
    instance_seed: int = instance_seed_option()

    def draw_features(self, rng: np.random.Generator, count: int) -> tuple[Matrix, Matrix]:
        """Return correlated features twice: standardised, and as the model is given them."""
        scaled = (
            rng.standard_normal((SAMPLES, count)) + rng.standard_normal((SAMPLES, 1))
        ) / 2**0.5
        return scaled, (scaled + 2.0) * np.geomspace(0.03, 30, count) if self.raw else scaled

    def penalised(
        self, model: Model, data: tuple[Matrix, Vector], l2: float, x0: Vector, **known: Any
    ) -> Problem:
        """Return the problem. Its reference uses the rounded data too, so only arithmetic errs."""
        coarse = [array.astype(self.precision) for array in data]
        fine = [array.astype(float) for array in coarse]

        def both(x: Vector, features: Any, targets: Any) -> tuple[Any, Any]:
            rounded = x.astype(features.dtype)
            loss, gradient = model(rounded, features, targets)
            x = x if self.mixed else rounded
            return loss + l2 / 2 * (x @ x), gradient + l2 * x

        return Problem(
            lambda x: both(x, *fine)[0],
            lambda x: both(x, *fine)[1],
            x0,
            **known,
            inexact_fun=lambda x: both(x, *coarse)[0],
            inexact_jac=lambda x: both(x, *coarse)[1],
        )
