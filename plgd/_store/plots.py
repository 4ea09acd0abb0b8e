"""Which sweeps a study has, and the outcomes that they can show. No run is needed to tell."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from plgd._core.errors import InputError, unknown
from plgd._core.parameters import as_number
from plgd._spec.analysis_options import GAP, STANDARD_COSTS, AnalysisOptions, goal_in
from plgd._spec.figure_options import Sweep
from plgd._store.plan import PlannedCell
from plgd._store.tables import cost_column

GAP_BY_NOISE, DIVERGED = "gap-by-noise", "diverged"
WHOLE_RUN_COSTS = (*STANDARD_COSTS, "iterations", "time_ms", "f_evals", "grad_evals")
AT_THE_END = (GAP, "f", "grad_norm", "grad_over_delta", "distance", "noise_level")
# The tables that the analysis gives the report. `panel` and `at` hold a `Place`'s values as JSON.
POINT_COLUMNS = ["outcome", "panel", "solver", "at", "cell", "median", "q1", "q3", "marked"]
SLOPE_COLUMNS = ["solver", "slope", "low", "high", "points", "outcome", "panel"]
_STEPS_AND_TIME = ("steps", "time_ms")


def gap_bound(delta: Any, mu: Any) -> Any:
    """Return the bound of the paper's theorems on the final gap."""
    return 5 * delta**2 / mu


def sweeps_of(cells: Sequence[PlannedCell], options: AnalysisOptions) -> dict[str, Sweep]:
    """Return the config's figures, and those that the study gets without asking, by name."""
    variants, deltas = defaultdict(set), defaultdict(set)
    for cell in cells:
        problem, noise = cell.spec.problem, cell.spec.noise
        if problem.capabilities.knows_L_and_mu:
            variants[problem.name].add(repr(problem))
        if isinstance(cell.axes["delta"], float) and cell.axes["delta"] > 0:
            deltas[repr(problem), noise.name].add(cell.axes["delta"])
    found = {}
    if any(len(own) > 1 for own in deltas.values()):
        found[GAP_BY_NOISE] = Sweep(("delta",), (GAP,), slope=True, bound=True)
        found["cost-by-noise"] = Sweep(("delta",), _STEPS_AND_TIME)
    if any(len(own) > 1 for own in variants.values()):
        found["cost-by-condition"] = Sweep(("L/mu",), _STEPS_AND_TIME)
    return options.figures | {
        name: own for name, own in found.items() if name not in options.figures
    }


def checked_outcome(
    name: str, targets: Sequence[float], costs: Collection[str], metrics: Collection[str]
) -> str:
    """Return the outcome without its direction, and with a target spelled as in runs.csv."""
    name = goal.name if (goal := goal_in(name)) else name
    cost, to, target = name.rpartition("_to_")
    with suppress(InputError):
        name = cost_column(as_number(target, float), cost) if to else name
    to_targets = [cost_column(t, cost) for cost in (*STANDARD_COSTS, *costs) for t in targets]
    known = [*AT_THE_END, DIVERGED, *metrics, *WHOLE_RUN_COSTS, *costs, *to_targets]
    if name not in known:
        raise unknown("outcome", name, dict.fromkeys(known))
    return name
