"""A small neural network in single or half precision."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._problems.problem import Problem
from plgd._problems.real.arithmetic import SAMPLES, Arithmetic

_INPUTS, _HIDDEN = 4, 3
_L2 = 1e-3


def _squares(x: Any, features: Any, targets: Any) -> tuple[Any, Any]:
    inner, outer = x[:-_HIDDEN].reshape(-1, _HIDDEN), x[-_HIDDEN:]
    hidden = np.tanh(features @ inner)
    residuals = hidden @ outer - targets
    shares = residuals / SAMPLES
    to_inner = features.T @ (np.outer(shares, outer) * (1 - hidden**2))
    return np.mean(residuals**2) / 2, np.concatenate((to_inner.ravel(), shares @ hidden))


@dataclass(kw_only=True)
class Network(Arithmetic):
    """A small neural network in float32 or float16. It has one tanh layer, and weight decay."""

    def make(self) -> Problem:
        rng = np.random.default_rng(self.instance_seed)
        scaled, features = self.draw_features(rng, _INPUTS)
        teacher = np.tanh(scaled @ rng.standard_normal((_INPUTS, _HIDDEN))).sum(axis=1)
        targets = teacher + 0.1 * rng.standard_normal(SAMPLES)
        features = np.column_stack((features, np.ones(SAMPLES)))
        # The weights are scaled so that no unit starts saturated.
        inner = (
            rng.standard_normal((_INPUTS + 1, _HIDDEN)) / np.sqrt((features**2).mean(0))[:, None]
        )
        x0 = 0.3 * np.concatenate((inner.ravel(), rng.standard_normal(_HIDDEN)))
        return self.penalised(_squares, (features, targets), _L2, x0)
