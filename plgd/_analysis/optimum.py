"""Each problem's f*: as it is given, or else the least value that anything found."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plgd._store.references import optimum_keys, problem_key, read_references
from plgd._store.trace import open_trace, runs_in

GIVEN, UNBOUNDED = "given", "unbounded"


class Optimum(NamedTuple):
    value: float
    source: str  # "given", "reference", "runs", or "unbounded" where there is none


def optima_of(folder: Path, plan: Mapping[str, Any]) -> dict[str, Optimum]:
    """By `optimum_keys`. A problem that could not be built has none."""
    optima: dict[str, Optimum] = {}
    for key, found in read_references(folder).items():
        if found.get("unbounded"):
            optima[key] = Optimum(math.nan, UNBOUNDED)
        elif found["f"] is not None:
            optima[key] = Optimum(found["f"], "reference")

    def is_settled(key: str) -> bool:
        return key in optima and optima[key].source in (GIVEN, UNBOUNDED)

    for cell in plan["cells"]:
        for name in cell["traces"]:
            if is_settled(problem_key(cell)):
                break
            with open_trace(folder / name) as (footer, parquet):
                keys = optimum_keys(cell, footer.instance, (run["seed"] for run in footer.runs))
                for run in footer.runs:
                    if (given := run.get("f_star", footer.instance.get("f_star"))) is not None:
                        optima[keys[run["seed"]]] = Optimum(given, GIVEN)
                for steps in () if all(map(is_settled, keys.values())) else runs_in(parquet, ["f"]):
                    key, values = keys[steps["seed"][0]], steps["f"]
                    least = float(values.min(initial=math.inf, where=np.isfinite(values)))
                    if not is_settled(key) and least < optima.get(key, (math.inf,))[0]:
                        optima[key] = Optimum(least, "runs")
    return optima
