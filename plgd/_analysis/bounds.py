"""Evaluates the bound of a plot, with each run's own constants."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.curves import steps_of
from plgd._core.errors import InputError, in_brief, unknown
from plgd._core.signatures import signature_of
from plgd._paper.theorem_audit import gap_is_bounded
from plgd._spec.analysis_options import GAP
from plgd._spec.figure_options import IF_PROVED, PAPERS_BOUND, FunctionInFile
from plgd._store.plots import gap_bound
from plgd._store.results import CellResult, Results
from plgd._usercode.modules import function_in


def applies(bound: Any, cell: CellResult, outcome: str) -> bool:
    if bound not in (PAPERS_BOUND, IF_PROVED):
        return bound is not None
    is_known = outcome == GAP and cell.info.mu and cell.info.mu_is_proven and cell.info.level > 0
    return bool(is_known) and (bound == PAPERS_BOUND or gap_is_bounded(cell))


def bound_by_run(
    results: Results, bound: Any, runs: pd.DataFrame, axis: str, xs: Sequence[Sequence[Any]]
) -> list[np.ndarray]:
    """Return the bound of each of one cell's runs, at that run's entry in `xs`."""
    cell = results.cells[runs["cell"].iloc[0]]
    if bound in (PAPERS_BOUND, IF_PROVED):
        return [np.full(len(x), gap_bound(cell.info.level, cell.info.mu)) for x in xs]
    function = function_in(bound.file, bound.name) if isinstance(bound, FunctionInFile) else bound
    wanted, by_run, found = signature_of(function).parameters, [], {}
    required = [name for name, own in wanted.items() if own.default is own.empty and name != axis]
    for known, x in zip(_known_by_run(results, runs), xs, strict=True):
        for name in (name for name in required if name not in known):
            if not results.parameters.has(name):
                raise unknown(f"name in the bound, for {cell.setting}:", name, [axis, *known])
            # Only some solvers may have an option, and the others then have no bound.
            return [np.full(len(x), math.nan) for x in xs]
        given = {name: known[name] for name in wanted if name != axis and name in known}
        if (key := (repr(given), tuple(x))) not in found:
            found[key] = np.array(
                [_value(function, given | ({axis: at} if axis in wanted else {})) for at in x]
            )
        by_run.append(found[key])
    return by_run


def _known_by_run(results: Results, runs: pd.DataFrame) -> list[dict[str, Any]]:
    index, parameters, by_run = runs["cell"].iloc[0], results.parameters, []
    info = results.cells[index].info
    of_cell = {"L": info.L, "mu": info.mu, "n": info.n, "delta": info.level, "ratio": info.ratio}
    of_config = {
        name: parameters.values[key][index]
        for key, short in parameters.names.items()
        for name in ("_".join(key), short)
    }
    for (record, _), run in zip(steps_of(results, runs, ()), runs.itertuples(), strict=True):
        of_run = {"first_gap": run.first_gap, "f_star": run.f_star, "steps": record.iterations}
        of_run |= {"calls": record.f_evals + record.grad_evals, **(record.costs or {})}
        layers = info.options, of_cell, record.constants or {}, of_run, of_config
        by_run.append({k: v for own in layers for k, v in own.items() if v is not None and v == v})
    return by_run


def _value(function: Callable[..., Any], arguments: dict[str, Any]) -> float:
    """A bound such as 1/steps has no value at some points, and is not drawn there."""
    try:
        with np.errstate(all="ignore"):
            return float(function(**arguments))
    except ArithmeticError:
        return math.nan
    except Exception as error:
        if isinstance(error, ValueError) and not all(arguments.values()):  # As for log(0).
            return math.nan
        raise InputError(f"the bound fails at {arguments}: {in_brief(error)}") from None
