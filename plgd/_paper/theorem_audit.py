"""Each bound of Theorems 1 and 2 beside what the runs did, wherever L and μ are known."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from plgd._analysis.results import CONVERGED, Results
from plgd.theory import Bounds, theorem1, theorem2

_THEOREM_OF = {"adaptive-l": 1, "adaptive-l-linear": 1, "adaptive-l-delta": 2}
COLUMNS = (
    *("setting", "solver", "theorem", "quantity", "bound", "observed"),
    *("runs", "violations", "failed_hypotheses"),
)


def theorem_audit(results: Results) -> pd.DataFrame:
    """A row per cell and bound, showing the run that came closest to it or went furthest past."""
    rows = []
    for index, runs in results.runs.groupby("cell"):
        cell = results.cells[index]
        instance, solver = cell["instance"], cell["spec"]["solver"]
        theorem = None if solver["file"] else _THEOREM_OF.get(solver["name"])
        known = all(instance.get(key) for key in ("L", "mu", "level"))
        if not (theorem and known and instance["mu"] > 0):
            continue
        measured = runs.dropna(subset=["f", "distance", "f_star"]).to_dict("records")
        audited = [(run, *_audit(theorem, cell, run)) for run in measured]
        for quantity in Bounds._fields if audited else ():
            pairs = [
                (getattr(seen, quantity), getattr(bound, quantity)) for _, seen, bound in audited
            ]
            past = [audited[i] for i, (seen, bound) in enumerate(pairs) if seen > bound]
            seen, bound = max(pairs, key=lambda pair: pair[0] / max(pair[1], 1e-300))
            failed = {
                h: None for run, _, b in past or audited for h in _failed(theorem, cell, run, b)
            }
            names = cell["columns"]["setting"], cell["columns"]["solver"]
            rows.append(
                (*names, theorem, quantity, bound, seen, len(pairs), len(past), "; ".join(failed))
            )
    return pd.DataFrame(rows, columns=COLUMNS)


def _audit(theorem: int, cell: dict[str, Any], run: dict[str, Any]) -> tuple[Bounds, Bounds]:
    """What was observed, and its bounds."""
    instance = cell["instance"]
    options, f_star = instance["options"], run["f_star"]
    constants = {
        "L": instance["L"],
        "mu": instance["mu"],
        "delta": instance["level"],
        "gap0": max(run["first_f"] - f_star, 0.0),
        "L_min": options["L_min"],
    }
    if theorem == 1:
        bounds = theorem1(**constants, L0=options["L0"], steps_taken=run["iterations"])
    else:
        estimate = run["noise_level"]
        bounds = theorem2(**constants, delta_min=options["delta_min"], largest_estimate=estimate)
    return Bounds(run["iterations"], run["f"] - f_star, run["distance"], run["f_evals"] - 1), bounds


def _failed(
    theorem: int, cell: dict[str, Any], run: dict[str, Any], bounds: Bounds
) -> Iterator[str]:
    instance = cell["instance"]
    options, L, delta = instance["options"], instance["L"], instance["level"]
    hypotheses = {
        "μ is an estimate, not a proven PL constant": instance["mu_is_proven"],
        "the stop factor is not 2": options["stop_factor"] == 2.0,
        "the error has a relative part": not instance.get("ratio"),
        "L_min < μ/4": options["L_min"] >= instance["mu"] / 4,
        "the run ended before its stop rule": run["status"] == CONVERGED,
        "N* is 0, because the start is within the theorem's floor": bounds.steps > 0,
    }
    if theorem == 1:
        hypotheses |= {
            "the step test is not the printed one": cell["spec"]["solver"]["name"] == "adaptive-l",
            "Δ² < 16Lδ": delta**2 >= 16 * L * instance["value_delta"],
            "it was told another Δ or δ": (options["delta"], options["value_delta"])
            == (delta, instance["value_delta"]),
            "L₀ > 2L": options["L0"] <= 2 * L,
        }
    else:
        hypotheses |= {
            "max Δ_j < Δ": run["noise_level"] >= delta,
            "the values are not exact": instance["value_delta"] == 0,
            "τ is not 1": options["tau"] == 1,
        }
    return (text for text, holds in hypotheses.items() if not holds)
