"""Logistic regression, seen through a fresh sample of its rows at every call."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.costs import Charge, no_charge
from plgd._core.errors import InputError
from plgd._core.parameters import parameter
from plgd._problems.functions import Functions
from plgd._problems.holdout import classification_metrics, holdout_option, rows_held_out
from plgd._problems.problem import Problem
from plgd._problems.properties import instance_seed_option
from plgd._problems.real.tolerances import sample_size
from plgd._problems.row_loss import RowLoss

_SAMPLES, _FEATURES = 4096, 10
_L2 = 1e-2


@dataclass(kw_only=True)
class Minibatch(Functions):
    """Logistic regression on a fresh sample at each call. It has 4,096 rows and a penalty."""

    capabilities = replace(Functions.capabilities, constants=("rows",), costs=("inner", "epochs"))
    batch: int = parameter(256, "rows in a sample", at_least=1, at_most=_SAMPLES)
    holdout: float = holdout_option()
    instance_seed: int = instance_seed_option()

    def make(self) -> Problem:
        draws = np.random.default_rng(self.instance_seed)
        features = draws.standard_normal((_SAMPLES, _FEATURES)) * np.geomspace(3, 0.3, _FEATURES)
        scores = features @ draws.standard_normal(_FEATURES) + draws.logistic(size=_SAMPLES)
        signed = -np.sign(scores)[:, None] * features
        count = _SAMPLES - rows_held_out(self.holdout, _SAMPLES)
        train, test = signed[:count], signed[count:]
        loss = RowLoss(train, np.full(count, -1.0), np.full(_FEATURES, _L2), logistic=True)

        def sampled(
            quantity: Any,
            x: Vector,
            rng: Any,
            charge: Charge = no_charge,
            rows: Any = None,
            tol: float | None = None,
        ) -> Any:
            if rows is None:
                size = min(self.batch, count) if tol is None else sample_size(tol, count)
                rows = rng.choice(count, size, replace=False)
            elif tol is not None:
                raise InputError("ask minibatch for rows or for tol, not both")
            sample = loss.sample(rows)
            charge(inner=sample.y.size, epochs=sample.y.size / count)
            return quantity(sample, x)

        return Problem(
            loss.value,
            loss.gradient,
            np.zeros(_FEATURES),
            L=float(np.linalg.norm(train, 2)) ** 2 / (4 * count) + _L2,
            mu=_L2,
            inexact_fun=partial(sampled, RowLoss.value),
            inexact_jac=partial(sampled, RowLoss.gradient),
            metrics=classification_metrics(lambda x: -test @ x) if len(test) else None,
            constants={"rows": count},
        )
