"""The paper's printed figures, which are only ever compared against, and the runs behind them."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

TABLES_OF_PROBLEM = {"quadratic": (1, 2), "logistic": (3,), "trig": (4, 5)}
_AXES: dict[str, dict[str, float]] = {"quadratic": {"mu": 0.01}, "logistic": {}, "trig": {"m": 8}}


@dataclass(frozen=True)
class PrintedRow:
    problem: str
    mu: float | None
    m: float | None
    delta: float
    solver: str
    iterations: float  # points, x₀ included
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


def printed_row_of(spec: Mapping[str, Any]) -> PrintedRow | None:
    """The row that a stored spec reproduces: the paper's instance, noise and solver options."""
    problem, noise, solver = spec["problem"], spec["noise"], spec["solver"]
    if any(part["file"] for part in (problem, noise, solver)) or "variation" in problem:
        return None
    if problem["name"] not in _AXES:
        return None
    axes = _AXES[problem["name"]] | problem["parameters"]
    as_in_paper = (
        axes.keys() == _AXES[problem["name"]].keys()
        and (noise["name"], list(noise["parameters"])) == ("sphere", ["delta"])
        and not solver["parameters"]
        and spec["value_noise_ratio"] == (1 / 16 if solver["name"] == "adaptive-l" else 0.0)
    )
    if not as_in_paper:
        return None
    delta = noise["parameters"]["delta"]
    return printed_rows().get(
        (problem["name"], axes.get("mu"), axes.get("m"), delta, solver["name"])
    )
