"""Was a stop honest? Each is held to its solver's own promise, or to the tolerance asked for."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from plgd._core.capabilities import capabilities_of
from plgd._core.status import Status
from plgd._run.recorder import NO_FLOOR_TARGET
from plgd._solvers import SOLVERS
from plgd._solvers.shared import RTOL_WITHOUT_FLOOR

# What the paper's stop rule guarantees. A user's solver is held to it, unless it promises another.
USUAL_PROMISE = 1.0 + math.sqrt(6.0)
_ROUNDING = 1.0 + 1e-9


def _own_promise(cell: Mapping[str, Any], runs: Mapping[str, np.ndarray]) -> np.ndarray:
    """The true ‖∇f‖ that the solver's rule claims; NaN where it claims none."""
    solver, options = cell["spec"]["solver"], cell["instance"]["options"]
    delta, first, told = runs["true_delta"], runs["first_grad_norm"], options.get("delta")
    if solver["file"]:
        factor = USUAL_PROMISE if cell["promise"] is None else cell["promise"]
        bound = factor * np.fmax(delta, told if isinstance(told, float) else 0.0)
        return np.where(bound > 0, bound, math.nan)
    if told is not None:  # by the Δ that it was told, whatever the error has become since
        told, factor = runs["noise_level"], options["stop_factor"]
        # Some of these solvers have a second rule, on f, which claims nothing of ‖∇f‖.
        floor = np.where(runs["noisy_grad_norm"] <= factor * told, (1.0 + factor) * told, math.nan)
        bound = np.where(told > 0, floor, RTOL_WITHOUT_FLOOR * first + runs["error"])
        return np.where(np.isnan(runs["noisy_grad_norm"]), math.nan, bound)
    if "gtol" in options:  # SciPy's rule is on the largest entry. Its rule on f claims nothing.
        tolerance = options["gtol"] * math.sqrt(cell["instance"]["n"])
        return np.where(runs["noisy_grad_norm"] <= tolerance, tolerance + runs["error"], math.nan)
    # It claims to have found the floor itself, so it is held to the true one.
    declared = capabilities_of(SOLVERS.get(solver["name"])).stop_promise
    factor = 1.0 + options["stop_factor"] if "stop_factor" in options else declared
    floor = factor * delta
    if math.isnan(factor):  # its rule is on the gap
        return floor
    return floor if cell["instance"]["level"] else np.maximum(floor, NO_FLOOR_TARGET * first)


def stop_verdicts(runs: pd.DataFrame, cells: list[dict[str, Any]]) -> pd.DataFrame:
    """`stop_bound` and `honest_stop`, for the runs that met a stop rule which claims something."""
    names = ("true_delta", "first_grad_norm", "noisy_grad_norm", "met_tolerance", "noise_level")
    columns = {name: runs[name].to_numpy(float) for name in names}
    columns["error"] = runs["grad_error"].to_numpy(float)
    bounds = np.full(len(runs), math.nan)
    for index, rows in runs.groupby("cell").indices.items():
        # A reference that does not match its own values can convict nobody.
        if cells[index]["instance"] and not cells[index]["instance"].get("unsound"):
            own = {name: column[rows] for name, column in columns.items()}
            rules, is_users = cells[index]["spec"]["rules"], cells[index]["spec"]["solver"]["file"]
            served = own["first_grad_norm"] + np.nan_to_num(own["true_delta"])  # at most, at x₀
            tolerance = np.maximum(rules["gtol"], rules["rtol"] * served)
            applies = (own["met_tolerance"] > 0) | (bool(is_users) & (tolerance > 0))
            asked = np.where(applies, tolerance + own["error"], math.nan)
            bounds[rows] = np.fmax(asked, _own_promise(cells[index], own))
    bound = pd.Series(bounds).where(runs["status"] == Status.CONVERGED.stored)
    honest = (runs["grad_norm"] <= _ROUNDING * bound).astype("boolean").where(bound.notna())
    return pd.DataFrame({"stop_bound": bound, "honest_stop": honest})
