"""What the two regression problems share: their data, generated or read from a user's file."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.errors import InputError, unknown
from plgd._core.limits import check_matrix
from plgd._core.parameters import parameter
from plgd._problems.properties import ProblemProperties, instance_seed_option
from plgd._problems.sparse_loss import SparseLoss, largest_eigenvalue

if TYPE_CHECKING:
    from plgd._data import Dataset

_SWITCH = ("true", "false")
_ABOUT_A_FILE = (
    *("label", "ignore", "intercept", "scale", "header", "encode", "drop_missing", "compact"),
    *("decimal", "encoding", "format"),
)
_FORMATS = ("csv", "tsv", "whitespace", "libsvm", "parquet")
_BYTES_PER_ENTRY = 4  # as in "7:1 " or "0.5,"


@dataclass(kw_only=True)
class Regression:
    samples: int = parameter(700, "rows of the generated data", at_least=1)
    features: int = parameter(200, "columns of the generated data", at_least=1)
    rank: int = parameter(50, "rank of the generated data", at_least=1)
    instance_seed: int = instance_seed_option()
    l2: float = parameter(0.0, "adds l2·‖x‖²/2, leaving the intercept out", at_least=0)
    data: str = parameter("", "a CSV, TSV, Parquet or LIBSVM file to use instead")
    format: str = parameter(
        "", "the file's format, if the guess is wrong: csv, tsv, whitespace, libsvm or parquet"
    )
    label: str = parameter("", "the file's column to predict")
    ignore: str = parameter("", "the file's columns to leave out, separated by commas")
    intercept: bool = parameter(False, "add a column of ones to the file's features")
    scale: bool = parameter(False, "standardise the file's features")
    header: str = parameter(
        "",
        "whether its first row names the columns, where that is ambiguous",
        switch=True,
        one_of=_SWITCH,
    )
    encode: str = parameter(
        "", "true to use its text columns' levels as features, or those columns", switch=True
    )
    drop_missing: bool = parameter(False, "drop its rows that have a missing cell")
    compact: bool = parameter(False, "leave out a sparse file's features that no row has")
    decimal: str = parameter("", "the file's decimal mark, point or comma, where it is ambiguous")
    encoding: str = parameter("", "the file's text encoding, where it is not detected")

    def __post_init__(self) -> None:
        if self.decimal not in ("", "point", "comma"):
            raise unknown("decimal mark", self.decimal, ("point", "comma"))
        if self.format.lower() not in ("", *_FORMATS):
            raise unknown("format", self.format, _FORMATS)
        if self.data:
            return
        for name in _ABOUT_A_FILE:
            if getattr(self, name):
                raise InputError(f"{name} describes a data file, so data must name one")
        check_matrix(max(self.samples, self.features), self.features)
        if self.rank > self.features or 2 * self.rank > self.samples:
            raise InputError(
                f"rank must be at most features and half of samples, which allow "
                f"{min(self.features, self.samples // 2)}, not {self.rank}"
            )

    def likely_size(self) -> tuple[int, int]:
        """The number of variables, and of matrix entries."""
        if not self.data:
            return self.features, self.rank * (self.samples + self.features)
        from plgd._data.compression import likely_size

        unpacked, largest_index = likely_size(self.data, Path(self.data).stat().st_size)
        return max(largest_index, self.features), unpacked // _BYTES_PER_ENTRY

    def read(self, classes: bool) -> "Dataset":
        from plgd._data import ReadOptions, read_dataset

        switches = dict(zip(_SWITCH, (True, False), strict=True))
        header, encode = switches.get(self.header), switches.get(self.encode, self.encode)
        texts = self.ignore, self.decimal, self.encoding
        reading = ReadOptions(
            self.label, classes, *texts, header, encode, self.drop_missing, self.format.lower()
        )
        dataset = read_dataset(self.data, reading)
        dataset = dataset.without_empty_columns() if self.compact else dataset
        dataset = dataset.standardised(centre=self.intercept) if self.scale else dataset
        return dataset.with_intercept() if self.intercept else dataset

    def penalties_for(self, n: int) -> Vector:
        return np.append(np.full(n - self.intercept, self.l2), np.zeros(int(self.intercept)))

    def constants(self, largest_curvature: float) -> dict[str, Any]:
        """The penalty makes f strongly convex, unless it leaves an intercept out."""
        mu = None if self.intercept else self.l2
        return {"L": largest_curvature + self.l2 or None, "mu": mu or None}

    def unfactored(self, dataset: "Dataset", logistic: bool) -> ProblemProperties:
        X, y = dataset.features, dataset.labels
        curvature = largest_eigenvalue(X) / y.size / (4 if logistic else 1)
        loss = SparseLoss(X, y, self.penalties_for(X.shape[1]), logistic)
        return ProblemProperties(
            np.zeros(X.shape[1]), **self.constants(curvature), dataset=dataset, stand_in=loss
        )

    def generate(self, stream: np.random.RandomState) -> tuple[Matrix, Vector]:
        """The paper's data and their noiseless scores. The first `rank` rows appear twice."""
        Q = np.linalg.qr(stream.standard_normal((self.features, self.features))).Q
        rows = Q[: self.rank]
        mixtures = stream.randint(-10, 10, (self.samples - 2 * self.rank, self.rank))
        raw = np.vstack((rows, rows, mixtures @ rows))
        data = (raw - raw.mean(axis=0)) / (raw.std() or 1.0)
        return data, data @ stream.standard_normal(self.features)


def numerical_rank(singular_values: Vector, shape: tuple[int, ...]) -> int:
    """By the threshold of `numpy.linalg.matrix_rank`."""
    return int((singular_values > singular_values[0] * max(shape) * np.finfo(float).eps).sum())
