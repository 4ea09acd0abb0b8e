"""Least squares whose rows are split over workers, as in distributed learning."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError
from plgd._core.limits import check_matrix
from plgd._core.parameters import parameter
from plgd._problems.functions import Functions
from plgd._problems.problem import Problem
from plgd._problems.properties import dimension_option, instance_seed_option

_L2 = 1e-2


@dataclass(kw_only=True)
class Distributed(Functions):
    """Least squares that is split over workers. f is the mean of their losses, and a solver may
    ask for one worker's with the request worker=i."""

    capabilities = replace(
        Functions.capabilities, knows_f_star=True, knows_L_and_mu=True, constants=("workers",)
    )
    workers: int = parameter(8, "number of workers", at_least=1)
    n: int = dimension_option(100)
    samples: int = parameter(50, "rows that each worker has", at_least=1)
    heterogeneity: float = parameter(1.0, "how far the workers' own models differ", at_least=0)
    instance_seed: int = instance_seed_option()

    def __post_init__(self) -> None:
        check_matrix(max(self.workers * self.samples, self.n), self.n)

    def make(self) -> Problem:
        rng = np.random.default_rng(self.instance_seed)
        data = rng.standard_normal((self.workers, self.samples, self.n)) * np.geomspace(
            1, 0.1, self.n
        )
        models = rng.standard_normal(self.n) + self.heterogeneity * rng.standard_normal(
            (self.workers, self.n)
        )
        labels = np.einsum("wsn,wn->ws", data, models)
        everyone = data.reshape(-1, self.n), labels.ravel()

        def rows_of(worker: Any) -> tuple[Any, Any]:
            if worker is None:
                return everyone
            if not (isinstance(worker, Integral) and 0 <= int(worker) < self.workers):
                raise InputError(
                    f"the request worker must be from 0 to {self.workers - 1}, not {worker!r:.60}"
                )
            return data[int(worker)], labels[int(worker)]

        def value(x: Vector, worker: int | None = None) -> Any:
            A, b = rows_of(worker)
            return np.mean((A @ x - b) ** 2) / 2 + _L2 / 2 * (x @ x)

        def gradient(x: Vector, worker: int | None = None) -> Vector:
            A, b = rows_of(worker)
            return (A @ x - b) @ A / len(b) + _L2 * x

        A, x0 = everyone[0], np.zeros(self.n)
        hessian = A.T @ A / len(A) + _L2 * np.eye(self.n)
        mu, L = np.linalg.eigvalsh(hessian)[[0, -1]]
        f_star = value(np.linalg.solve(hessian, -gradient(x0)).astype(float))
        return Problem(
            value, gradient, x0, L=L, mu=mu, f_star=f_star, constants={"workers": self.workers}
        )
