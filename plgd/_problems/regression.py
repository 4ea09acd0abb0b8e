"""What the two regression problems share: their data, generated or read from a user's file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Matrix, Vector
from plgd._core.errors import InputError, unknown
from plgd._core.limits import check_matrix
from plgd._core.parameters import parameter
from plgd._core.penalty import Penalty
from plgd._problems.holdout import Metrics, held_out_metrics, holdout_option, rows_held_out
from plgd._problems.properties import ProblemProperties, instance_seed_option
from plgd._problems.row_loss import RowLoss, largest_eigenvalue

if TYPE_CHECKING:
    from plgd._data import Dataset

_BOOLEANS = {"true": True, "false": False}
_FORMATS = ("csv", "tsv", "whitespace", "libsvm", "parquet")
_FILE_PARAMETERS = (
    "format label ignore intercept scale header encode drop_missing not_missing totals case "
    "compact decimal encoding"
)
# A typical entry of a data file, such as "7:1 " or "0.5,", takes this many bytes.
_BYTES_PER_ENTRY = 4


@dataclass(kw_only=True)
class Regression:
    capabilities = Capabilities(
        constants=("rows",), costs=("epochs",), costs_on_demand=("epochs",), penalty_parameter="l1"
    )
    samples: int = parameter(700, "rows of the generated data", at_least=1)
    features: int = parameter(200, "columns of the generated data", at_least=1)
    rank: int = parameter(50, "rank of the generated data", at_least=1)
    instance_seed: int = instance_seed_option()
    l2: float = parameter(0.0, "adds l2·‖x‖²/2, leaving the intercept out", at_least=0)
    l1: float = parameter(0.0, "adds the penalty l1·‖x‖₁, leaving the intercept out", at_least=0)
    holdout: float = holdout_option()
    data: str = parameter("", "a CSV, TSV, Parquet or LIBSVM file to use, not generated data")
    format: str = parameter(
        "", "the file's format, if the guess is wrong: csv, tsv, whitespace, libsvm or parquet"
    )
    label: str = parameter("", "the file's column to predict")
    ignore: str = parameter("", "the file's columns to leave out, separated by commas")
    intercept: bool = parameter(False, "add a column of ones to the file's features")
    scale: bool = parameter(False, "standardise the file's features")
    header: str = parameter(
        "",
        "whether the file's first row names the columns, where that is ambiguous",
        switch=True,
        one_of=tuple(_BOOLEANS),
    )
    encode: str = parameter(
        "", "the file's columns whose levels become features, or true for all text", switch=True
    )
    drop_missing: bool = parameter(False, "drop the file's rows that have a missing cell")
    not_missing: str = parameter("", "words, such as NA, that are levels and not missing cells")
    totals: str = parameter(
        "", "what to do with the file's rows that look like totals", one_of=("drop", "keep")
    )
    case: str = parameter(
        "", "what to do where the file's levels differ only in case", one_of=("ignore", "keep")
    )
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
        for name in _FILE_PARAMETERS.split():
            if getattr(self, name):
                raise InputError(f"{name} describes a data file, so data must name one")
        check_matrix(max(self.samples, self.features), self.features)
        if self.rank > self.features or 2 * self.rank > self.samples:
            raise InputError(
                f"rank must be at most features and half of samples, which allow "
                f"{min(self.features, self.samples // 2)}, not {self.rank}"
            )
        rows_held_out(self.holdout, self.samples, fewest_left=2 * self.rank)

    def likely_size(self) -> tuple[int, int]:
        """Estimate the numbers of variables and of matrix entries, without parsing a file."""
        if not Path(self.data).is_file():  # There is none, or another rule has yet to make it.
            return self.features, self.rank * (self.samples + self.features)
        from plgd._data.compression import estimate_size

        unpacked, largest_index = estimate_size(self.data, Path(self.data).stat().st_size)
        return max(largest_index, self.features), unpacked // _BYTES_PER_ENTRY

    def read(self, classes: bool) -> "Dataset":
        """Return the data file's dataset. With `classes`, its labels are -1 and +1."""
        from plgd._data import ReadOptions, read_dataset

        options = ReadOptions(
            label=self.label,
            classes=classes,
            ignore=self.ignore,
            decimal=self.decimal,
            encoding=self.encoding,
            header=_BOOLEANS.get(self.header),
            encode=_BOOLEANS.get(self.encode, self.encode),
            drop_missing=self.drop_missing,
            not_missing=self.not_missing,
            totals=self.totals,
            case=self.case,
            format=self.format.lower(),
        )
        dataset = read_dataset(self.data, options)
        if (
            self.holdout
        ):  # This comes before scaling, so that the test rows have no part in the fit.
            dataset = dataset.holding_out(
                rows_held_out(self.holdout, len(dataset.labels)), self.instance_seed
            )
        if self.compact:
            dataset = dataset.without_empty_columns()
        if self.scale:
            dataset = dataset.standardised(centre=self.intercept)
        return dataset.with_intercept() if self.intercept else dataset

    def penalties_for(self, n: int) -> Vector:
        """Return the penalty's weight for each of n variables, which is 0 for the intercept."""
        penalties = np.full(n, self.l2)
        if self.intercept:
            penalties[-1] = 0.0
        return penalties

    def constants(self, largest_curvature: float) -> dict[str, Any]:
        """Return L and μ, given the loss's largest curvature. An unknown or zero one is None."""
        L = largest_curvature + self.l2
        # The penalty makes f strongly convex, unless it leaves an intercept out.
        mu = 0.0 if self.intercept else self.l2
        return {"L": L or None, "mu": mu or None}

    def properties_from(
        self, x0: Vector, data: Any, labels: Vector, logistic: bool, **known: Any
    ) -> ProblemProperties:
        """Return the properties, with what is `known` and what every regression offers."""
        loss = RowLoss(data, labels, self.penalties_for(x0.size), logistic)
        if self.l1:  # What was known of the smooth loss's minimum no longer holds.
            known |= {"f_star": None, "radius": None, "mu": self.constants(0.0)["mu"]}
            known["l1"] = weights = np.full(x0.size, self.l1)
            weights[-1] *= not self.intercept
            known["penalty"] = _l1_penalty(weights, x0, known["L"])
        return ProblemProperties(x0, **known, row_loss=loss, constants={"rows": labels.size})

    def unfactored(self, dataset: "Dataset", logistic: bool) -> ProblemProperties:
        """Describe the problem for data that are too sparse or too wide to be factored."""
        X, y = dataset.features, dataset.labels
        known = self.constants(largest_eigenvalue(X) / y.size / (4 if logistic else 1))
        metrics = held_out_metrics(dataset.test_scores, dataset.test_labels, logistic)
        x0 = np.zeros(X.shape[1])
        found = self.properties_from(x0, X, y, logistic, **known, dataset=dataset, metrics=metrics)
        return replace(found, stand_in=found.row_loss)

    def generate(self, stream: np.random.RandomState) -> tuple[Matrix, Vector]:
        """Return the paper's data and their noiseless scores. The first `rank` rows repeat."""
        Q = np.linalg.qr(stream.standard_normal((self.features, self.features))).Q
        rows = Q[: self.rank]
        mixtures = stream.randint(-10, 10, (self.samples - 2 * self.rank, self.rank))
        raw = np.vstack((rows, rows, mixtures @ rows))
        data = (raw - raw.mean(axis=0)) / (raw.std() or 1.0)
        return data, data @ stream.standard_normal(self.features)

    def split(self, data: Matrix, labels: Vector, classes: bool) -> tuple[Matrix, Vector, Metrics]:
        """Hold out the last of the generated rows, which are independent draws."""
        count = len(labels) - rows_held_out(self.holdout, len(labels))
        metrics = held_out_metrics(lambda x: data[count:] @ x, labels[count:], classes)
        return data[:count], labels[:count], metrics


def _l1_penalty(weights: Vector, x0: Vector, L: float | None) -> Penalty:
    def soft_threshold(v: Vector, step: float) -> Vector:
        return v - np.clip(v, -step * weights, step * weights)

    return Penalty(
        lambda x: weights.dot(np.abs(x)), soft_threshold, x0, 1 / (L or 1), soft_threshold
    )


def numerical_rank(singular_values: Vector, shape: tuple[int, ...]) -> int:
    """Return the rank by the threshold of `numpy.linalg.matrix_rank`."""
    return int((singular_values > singular_values[0] * max(shape) * np.finfo(float).eps).sum())
