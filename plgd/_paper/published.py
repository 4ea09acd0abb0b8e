"""The paper's printed figures, which are only ever compared against, and the runs behind them."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from plgd._spec.spec import Spec
from plgd._store.plan import PlannedCell

ALGORITHM_1 = "Algorithm 1"
PAPERS_NAMES = {
    "constant": "Constant step",
    "adaptive-l": ALGORITHM_1,
    "adaptive-l-linear": ALGORITHM_1,
    "adaptive-l-delta": "Algorithm 2",
}
TABLES_OF_PROBLEM = {"quadratic": (1, 2), "logistic": (3,), "trig": (4, 5)}
# The one parameter that the paper varies for each problem, with its default here.
_AXES: dict[str, dict[str, float]] = {"quadratic": {"mu": 0.01}, "logistic": {}, "trig": {"m": 8}}


@dataclass(frozen=True)
class PrintedRow:
    problem: str
    mu: float | None
    m: float | None
    delta: float
    solver: str
    iterations: float  # The paper counts points, x₀ among them.
    time_ms: float
    distance: float | None
    grad_over_delta: float


@cache
def printed_rows() -> dict[tuple[Any, ...], PrintedRow]:
    with Path(__file__).with_name("published.csv").open(encoding="utf-8", newline="") as file:
        cells: list[dict[str, Any]] = list(csv.DictReader(file))
    for row in cells:
        for name in row.keys() - {"problem", "solver"}:
            row[name] = float(row[name]) if row[name] else None
    rows = [PrintedRow(**row) for row in cells]
    return {(r.problem, r.mu, r.m, r.delta, r.solver): r for r in rows}


def printed_row_of(spec: Spec) -> PrintedRow | None:
    """Return the row that a spec reproduces, if it has the paper's problem, noise and options."""
    problem, noise, solver = (part.built_in_name for part in spec.parts)
    if problem not in _AXES:
        return None
    axes = _AXES[problem] | spec.problem.given_values
    as_in_paper = (
        axes.keys() == _AXES[problem].keys()
        and (noise, list(spec.noise.parameters)) == ("sphere", ["delta"])
        and not spec.solver.parameters
        and spec.value_noise_ratio == (1 / 16 if solver == "adaptive-l" else 0.0)
    )
    if not as_in_paper:
        return None
    delta = spec.noise.parameters["delta"]
    return printed_rows().get((problem, axes.get("mu"), axes.get("m"), delta, solver))


def paper_cells(cells: Sequence[PlannedCell]) -> dict[PrintedRow, int]:
    """Return the cell that reproduces each printed row, for the rows that the study has."""
    found = {printed_row_of(cell.spec): index for index, cell in enumerate(cells)}
    return {row: found[row] for row in printed_rows().values() if row in found}


def methods_of(cells: Sequence[PlannedCell]) -> list[str]:
    """Return each cell's solver, except that the paper's two step tests are its one Algorithm 1."""
    labels = [cell.labels.solver for cell in cells]
    variants = [
        index
        for index, cell in enumerate(cells)
        if PAPERS_NAMES.get(labels[index]) == ALGORITHM_1 and not cell.tuning_family
    ]
    as_in_paper = all(printed_row_of(cells[index].spec) for index in variants)
    has_both = len({labels[index] for index in variants}) == 2
    if as_in_paper and has_both and ALGORITHM_1 not in labels:
        for index in variants:
            labels[index] = ALGORITHM_1
    return labels
