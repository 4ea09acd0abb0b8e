"""Whether a hyperplane separates two classes, which leaves logistic regression no minimiser."""

import numpy as np

from plgd._core.contracts import Matrix

_FIRST_SAMPLE = 1000
_SLACK = 1e-7  # the LP solver's own feasibility tolerance


def separation_warning(signed_rows: Matrix) -> str:
    """Say so if some x has every margin yᵢ⟨wᵢ, x⟩ ≥ 0 and one above 0; else return ""."""
    from scipy.optimize import linprog

    rows = signed_rows / np.maximum(np.abs(signed_rows).max(axis=0), np.finfo(float).tiny)
    total = rows.sum(axis=0)
    # Maximise the sum of all margins, but constrain a sample and add the rows that it violates:
    # a few rounds on small LPs give the answer of the whole one.
    active = np.zeros(len(rows), dtype=bool)
    batch = max(_FIRST_SAMPLE, 3 * rows.shape[1])
    active[:: max(1, len(rows) // batch)] = True
    while True:  # each round adds a row, or is the last
        solution = linprog(-total, A_ub=-rows[active], b_ub=np.zeros(active.sum()), bounds=(-1, 1))
        if solution.x is None:
            return ""
        margins = rows @ solution.x
        violated = np.flatnonzero((margins < -_SLACK) & ~active)
        if violated.size == 0:
            break
        active[violated[np.argsort(margins[violated])[:batch]]] = True
    separated = int((margins > 100 * _SLACK).sum())
    if separated == 0:
        return ""
    return (
        "The data are separable: a hyperplane puts no row on the wrong side and at least "
        f"{separated:,} of {len(rows):,} strictly on the right one. The loss has no minimiser, "
        "and the coefficients grow without limit. Add data, or leave out the separating features."
    )
