"""Each problem's f*: as it is given, or else the least value that anything found."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plgd._study.references import problem_key, read_references
from plgd._study.trace import open_trace, runs_in

GIVEN, UNBOUNDED = "given", "unbounded"


class Optimum(NamedTuple):
    value: float
    source: str  # "given", "reference", "runs", or "unbounded" where there is none


def optima_of(folder: Path, plan: Mapping[str, Any]) -> dict[str, Optimum]:
    """By `problem_key`. A problem that could not be built has none."""
    references = read_references(folder)
    optima: dict[str, Optimum] = {}
    for cell in plan["cells"]:
        key = problem_key(cell)
        for name in cell["traces"]:
            if key in optima and optima[key].source in (GIVEN, UNBOUNDED):
                break
            with open_trace(folder / name) as (footer, parquet):
                if (given := footer.instance.get("f_star")) is not None:
                    optima[key] = Optimum(given, GIVEN)
                    continue
                if references.get(key, {}).get("unbounded"):
                    optima[key] = Optimum(math.nan, UNBOUNDED)
                    continue
                if key not in optima and references.get(key, {}).get("f") is not None:
                    optima[key] = Optimum(references[key]["f"], "reference")
                for run in runs_in(parquet, ["f"]):
                    least = float(run["f"].min(initial=math.inf, where=np.isfinite(run["f"])))
                    if least < (optima[key].value if key in optima else math.inf):
                        optima[key] = Optimum(least, "runs")
    return optima
