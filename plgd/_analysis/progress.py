"""What one run's steps show: what each target cost it, and whether a tolerance ended it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from plgd._store.trace import Steps
from plgd._study.analysis_options import AnalysisOptions
from plgd._usercode.solver import GRADIENTS_HERE, VALUES_SINCE

COLUMNS_READ = ("f", "f_evals", "grad_evals", "noisy_grad_norm", GRADIENTS_HERE, VALUES_SINCE)


def cost_column(target: float) -> str:
    return f"calls_to_{target!r}"


def costs_along(
    steps: Steps, run: Mapping[str, Any], options: AnalysisOptions, n: int
) -> np.ndarray:
    """The weighted calls that it took to find each point.

    The gradient at the point itself is left out. One solver takes it before it reports the point
    and another after, and that must not decide between them. So are the calls after the last step.
    """
    here = np.nan_to_num(steps.get(GRADIENTS_HERE, np.isfinite(steps["noisy_grad_norm"])))
    values, gradients = steps["f_evals"].copy(), steps["grad_evals"].copy()
    values[-1], gradients[-1] = run.get("evals_at_last_step") or (values[-1], gradients[-1])
    values = values - np.nan_to_num(steps.get(VALUES_SINCE, 0))
    return options.cost(values, np.maximum(gradients - here, 0), n)


def progress_of(
    steps: Steps,
    costs: np.ndarray,
    f_star: float,
    options: AnalysisOptions,
    rules: Mapping[str, Any],
) -> dict[str, Any]:
    gaps = steps["f"] - f_star
    found: dict[str, Any] = {}
    for target in options.targets:
        met = np.isfinite(gaps) & (gaps <= target * max(gaps[0], 0.0))
        first = met.argmax()
        found[cost_column(target)] = float(costs[first]) if met[first] else math.nan
    served = steps["noisy_grad_norm"]
    tolerance = max(rules["gtol"], rules["rtol"] * served[0])
    found["met_tolerance"] = bool(tolerance > 0 and served[-1] <= tolerance)
    found["noisy_grad_norm"] = float(served[-1])
    return found
