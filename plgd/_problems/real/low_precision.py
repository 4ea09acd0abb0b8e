"""Penalised regression in single or half precision."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._core.parameters import parameter
from plgd._problems.problem import Problem
from plgd._problems.real.arithmetic import SAMPLES, Arithmetic

_FEATURES = 12
_L2 = 1e-3


def _squares(x: Any, features: Any, targets: Any) -> tuple[Any, Any]:
    residuals = features @ x - targets
    return np.mean(residuals**2) / 2, (residuals / SAMPLES) @ features


def _logistic(x: Any, features: Any, labels: Any) -> tuple[Any, Any]:
    margins = labels * (features @ x)
    slopes = -labels * np.exp(-np.logaddexp(0, margins))
    return np.mean(np.logaddexp(0, -margins)), (slopes / SAMPLES) @ features


@dataclass(kw_only=True)
class LowPrecision(Arithmetic):
    """Regression in float32 or float16. It is linear or logistic, with a small L2 penalty."""

    loss: str = parameter("logistic", "the loss", one_of=("logistic", "squares"))

    def make(self) -> Problem:
        rng = np.random.default_rng(self.instance_seed)
        scaled, features = self.draw_features(rng, _FEATURES)
        features = np.column_stack((features, np.ones(SAMPLES)))
        scores = scaled @ rng.standard_normal(_FEATURES) / 2 + rng.logistic(size=SAMPLES)
        curvatures = np.linalg.svd(features.astype(self.precision).astype(float))[1] ** 2 / SAMPLES
        x0 = np.zeros(_FEATURES + 1)
        if self.loss == "squares":
            L, mu = curvatures[[0, -1]] + _L2
            return self.penalised(_squares, (features, scores), _L2, x0, L=L, mu=mu)
        data = features, np.sign(scores)
        return self.penalised(_logistic, data, _L2, x0, L=curvatures[0] / 4 + _L2, mu=_L2)
