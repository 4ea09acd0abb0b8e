"""Whether a hyperplane separates two classes, which leaves logistic regression no minimiser."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from plgd._core.contracts import Vector

MOST_SECONDS = 5.0
_MAX_ENTRIES = 1_000_000  # of one linear program
_FIRST_SAMPLE = 1000
_SLACK = 1e-7  # the LP solver's own feasibility tolerance
_MAX_NAMED = 10
UNDECIDED = (
    "no single feature separates the classes, and the table is too large to check for more. "
    "If the coefficients grow without limit, add l2"
)


def _separating_direction(rows: Any) -> Vector | None:
    """Return an x with no negative margin (0 if no other exists), or None if that is too costly."""
    from scipy.optimize import linprog

    total, deadline = rows.sum(axis=0), time.monotonic() + MOST_SECONDS
    # Maximise the sum of all margins, but constrain a sample and add the rows that it violates:
    # a few rounds on small LPs give the answer of the whole one.
    active = np.zeros(rows.shape[0], dtype=bool)
    batch = max(_FIRST_SAMPLE, 3 * rows.shape[1])
    active[:: max(1, active.size // batch)] = True
    while (left := deadline - time.monotonic()) > 0:
        sample = rows[active]
        if sample.size > _MAX_ENTRIES:  # a sparse array's size counts its non-zeros
            break
        limits, options = np.zeros(active.sum()), {"time_limit": left}
        solution = linprog(-total, A_ub=-sample, b_ub=limits, bounds=(-1, 1), options=options)
        if not solution.success:
            break
        margins = rows @ solution.x
        violated = np.flatnonzero((margins < -_SLACK) & ~active)
        if violated.size == 0:
            return solution.x
        active[violated[np.argsort(margins[violated])[:batch]]] = True
    return None


def _dense(found: Any) -> Vector:
    return found.toarray().ravel() if hasattr(found, "toarray") else found


def _feature_names(columns: Any, name_of: Callable[[int], str]) -> str:
    names = ", ".join(repr(name_of(column)) for column in columns[:_MAX_NAMED])
    if len(columns) > _MAX_NAMED:
        names += f" and {len(columns) - _MAX_NAMED:,} more"
    return f"features {names}" if len(columns) > 1 else f"feature {names}"


def separation_warning(features: Any, labels: Vector, name_of: Callable[[int], str]) -> str:
    """Return a warning if some x has every margin yᵢ⟨wᵢ, x⟩ ≥ 0, and one above 0.

    Return "" if there is no such x, and `UNDECIDED` if the table is too large to tell.
    """
    rows = features * labels[:, None]
    least, most = _dense(rows.min(axis=0)), _dense(rows.max(axis=0))
    rows = rows * (1.0 / np.maximum(np.maximum(most, -least), np.finfo(float).tiny))
    rows = rows.tocsr() if hasattr(rows, "tocsr") else rows
    x = np.sign(most) * (least >= 0) + np.sign(least) * (most <= 0)
    if x.any():  # the usual case in sparse data: a rare feature that one class alone has
        each = "each of the " if np.count_nonzero(x) > 1 else ""
        cause = f"{each}{_feature_names(np.flatnonzero(x), name_of)} points to one class only"
    elif (x := _separating_direction(rows)) is None:
        return UNDECIDED
    else:
        used = np.flatnonzero((np.abs(x) > 100 * _SLACK) & (most > least))
        used = used[np.argsort(-np.abs(x[used]), kind="stable")]
        cause = f"a hyperplane in the {_feature_names(used, name_of)} separates the classes"
    if not (separated := int((rows @ x > 100 * _SLACK).sum())):
        return ""
    return (
        f"The data are separable: {cause}. That puts no row on the wrong side, and at least "
        f"{separated:,} of {labels.size:,} strictly on the right, so the loss has no minimiser. "
        "Add a penalty, such as --l2 1e-4 or l2: 1e-4, or leave those features out."
    )
