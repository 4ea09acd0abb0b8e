"""`study.json`: the list of traces that belong to a study. No other trace enters a table."""

import json
from pathlib import Path
from typing import Any

from plgd._core.errors import InputError
from plgd._pipeline.outputs import figures_of
from plgd._spec.spec import Spec
from plgd._store.formats import FORMAT_VERSION, check_version, to_json
from plgd._study.batches import batches_of
from plgd._study.config import Study
from plgd._study.labels import labels_of

PLAN = "study.json"


def plan_of(study: Study) -> str:
    cells = []
    for cell, (problem, noise, solver) in zip(study.cells, labels_of(study.cells), strict=True):
        spec = cell.spec
        columns = {
            "problem": spec.problem.name,
            "mu": spec.problem.value_of("mu"),
            "m": spec.problem.value_of("m"),
            "noise": spec.noise.name,
            "delta": spec.noise.value_of("delta"),
            "solver": solver,
            "instance": problem,
            "noise_label": noise,
            "setting": f"{problem}, {noise}",
        }
        traces = {name: batch.digest() for name, batch in batches_of(cell).items()}
        judged = {"family": cell.family, "promise": cell.promise}
        cells.append({"columns": columns, "spec": spec.to_dict(), "traces": traces, **judged})
    head = {"format_version": FORMAT_VERSION, "name": study.name, "config": study.config}
    head |= {
        "timing_share": study.timing_share,
        "figures": figures_of(cell.spec for cell in study.cells),
    }
    return to_json({**head, "cells": cells}, indent=1)


def read_plan(folder: Path) -> dict[str, Any]:
    path = folder / PLAN
    try:
        plan = json.loads(path.read_bytes())
        check_version(plan, path)
    except FileNotFoundError:
        raise InputError(f"{folder} has no {PLAN}; name a study's folder under results/") from None
    except (KeyError, TypeError, json.JSONDecodeError, UnicodeError):
        raise InputError(f"{path} is damaged. Delete it and run snakemake again") from None
    # What format 1 did not have. Its list of figures lacks the newer kinds.
    cells = [{"family": "", "promise": None} | cell for cell in plan["cells"]]
    figures = figures_of(Spec.from_dict(cell["spec"]) for cell in cells)
    return {"timing_share": 0.0} | plan | {"cells": cells, "figures": figures}
