"""Our medians against the paper's printed figures, by tolerances that were fixed beforehand."""

import math
from typing import Any

import pandas as pd

from plgd._paper.published import PrintedRow, paper_cells
from plgd._store.results import Results

FIGURES = ("iterations", "distance", "grad_over_delta")
# Table 3 prints the counts of a second solve that kept L and Δ from the first. These are the first
# solve's, from rerunning the authors' notebook (GitHub, ASEDOS999/StopRulePL, branch AdaptGD).
_CORRECTED_COUNTS = {1e-5: 602.0, 1e-4: 408.0, 1e-2: 73.0}
# A count agrees if it is within this share of the printed one, or within this many points.
_COUNT_TOLERANCES = {
    "constant": (0.05, 2),
    "adaptive-l": (0.15, 2),
    "adaptive-l-linear": (0.15, 2),
    "adaptive-l-delta": (0.30, 0),
}
AGREEMENT = [
    "A result agrees if our median of the iterations is near the printed count: within 5% for the "
    "constant step, 15% for Algorithm 1 and 30% for Algorithm 2. Small counts may be off by 2.",
    "The final ‖∇f‖ must be within a factor of 2.5 of the printed one.",
    "The distance from x₀ must be within 0.2% of the printed one, or within 0.15 of it.",
]


def _agrees(figure: str, row: PrintedRow, target: float, ours: float) -> bool:
    if figure == "iterations":
        share, points = _COUNT_TOLERANCES[row.solver]
        return abs(ours - target) <= max(share * target, points)
    if figure == "distance":
        return abs(ours - target) <= max(0.15, 0.002 * target)
    return target / 2.5 <= ours <= target * 2.5


def compare(row: PrintedRow, summary: Any) -> dict[str, Any]:
    corrected = math.nan
    note = ""
    if (row.problem, row.solver) == ("logistic", "adaptive-l-delta"):
        corrected = _CORRECTED_COUNTS[row.delta]
        note = (
            f"Erratum: {row.iterations:.0f} is another run's count; this run's is {corrected:.0f}."
        )
    elif (row.problem, row.delta, row.solver) == ("logistic", 1e-5, "constant"):
        note = "The printed count is the cap: that run never met its stop rule."
    # This row is one unlucky draw, on which Algorithm 2 took curvature for noise.
    outlier = (row.m, row.delta, row.solver) == (128, 1e-4, "adaptive-l-delta")
    if outlier:
        note = (
            f"The printed ‖∇f‖/Δ of {row.grad_over_delta} is an outlying draw, and is not judged."
        )

    columns: dict[str, Any] = {}
    for figure in (*FIGURES, "time_ms"):
        printed = getattr(row, figure)
        columns[f"{figure}_printed"] = printed
        if figure == "iterations":
            columns["iterations_corrected"] = corrected
        for key in ("median", "q1", "q3"):
            columns[f"{figure}_{key}"] = summary[f"{figure}_{key}"]
            if figure == "iterations":  # The paper counts points, x₀ among them.
                columns[f"{figure}_{key}"] += 1
        if figure == "time_ms":
            continue
        erratum = figure == "iterations" and not math.isnan(corrected)
        if printed is None or (outlier and figure == "grad_over_delta"):
            verdict = "not judged"
        elif _agrees(figure, row, corrected if erratum else printed, columns[f"{figure}_median"]):
            verdict = "erratum" if erratum else "agrees"
        else:
            verdict = "differs"
        columns[f"{figure}_verdict"] = verdict

    verdicts = [columns[f"{figure}_verdict"] for figure in FIGURES]
    verdict = next((word for word in ("differs", "erratum") if word in verdicts), "agrees")
    names = {key: summary[key] for key in ("problem", "mu", "m", "delta")} | {"solver": row.solver}
    counts = {key: summary[key] for key in ("runs", "capped")}
    return (
        names
        | {"verdict": verdict, "agrees": verdict != "differs"}
        | counts
        | columns
        | {"note": note}
        | {key: summary[key] for key in ("time_ms_low", "time_ms_high")}
    )


def comparison_of(results: Results) -> pd.DataFrame:
    """Return a row for each printed row that the study reruns, indexed by its cell."""
    cells = paper_cells(results.cells)
    rows = [compare(row, results.summary.loc[cell]) for row, cell in cells.items()]
    return pd.DataFrame(rows, index=list(cells.values()))
