"""Logistic regression, on the paper's data or a user's."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.elementary import sigmoid, softplus_sum
from plgd._core.vectors import aligned, scaled, times, transposed_times
from plgd._problems.facts import Facts
from plgd._problems.regression import Regression, numerical_rank
from plgd._problems.separation import separation_warning


@dataclass(kw_only=True)
class Logistic(Regression):
    """The mean of log(1 + exp(−yᵢ⟨wᵢ, x⟩)). No μ is known."""

    lacks_f_star: ClassVar[bool] = True
    # The rows −yᵢwᵢ, stored as loadingsᵀ·basis when their rank is low: the factors fit the cache.
    loadings: Matrix = field(init=False)
    basis: Matrix = field(init=False)  # with no rows, it stands for the identity

    def build(self) -> Facts:
        if self.data:
            self.dataset = self.read(classes=True)
            rows = -self.dataset.labels[:, None] * self.dataset.features
            largest = np.linalg.norm(rows, 2)
            self.loadings, self.basis = aligned(rows.T), np.empty((0, rows.shape[1]))
            x0, warning = np.zeros(rows.shape[1]), separation_warning(-rows)
        else:
            data, scores = self.generate(np.random.RandomState(self.instance_seed))
            labels = np.sign(scores)
            labels[: self.rank] *= -1  # twin rows with opposite labels keep the minimiser finite
            left, values, right = np.linalg.svd(-labels[:, None] * data, full_matrices=False)
            rank, largest = max(numerical_rank(values, data.shape), 1), values[0]
            self.loadings = aligned((left[:, :rank] * values[:rank]).T)
            self.basis = aligned(right[:rank])
            x0, warning = np.full(self.features, 0.1), ""
        return Facts(
            x0, L=float(largest**2 / (4 * self.loadings.shape[1])) or None, warning=warning
        )

    def exponents(self, x: Vector) -> Vector:
        return transposed_times(self.loadings, times(self.basis, x) if len(self.basis) else x)

    def value(self, x: Vector) -> float:
        return softplus_sum(self.exponents(x)) / self.loadings.shape[1]

    def gradient(self, x: Vector) -> Vector:
        slopes = sigmoid(self.exponents(x))
        g = scaled(1.0 / slopes.size, times(self.loadings, slopes))
        return transposed_times(self.basis, g) if len(self.basis) else g
