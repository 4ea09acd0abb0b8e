"""Joins studies that were run apart into a new folder. It refuses before it writes anything."""

import os
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import write_text, written_whole
from plgd._spec.spec import Part
from plgd._store.formats import FORMAT_VERSION, to_json
from plgd._store.plan import PLAN, read_plan
from plgd._store.references import read_references, write_references
from plgd._store.times import Times, read_times, write_times
from plgd._store.trace import open_trace
from plgd._study.analysis_options import ANALYSIS_KEYS, check_families
from plgd._study.labels import LABEL_COLUMNS, spelled

_NUMBERS = ("status", "iterations", "f_evals", "grad_evals", "f", "grad_norm")


@dataclass
class _Joined:
    cell: dict[str, Any]
    folder: Path  # of the first study that has it
    sources: dict[str, Path] = field(default_factory=dict)  # by the trace's name
    numbers: dict[int, str] = field(default_factory=dict)  # by seed
    code: str = ""

    def conflict(self, other: Path, why: str) -> InputError:
        columns = self.cell["columns"]
        return InputError(
            f"{self.folder} and {other} conflict on {columns['solver']} for {columns['setting']}: "
            f"{why}. Use plgd compare for two versions of a study"
        )


def _key(spec: dict[str, Any], *kinds: str) -> str:
    ratio = spec["value_noise_ratio"] * ("solver" in kinds)
    return digest([*(spec[kind] for kind in kinds), ratio])


def _join(joined: _Joined, folder: Path, cell: dict[str, Any], starts: dict[str, Any]) -> None:
    if cell["spec"]["rules"] != joined.cell["spec"]["rules"]:
        raise joined.conflict(folder, "their budgets, tolerances or `compiled` differ")
    for name, expected in cell["traces"].items():
        with open_trace(folder / name) as (footer, _):
            if digest(footer.job) != expected:
                raise InputError(f"{folder / name} is stale. Run snakemake on that study first")
        numbers = {run["seed"]: digest([run.get(n) for n in _NUMBERS]) for run in footer.runs}
        for seed in numbers.keys() & joined.numbers.keys():
            if numbers[seed] != joined.numbers[seed]:
                raise joined.conflict(folder, f"seed {seed} has other results")
        for run in (run for run in footer.runs if run.get("first_f") is not None):
            start, seed = run["first_f"], run["seed"] * footer.instance.get("start_varies", False)
            first, where = starts.setdefault(
                f"{_key(cell['spec'], 'problem')}/{seed}", (start, folder)
            )
            if where != folder and abs(start - first) > 1e-9 * abs(first):
                problem = cell["columns"]["instance"]
                raise InputError(f"{where} and {folder} conflict on {problem}: f(x₀) differs")
        for kind in ("noise", *["problem"] * footer.instance.get("inexact", False)):
            # f(x₀) does not show that the errors have changed.
            if file := cell["spec"][kind]["file"]:
                state = (footer.made_from or {}).get("files", {}).get(os.path.normpath(file))
                first, where = starts.setdefault(_key(cell["spec"], kind), (state, folder))
                if where != folder and state != first:
                    raise InputError(
                        f"{where} and {folder} conflict: they ran two versions of {file}"
                    )
        if numbers.keys() - joined.numbers.keys():
            files = sorted(filter(None, (footer.made_from or {}).get("files", {}).values()))
            code = digest([footer.job["fingerprint"], files])
            if folder != joined.folder and code != joined.code:
                raise joined.conflict(folder, "other code or data made its other seeds")
            joined.code = joined.code or code
            joined.numbers |= numbers
            joined.sources[name] = folder / name
            joined.cell["traces"][name] = expected


def _relabel(cells: list[dict[str, Any]]) -> None:
    """A label shows only what varies in its study, so two studies may use one for two things."""
    for kind, column in LABEL_COLUMNS.items():
        labels: dict[str, str] = {}
        sharing: dict[str, dict[str, Any]] = defaultdict(dict)
        for cell in cells:
            key = _key(cell["spec"], kind)
            sharing[labels.setdefault(key, cell["columns"][column])][key] = cell["spec"]
        for label, specs in sharing.items():
            values = {
                key: {"file": spec[kind]["file"], "name": spec[kind]["name"]}
                | Part(**spec[kind]).settings()
                | ({"value_noise_ratio": spec["value_noise_ratio"]} if kind == "solver" else {})
                for key, spec in specs.items()
            }
            for key, own in values.items():
                differing = [n for n in own if any(v.get(n) != own[n] for v in values.values())]
                words = (f"{name}={spelled(own[name])}" for name in differing if own[name] != "")
                labels[key] = " ".join([label, *words])
        for cell in cells:
            cell["columns"][column] = labels[_key(cell["spec"], kind)]
    for columns in (cell["columns"] for cell in cells):
        columns["setting"] = f"{columns['instance']}, {columns['noise_label']}"


def _times(cells: list[_Joined], plans: dict[Path, Any]) -> Times:
    """Only a setting that comes whole from one study was timed side by side."""
    times = {folder: read_times(folder) for folder, plan in plans.items() if plan["timing_share"]}
    folders = defaultdict(set)
    for joined in cells:
        folders[joined.cell["columns"]["setting"]].add(joined.folder)
    kept = {
        first: times[joined.folder].cells[first]
        for joined in cells
        if joined.folder in times and len(folders[joined.cell["columns"]["setting"]]) == 1
        if (first := next(iter(joined.sources))) in times[joined.folder].cells
    }
    return Times(kept, min((own.seconds for own in times.values()), default=0.0))


def merge_studies(folders: Sequence[Path], output: Path) -> None:
    if output.exists() and (output.is_file() or any(output.iterdir())):
        raise InputError(f"{output} exists; name a new folder for the merged study")
    plans = {folder: read_plan(folder) for folder in folders}
    found: dict[str, _Joined] = {}
    starts: dict[str, Any] = {}
    references: dict[str, Any] = {}
    for folder, plan in plans.items():
        for cell in plan["cells"]:
            key = _key(cell["spec"], *LABEL_COLUMNS)
            _join(
                found.setdefault(key, _Joined(cell | {"traces": {}}, folder)), folder, cell, starts
            )
        for key, reference in read_references(folder).items():
            if reference["f"] is not None and reference["f"] <= references.get(key, reference)["f"]:
                references[key] = reference
    cells = [joined.cell for joined in found.values()]
    _relabel(cells)
    check_families((c["family"], c["columns"]["solver"], c["columns"]["setting"]) for c in cells)
    times, first = _times(list(found.values()), plans), plans[folders[0]]["config"]

    for joined in found.values():
        for name, source in joined.sources.items():
            if not (output / name).resolve().is_relative_to(output.resolve()):
                raise InputError(f"{joined.folder / PLAN} is damaged: it names the trace {name}")
            with written_whole(output / name) as scratch:
                shutil.copyfile(source, scratch)
    write_times(output, times)
    write_references(output, references)
    config = {key: first[key] for key in ANALYSIS_KEYS if key in first}
    config["merged"] = [plan["config"] for plan in plans.values()]
    head = {"format_version": FORMAT_VERSION, "name": output.resolve().name, "config": config}
    share = max(plan["timing_share"] for plan in plans.values())
    write_text(output / PLAN, to_json(head | {"timing_share": share, "cells": cells}, indent=1))
