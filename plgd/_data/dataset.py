"""Features and labels as a problem takes them, and the way back to the file's own terms."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError


class FormatError(InputError):
    """A fault that may mean that the file was taken for the wrong format or split wrongly."""


@dataclass(frozen=True)
class ReadOptions:
    label: str
    classes: bool  # the labels are two classes, and become ±1
    ignore: str = ""
    decimal: str = ""
    encoding: str = ""
    header: bool | None = None  # None: as the table shows
    encode: bool | str = False  # all columns of text, or those that are named
    drop_missing: bool = False
    format: str = ""  # empty to guess it from the content


@dataclass(frozen=True)
class Dataset:
    features: Any  # an array, or a SciPy CSR array
    labels: Vector
    names: Any  # of the file's features: texts, or an array of LIBSVM's indices
    notes: list[str]  # whatever was skipped or assumed
    has_intercept: bool = False  # as a last column of ones
    used: Any = None  # the positions in `names` of the other columns, unless that is all of them
    means: Any = 0.0  # what was taken from each of those columns,
    deviations: Any = 1.0  # and what it was then divided by

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.features, np.ndarray)

    def without_empty_columns(self) -> "Dataset":
        used = np.unique(self.features.indices) if self.is_sparse else np.empty(0)
        if not 0 < used.size < len(self.names):
            return self
        return replace(self, features=self.features[:, used], used=used)

    def standardised(self, centre: bool) -> "Dataset":
        """Only an intercept can undo centring, and sparse data needs none for the same answer."""
        X = self.features
        means = np.asarray(X.mean(axis=0))
        if self.is_sparse:
            counts = np.bincount(X.indices, minlength=means.size)
            squares = np.bincount(X.indices, (X.data - means[X.indices]) ** 2, means.size)
            deviations = np.sqrt((squares + (X.shape[0] - counts) * means**2) / X.shape[0])
        else:
            deviations = X.std(axis=0)
        # A constant column's deviation is the rounding of its mean.
        deviations = np.where(deviations > 1e-13 * np.abs(means), deviations, 1.0)
        means = means * (centre and not self.is_sparse)
        X = X.multiply(1.0 / deviations).tocsr() if self.is_sparse else (X - means) / deviations
        return replace(self, features=X, means=means, deviations=deviations)

    def with_intercept(self) -> "Dataset":
        ones = np.ones((len(self.labels), 1))
        if self.is_sparse:
            from scipy.sparse import csr_array, hstack

            return replace(
                self, features=hstack((self.features, csr_array(ones)), "csr"), has_intercept=True
            )
        return replace(self, features=np.hstack((self.features, ones)), has_intercept=True)

    def all_names(self, most: int | None = None) -> list[str]:
        return [*map(str, self.names[:most]), *["(intercept)"] * self.has_intercept][:most]

    def name_of(self, column: int) -> str:
        if self.has_intercept and column == self.features.shape[1] - 1:
            return "(intercept)"
        return str(self.names[column if self.used is None else self.used[column]])

    def _spread(self, columns: Vector, intercept: Vector) -> Vector:
        full = np.zeros(len(self.names))
        full[slice(None) if self.used is None else self.used] = columns
        return np.append(full, intercept)

    def coefficients(self, x: Vector) -> Vector:
        """For each of `all_names`, in the file's units."""
        slopes, intercept = np.split(x, [x.size - self.has_intercept])
        slopes = slopes / self.deviations
        return self._spread(slopes, intercept - np.sum(slopes * self.means))

    def gradient_in_coefficients(self, g: Vector) -> Vector:
        slopes, intercept = np.split(g, [g.size - self.has_intercept])
        return self._spread(slopes * self.deviations + self.means * intercept.sum(), intercept)
