"""Logistic regression, seen through a fresh sample of its rows at every call."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.costs import Charge, no_charge
from plgd._core.errors import InputError
from plgd._core.parameters import parameter
from plgd._core.vectors import sigmoid
from plgd._problems.functions import Functions
from plgd._problems.holdout import classification_metrics, holdout_option, rows_held_out
from plgd._problems.problem import Problem
from plgd._problems.properties import instance_seed_option
from plgd._problems.real.tolerances import sample_size

_SAMPLES, _FEATURES = 4096, 10
_L2 = 1e-2


def _value(rows: Matrix, x: Vector) -> Any:
    return np.logaddexp(0, rows @ x).mean() + _L2 / 2 * (x @ x)


def _gradient(rows: Matrix, x: Vector) -> Vector:
    return sigmoid(rows @ x) @ rows / len(rows) + _L2 * x


def _chosen(train: Matrix, rows: Any) -> Matrix:
    with suppress(IndexError, TypeError, ValueError):
        sample = np.atleast_2d(train[rows if isinstance(rows, slice) else np.asarray(rows)])
        if sample.ndim == 2 and len(sample):
            return sample
    raise InputError(
        f"the request rows must hold one or more indices below {len(train):,}, not {rows!r:.60}"
    )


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
            sample = _chosen(train, rows)
            charge(inner=len(sample), epochs=len(sample) / count)
            return quantity(sample, x)

        return Problem(
            lambda x: _value(train, x),
            lambda x: _gradient(train, x),
            np.zeros(_FEATURES),
            L=float(np.linalg.norm(train, 2)) ** 2 / (4 * count) + _L2,
            mu=_L2,
            inexact_fun=partial(sampled, _value),
            inexact_jac=partial(sampled, _gradient),
            metrics=classification_metrics(lambda x: -test @ x) if len(test) else None,
            constants={"rows": count},
        )
