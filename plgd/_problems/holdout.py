"""Rows that are held out of a fit, and the metrics that are measured on them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError
from plgd._core.parameters import parameter

Metrics = dict[str, Callable[[Vector], Any]]


def holdout_option() -> Any:
    return parameter(0.0, "share of the rows that is kept for test metrics", at_least=0, below=1)


def rows_held_out(share: float, rows: int, fewest_left: int = 1) -> int:
    count = math.ceil(round(share * rows, 9))
    if count and rows - count < fewest_left:
        raise InputError(
            f"holdout {share} leaves {rows - count:,} of {rows:,} rows to fit, and "
            f"{fewest_left:,} are needed"
        )
    return count


def classification_metrics(margins: Callable[[Vector], Vector]) -> Metrics:
    """`margins` gives each row's label times its score. A score of 0 counts as half right."""
    return {
        "test_loss": lambda x: np.logaddexp(0, -margins(x)).mean(),
        "test_accuracy": lambda x: (1 + np.sign(margins(x)).mean()) / 2,
    }


def held_out_metrics(scores: Callable[[Vector], Vector], labels: Vector, classes: bool) -> Metrics:
    if not labels.size:
        return {}
    if classes:
        return classification_metrics(lambda x: labels * scores(x))
    return {"test_loss": lambda x: np.mean((scores(x) - labels) ** 2) / 2}
