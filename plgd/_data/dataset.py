"""The options for reading a data file, and the features and labels that come of it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError


class FormatError(InputError):
    """A fault that may mean that the file was taken for the wrong format or split wrongly."""


@dataclass(frozen=True)
class ReadOptions:
    """How to read a data file. docs/data.md explains the options that users can set."""

    label: str
    classes: bool  # If true, the labels are two classes, which become -1 and +1.
    ignore: str = ""
    decimal: str = ""
    encoding: str = ""
    header: bool | None = None  # With None, the content decides.
    encode: bool | str = False  # True encodes every column of text, and a text names the columns.
    drop_missing: bool = False
    not_missing: str = ""  # Words that are levels, though they usually mark a missing cell.
    totals: str = ""  # "drop" or "keep" settles the rows that look like totals.
    case: str = ""  # "ignore" or "keep" settles the levels that differ only in case.
    format: str = ""  # If it is empty, the content decides.

    @property
    def levels(self) -> set[str]:
        return {word.strip().lower() for word in self.not_missing.split(",")} - {""}


@dataclass(frozen=True)
class Dataset:
    """Features and labels, with what is needed to express a solution in the file's own units."""

    features: Any  # This is a NumPy array or a SciPy CSR array.
    labels: Vector
    names: Any  # The file's features are named by a list of texts, or an array of LIBSVM's indices.
    notes: list[str]  # These tell the user what was skipped or assumed.
    digest: str = ""  # Of the numbers in the file, so its name and its format do not change it.
    has_intercept: bool = False  # The intercept is a last column of ones.
    kept_columns: Any = None  # These are positions in `names`, or None if all columns are kept.
    # Standardising subtracted these means from the columns, and divided by these deviations.
    means: Any = 0.0
    deviations: Any = 1.0
    is_used: Any = True  # Centring has left nothing of a constant column.
    # The rows that were held out. Their features stay as the file has them.
    test_features: Any = None
    test_labels: Vector = field(default_factory=lambda: np.empty(0))

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.features, np.ndarray)

    def holding_out(self, count: int, seed: int) -> "Dataset":
        """Set some rows aside. They are drawn at random, since a file may be sorted."""
        order = np.random.default_rng(seed).permutation(len(self.labels))
        test, train = np.sort(order[:count]), np.sort(order[count:])
        X, y = self.features, self.labels
        return replace(
            self, features=X[train], labels=y[train], test_features=X[test], test_labels=y[test]
        )

    def test_scores(self, x: Vector) -> Vector:
        slopes, intercept = self._split(self.coefficients(x))
        return self.test_features @ slopes + intercept.sum()

    def without_empty_columns(self) -> "Dataset":
        if not self.is_sparse:
            return self
        kept = np.unique(self.features.indices)
        if kept.size in (0, len(self.names)):
            return self
        return replace(self, features=self.features[:, kept], kept_columns=kept)

    def standardised(self, centre: bool) -> "Dataset":
        """Return the dataset with each feature divided by its standard deviation.

        Only an intercept can undo centring, so ask for it only with one. Sparse features are never
        centred, since that would fill them in, and the intercept gives the same fit without it.
        """
        X = self.features
        means = np.asarray(X.mean(axis=0))
        if self.is_sparse:
            counts = np.bincount(X.indices, minlength=means.size)
            squares = np.bincount(X.indices, (X.data - means[X.indices]) ** 2, means.size)
            deviations = np.sqrt((squares + (X.shape[0] - counts) * means**2) / X.shape[0])
        else:
            deviations = X.std(axis=0)
        # A constant column's deviation is only rounding error, which must not be fitted.
        varies = deviations > 1e-13 * np.abs(means)
        deviations = np.where(varies, deviations, 1.0)
        if self.is_sparse or not centre:
            X = X.multiply(1.0 / deviations).tocsr() if self.is_sparse else X / deviations
            return replace(self, features=X, deviations=deviations)
        X = np.where(varies, (X - means) / deviations, 0.0)
        return replace(self, features=X, means=means, deviations=deviations, is_used=varies)

    def with_intercept(self) -> "Dataset":
        ones = np.ones((len(self.labels), 1))
        if self.is_sparse:
            from scipy.sparse import csr_array, hstack

            features = hstack((self.features, csr_array(ones)), "csr")
        else:
            features = np.hstack((self.features, ones))
        return replace(self, features=features, has_intercept=True)

    def all_names(self, most: int | None = None) -> list[str]:
        """Return the names of the file's features and of the intercept, or the first `most`."""
        names = list(map(str, self.names[:most]))
        if self.has_intercept:
            names.append("(intercept)")
        return names[:most]

    def name_of(self, column: int) -> str:
        """Return the name of a column of `features`."""
        if self.has_intercept and column == self.features.shape[1] - 1:
            return "(intercept)"
        return str(self.names[column if self.kept_columns is None else self.kept_columns[column]])

    def coefficients(self, x: Vector) -> Vector:
        """Return the coefficient in the file's units for each of `all_names`."""
        slopes, intercept = self._split(x)
        slopes = np.where(self.is_used, slopes / self.deviations, 0.0)
        return self._join(slopes, intercept - np.sum(slopes * self.means))

    def gradient_in_coefficients(self, g: Vector) -> Vector:
        """Return the gradient with respect to `coefficients`, given that with respect to x."""
        slopes, intercept = self._split(g)
        return self._join(slopes * self.deviations + self.means * intercept.sum(), intercept)

    def _split(self, x: Vector) -> tuple[Vector, Vector]:
        """Return the features' entries and the intercept's, which is empty if there is none."""
        return (x[:-1], x[-1:]) if self.has_intercept else (x, x[:0])

    def _join(self, slopes: Vector, intercept: Vector) -> Vector:
        """Undo `_split`, with zeros for the empty columns that were left out."""
        if self.kept_columns is None:
            return np.append(slopes, intercept)
        all_slopes = np.zeros(len(self.names))
        all_slopes[self.kept_columns] = slopes
        return np.append(all_slopes, intercept)
