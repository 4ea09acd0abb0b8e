"""Logistic regression, seen through a fresh sample of its rows at every call."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.parameters import parameter
from plgd._core.vectors import sigmoid
from plgd._problems.functions import Functions
from plgd._problems.problem import Problem
from plgd._problems.properties import instance_seed_option

_SAMPLES, _FEATURES = 4096, 10
_L2 = 1e-2


def _value(rows: Matrix, x: Vector) -> Any:
    return np.logaddexp(0, rows @ x).mean() + _L2 / 2 * (x @ x)


def _gradient(rows: Matrix, x: Vector) -> Vector:
    return sigmoid(rows @ x) @ rows / len(rows) + _L2 * x


@dataclass(kw_only=True)
class Minibatch(Functions):
    """Logistic regression on a fresh sample at each call. It has 4,096 rows and a penalty."""

    batch: int = parameter(256, "rows in a sample", at_least=1, at_most=_SAMPLES)
    instance_seed: int = instance_seed_option()

    def make(self) -> Problem:
        draws = np.random.default_rng(self.instance_seed)
        features = draws.standard_normal((_SAMPLES, _FEATURES)) * np.geomspace(3, 0.3, _FEATURES)
        scores = features @ draws.standard_normal(_FEATURES) + draws.logistic(size=_SAMPLES)
        rows = -np.sign(scores)[:, None] * features

        def sample(rng: np.random.Generator) -> Matrix:
            return rows[rng.choice(_SAMPLES, self.batch, replace=False)]

        return Problem(
            lambda x: _value(rows, x),
            lambda x: _gradient(rows, x),
            np.zeros(_FEATURES),
            L=float(np.linalg.norm(rows, 2)) ** 2 / (4 * _SAMPLES) + _L2,
            mu=_L2,
            inexact_fun=lambda x, rng: _value(sample(rng), x),
            inexact_jac=lambda x, rng: _gradient(sample(rng), x),
        )
