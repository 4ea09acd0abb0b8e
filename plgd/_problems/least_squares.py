"""Linear least squares, on rank-deficient generated data or a user's."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.vectors import aligned, dot, moved, residual_gradient, times
from plgd._problems.holdout import held_out_metrics
from plgd._problems.properties import ProblemProperties
from plgd._problems.regression import Regression, numerical_rank

_MAX_FACTORED_COLUMNS = 2000  # applies with a penalty, which makes the factor square


@dataclass(kw_only=True)
class LeastSquares(Regression):
    """Linear least squares. It is half the mean of (⟨wᵢ, x⟩ − yᵢ)². By default it is PL, but not
    strongly convex."""

    capabilities = replace(Regression.capabilities, knows_L_and_mu=True)
    # With data = QR, the loss is ½‖Rx − Qᵀy‖² plus a constant, whose cost ignores the row count.
    matrix: Matrix = field(init=False)
    target: Vector = field(init=False)

    def build(self) -> ProblemProperties:
        if self.data:
            dataset = self.read(classes=False)
            data, labels = dataset.features, dataset.labels
            # With l1 the factor tells nothing of the minimum, and only saves the cost of rows.
            saves_little = self.l1 and 2 * data.shape[1] > data.shape[0]
            is_too_wide = self.l2 and data.shape[1] > _MAX_FACTORED_COLUMNS
            if dataset.is_sparse or is_too_wide or saves_little:
                return self.unfactored(dataset, logistic=False)
            metrics = held_out_metrics(dataset.test_scores, dataset.test_labels, classes=False)
        else:
            dataset = None
            stream = np.random.RandomState(self.instance_seed)
            data, scores = self.generate(stream)
            labels = scores + stream.standard_normal(self.samples)
            data, labels, metrics = self.split(data, labels, classes=False)
        # Factoring the labels along with the data keeps the constant, in R's last row.
        R = np.linalg.qr(np.column_stack((data, labels)), mode="r") / np.sqrt(len(data))
        if self.l2:  # the penalty is the same as extra rows whose labels are 0
            roots = np.sqrt(self.penalties_for(data.shape[1]))
            R = np.linalg.qr(np.vstack((R, np.diag(np.append(roots, 0.0)))), mode="r")
        self.matrix, self.target = aligned(R[:, :-1]), R[:, -1].copy()

        x0 = np.zeros(data.shape[1])
        left, values, _ = np.linalg.svd(self.matrix, full_matrices=False)
        rank = numerical_rank(values, data.shape)
        misfit = self.target - left[:, :rank] @ (self.target @ left[:, :rank])
        L, mu = (float(values[0] ** 2), float(values[rank - 1] ** 2)) if rank else (None, None)
        radius = float(np.linalg.norm(self.target @ left[:, :rank] / values[:rank]))
        f_star = 0.5 * dot(misfit, misfit)
        known: dict[str, Any] = {"L": L, "mu": mu, "f_star": f_star, "radius": radius}
        return self.properties_from(
            x0, data, labels, False, **known, dataset=dataset, metrics=metrics
        )

    def value(self, x: Vector) -> float:
        residual = moved(times(self.matrix, x), -1.0, self.target)
        return 0.5 * dot(residual, residual)

    def gradient(self, x: Vector) -> Vector:
        return residual_gradient(self.matrix, x, self.target)[1]
