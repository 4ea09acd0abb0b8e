"""Logistic regression, on the paper's data or a user's."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from plgd._core import vectors
from plgd._core.contracts import Matrix, Vector
from plgd._core.data_cache import once_for_all_jobs
from plgd._core.parameters import parameters_of
from plgd._core.vectors import dot, moved, product, scaled, times, transposed_times
from plgd._problems.holdout import held_out_metrics
from plgd._problems.properties import ProblemProperties
from plgd._problems.regression import Regression, numerical_rank
from plgd._problems.separation import UNDECIDED, separation_warning


@dataclass(kw_only=True)
class Logistic(Regression):
    """Logistic regression. It is the mean of log(1 + exp(−yᵢ⟨wᵢ, x⟩)). With l2 and no intercept,
    μ is l2."""

    capabilities = replace(Regression.capabilities, knows_f_star=False)
    # The rows −yᵢwᵢ are loadingsᵀ·basis. At low rank, these two factors fit the CPU's cache.
    loadings: Matrix = field(init=False)
    basis: Matrix = field(init=False)  # with no rows, it stands for the identity
    penalties: Vector = field(init=False)

    def build(self) -> ProblemProperties:
        if self.data:
            dataset = self.read(classes=True)
            warning = "" if self.l1 or self.l2 else self._separation(dataset)
            if dataset.is_sparse or self.l1:  # Such runs are not compiled.
                return replace(self.unfactored(dataset, logistic=True), warning=warning)
            data, labels = dataset.features, dataset.labels
            rows = -labels[:, None] * data
            largest = np.linalg.norm(rows, 2)
            self.loadings, self.basis = vectors.aligned(rows.T), np.empty((0, rows.shape[1]))
            x0 = np.zeros(rows.shape[1])
            metrics = held_out_metrics(dataset.test_scores, dataset.test_labels, classes=True)
        else:
            data, scores = self.generate(np.random.RandomState(self.instance_seed))
            labels = np.sign(scores)
            labels[: self.rank] *= -1  # equal rows with opposite labels keep the minimiser finite
            data, labels, metrics = self.split(data, labels, classes=True)
            left, values, right = np.linalg.svd(-labels[:, None] * data, full_matrices=False)
            rank, largest = max(numerical_rank(values, data.shape), 1), values[0]
            self.loadings = vectors.aligned((left[:, :rank] * values[:rank]).T)
            self.basis = vectors.aligned(right[:rank])
            x0, warning, dataset = np.full(self.features, 0.1), "", None
        self.penalties = self.penalties_for(x0.size)
        constants = self.constants(float(largest**2 / (4 * self.loadings.shape[1])))
        known = constants | {"warning": warning, "dataset": dataset, "metrics": metrics}
        return self.properties_from(x0, data, labels, logistic=True, **known)

    def _separation(self, dataset: Any) -> str:
        def check() -> dict[str, str]:
            return {"found": separation_warning(dataset.features, dataset.labels, dataset.name_of)}

        topic = repr([getattr(self, name) for name in parameters_of(Logistic)])
        found = str(once_for_all_jobs(Path(self.data), topic, check)["found"])
        if found == UNDECIDED:
            dataset.notes.append(found)
            return ""
        return found

    def exponents(self, x: Vector) -> Vector:
        return transposed_times(self.loadings, times(self.basis, x) if len(self.basis) else x)

    def value(self, x: Vector) -> float:
        loss = vectors.softplus_sum(self.exponents(x)) / self.loadings.shape[1]
        return loss + 0.5 * dot(x, product(self.penalties, x)) if self.l2 else loss

    def gradient(self, x: Vector) -> Vector:
        slopes = vectors.sigmoid(self.exponents(x))
        g = scaled(1.0 / slopes.size, times(self.loadings, slopes))
        g = transposed_times(self.basis, g) if len(self.basis) else g
        return moved(g, 1.0, product(self.penalties, x)) if self.l2 else g
