"""Each bound of Theorems 1 and 2 beside what the runs did, wherever L and μ are known."""

from typing import Any, NamedTuple

import pandas as pd

from plgd._core.status import Status
from plgd._store.results import CellResult, Results
from plgd.theory import Bounds, theorem1, theorem2

_THEOREM_OF = {"adaptive-l": 1, "adaptive-l-linear": 1, "adaptive-l-delta": 2}
_COLUMNS = (
    *("setting", "solver", "theorem", "quantity", "bound", "observed"),
    *("runs", "violations", "failed_hypotheses"),
)


class _AuditedRun(NamedTuple):
    observed: Bounds
    bounds: Bounds
    failed_hypotheses: list[str]


def theorem_audit(results: Results) -> pd.DataFrame:
    """Return a row for each cell and bound, with the run that did worst against it."""
    theorems = {index: n for index, cell in enumerate(results.cells) if (n := _theorem_for(cell))}
    runs = results.runs[results.runs["cell"].isin(theorems)]
    audited: dict[int, list[_AuditedRun]] = {}
    for run in runs.dropna(subset=["f", "distance", "f_star"]).itertuples():
        audit = _audit(theorems[run.cell], results.cells[run.cell], run)
        audited.setdefault(run.cell, []).append(audit)

    rows = []
    for index, audits in audited.items():
        names = results.cells[index].setting, results.cells[index].labels.solver, theorems[index]
        for position, quantity in enumerate(Bounds._fields):
            pairs = [(audit.observed[position], audit.bounds[position]) for audit in audits]
            observed, bound = max(pairs, key=lambda pair: pair[0] / max(pair[1], 1e-300))
            past = [audit for audit in audits if audit.observed[position] > audit.bounds[position]]
            failed = dict.fromkeys(h for audit in past or audits for h in audit.failed_hypotheses)
            rows.append(
                (*names, quantity, bound, observed, len(audits), len(past), "; ".join(failed))
            )
    return pd.DataFrame(rows, columns=_COLUMNS)


def gap_is_bounded(cell: CellResult) -> bool:
    """Return whether the paper proves its bound of 5Δ²/μ for this solver and noise."""
    name, options = cell.spec.solver.built_in_name, cell.info.options
    has_its_rule = name in ("constant", *_THEOREM_OF) and options.get("stop_factor") != 0
    return has_its_rule and cell.spec.noise.capabilities.is_bounded and not cell.info.ratio


def _theorem_for(cell: CellResult) -> int | None:
    info = cell.info
    constants_are_known = info.L and info.mu and info.mu > 0 and info.level > 0
    applies = constants_are_known and cell.spec.noise.capabilities.is_bounded
    return _THEOREM_OF.get(cell.spec.solver.built_in_name) if applies else None


def _audit(theorem: int, cell: CellResult, run: Any) -> _AuditedRun:
    info, options = cell.info, cell.info.options
    assert info.L and info.mu
    gap0 = max(run.first_gap, 0.0)
    known = {
        "L": info.L,
        "mu": info.mu,
        "delta": info.level,
        "gap0": gap0,
        "L_min": options["L_min"],
    }
    # Each key says what is the case when the hypothesis does not hold.
    if theorem == 1:
        bounds = theorem1(**known, L0=options["L0"], steps_taken=run.iterations)
        given_errors = options["delta"], options["value_delta"]
        own_hypotheses = {
            "the step test is not the printed one": cell.spec.solver.name == "adaptive-l",
            "Δ² < 16Lδ": info.level**2 >= 16 * info.L * info.value_delta,
            "it was given another Δ or δ": given_errors == (info.level, info.value_delta),
            "L₀ > 2L": options["L0"] <= 2 * info.L,
        }
    else:
        bounds = theorem2(**known, delta_min=options["delta_min"], largest_estimate=run.noise_level)
        own_hypotheses = {
            "max Δ_j < Δ": run.noise_level >= info.level,
            "the values are not exact": info.value_delta == 0,
            "τ is not 1": options["tau"] == 1,
        }
    hypotheses = {
        "μ is an estimate, not a proven PL constant": info.mu_is_proven,
        "the stop factor is not 2": options["stop_factor"] == 2.0,
        "the error has a relative part": not info.ratio,
        "L_min < μ/4": options["L_min"] >= info.mu / 4,
        "the run ended before its stop rule": run.status == Status.CONVERGED.stored,
        "N* is 0, because the start is within the theorem's floor": bounds.steps > 0,
    } | own_hypotheses
    observed = Bounds(run.iterations, run.gap, run.distance, run.f_evals - 1)
    return _AuditedRun(observed, bounds, [text for text, holds in hypotheses.items() if not holds])
