"""`study.json`: the list of traces that belong to a study. No other trace enters a table."""

import json
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import write_text
from plgd._study.config import Study
from plgd._study.jobs import jobs_of
from plgd._study.labels import labels_of
from plgd._study.outputs import figures_of
from plgd._study.stored import FORMAT_VERSION, check_version, to_json

PLAN = "study.json"


def write_plan(study: Study, path: Path) -> None:
    cells = []
    for cell, (problem, noise, solver) in zip(study.cells, labels_of(study.cells), strict=True):
        spec, jobs = cell.spec, jobs_of(cell)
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
        traces = {f"traces/{name}.parquet": digest(job.to_dict()) for name, job in jobs.items()}
        cells.append({"columns": columns, "spec": spec.to_dict(), "traces": traces})
    plan = {"format_version": FORMAT_VERSION, "name": study.name, "config": study.config}
    write_text(path, to_json({**plan, "figures": figures_of(study), "cells": cells}, indent=1))


def read_plan(folder: Path) -> dict[str, Any]:
    path = folder / PLAN
    try:
        plan = json.loads(path.read_bytes())
        check_version(plan, path)
    except FileNotFoundError:
        raise InputError(f"{folder} has no {PLAN}; name a study's folder under results/") from None
    except (KeyError, TypeError, json.JSONDecodeError, UnicodeError):
        raise InputError(f"{path} is damaged. Delete it and run snakemake again") from None
    return plan
