"""What the two regression problems share: their data, generated or read from a user's file."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.errors import InputError, unknown
from plgd._core.limits import check_matrix
from plgd._core.parameters import parameter
from plgd._problems.facts import instance_seed_option

if TYPE_CHECKING:
    from plgd._data import Dataset


@dataclass(kw_only=True)
class Regression:
    samples: int = parameter(700, "rows of the generated data", at_least=1)
    features: int = parameter(200, "columns of the generated data", at_least=1)
    rank: int = parameter(50, "rank of the generated data", at_least=1)
    instance_seed: int = instance_seed_option()
    data: str = parameter("", "a CSV, TSV, Parquet or LIBSVM file to use instead")
    label: str = parameter("", "the file's column to predict")
    ignore: str = parameter("", "the file's columns to leave out, separated by commas")
    intercept: bool = parameter(False, "add a column of ones to the file's features")
    decimal: str = parameter("", "the file's decimal mark, point or comma, where it is ambiguous")
    encoding: str = parameter("", "the file's text encoding, where it is not detected")

    def __post_init__(self) -> None:
        if self.decimal not in ("", "point", "comma"):
            raise unknown("decimal mark", self.decimal, ("point", "comma"))
        if self.data:
            return
        for name in ("label", "ignore", "intercept", "decimal", "encoding"):
            if getattr(self, name):
                raise InputError(f"{name} describes a data file, so data must name one")
        check_matrix(max(self.samples, self.features), self.features)
        if self.rank > self.features or 2 * self.rank > self.samples:
            raise InputError(
                f"rank must be at most features and half of samples, which allow "
                f"{min(self.features, self.samples // 2)}, not {self.rank}"
            )

    def stored_entries(self) -> int:
        if self.data:
            return Path(self.data).stat().st_size // 4
        return self.rank * (self.samples + self.features)

    def read(self, classes: bool) -> "Dataset":
        from plgd._data import read_dataset

        dataset = read_dataset(
            self.data, self.label, classes, self.ignore, self.decimal, self.encoding
        )
        return dataset.with_intercept() if self.intercept else dataset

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
