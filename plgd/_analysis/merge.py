"""Joins studies that were run apart into a new folder. It refuses before it writes anything."""

import math
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from plgd._analysis.versions import Versions
from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import write_text, written_whole
from plgd._provenance.source_folder import SOURCE
from plgd._spec.analysis_options import ANALYSIS_KEYS, check_tuning_families
from plgd._spec.spec import Spec
from plgd._store.measured import (
    Reference,
    Times,
    read_references,
    read_times,
    write_references,
    write_times,
)
from plgd._store.plan import PLAN, Labels, Plan, PlannedCell, read_plan
from plgd._store.records import Footer, RunRecord
from plgd._store.trace import read_footer
from plgd._store.trace_table import TRACE_TABLE, trace_table
from plgd._study.labels import spelled


def merge_studies(folders: Sequence[Path], output: Path) -> None:
    if output.exists() and (output.is_file() or any(output.iterdir())):
        raise InputError(f"{output} exists; name a new folder for the merged study")
    plans = {folder: read_plan(folder) for folder in folders}
    merger = _Merger()
    for folder, plan in plans.items():
        for cell in plan.cells:
            merger.add(folder, plan, cell)
    merger.versions.check()
    merged = list(merger.cells.values())
    cells = _with_distinct_labels([replace(m.cell, traces=m.digests) for m in merged])
    check_tuning_families(
        (c.tuning_family, c.labels.solver, c.setting) for c in cells if not c.tuned_over
    )
    times, references = _merged_times(merged, cells, plans), _least_references(folders)

    for name, source in (item for cell in merged for item in cell.sources.items()):
        if not (output / name).resolve().is_relative_to(output.resolve()):
            raise InputError(f"{source / PLAN} is damaged: it names the trace {name}")
        with written_whole(output / name) as scratch:
            shutil.copyfile(source / name, scratch)
    write_times(output, times)
    write_references(output, references)
    first = plans[folders[0]].config
    config = {key: first[key] for key in ANALYSIS_KEYS if key in first}
    config["merged"] = [plan.config for plan in plans.values()]
    timing_share = max(plan.timing_share for plan in plans.values())
    plan = Plan(output.resolve().name, config, timing_share, cells)
    write_text(output / TRACE_TABLE, trace_table(plan, merger.seeds))
    for number, folder in enumerate(folders, 1):
        if (folder / SOURCE).is_dir():
            shutil.copytree(folder / SOURCE, output / SOURCE / f"{number}-{folder.resolve().name}")
    write_text(output / PLAN, plan.to_json())


def _identity(spec: Spec, kind: str) -> dict[str, Any]:
    """Return all that tells one of the spec's parts from another of its kind."""
    part = getattr(spec, kind)
    identity = {"file": part.file, "name": part.name} | part.given_values
    return identity | ({"value_noise_ratio": spec.value_noise_ratio} if kind == "solver" else {})


def _result_of(run: RunRecord) -> str:
    return digest(
        [run.status, run.iterations, run.f_evals, run.grad_evals, run.f, run.grad_norm, run.costs]
    )


@dataclass
class _MergedCell:
    cell: PlannedCell  # As the first study that has it planned it.
    folder: Path  # That study's.
    digests: dict[str, str] = field(default_factory=dict)  # By trace.
    sources: dict[str, Path] = field(default_factory=dict)  # The study's folder, by trace.
    results: dict[int, str] = field(default_factory=dict)  # By seed.

    def conflict(self, other: Path, why: str) -> InputError:
        return InputError(
            f"{self.folder} and {other} conflict on {self.cell.labels.solver} for "
            f"{self.cell.setting}: {why}. Use plgd compare for two versions of a study"
        )


class _Merger:
    def __init__(self) -> None:
        self.cells: dict[str, _MergedCell] = {}
        self.versions = Versions()
        self.seeds: dict[str, list[int]] = {}  # By trace.
        # The first f(x₀) that was seen for each problem and start, and the study that it came from.
        self._first_values: dict[str, tuple[float, Path]] = {}

    def add(self, folder: Path, plan: Plan, cell: PlannedCell) -> None:
        key = digest([_identity(cell.spec, kind) for kind in Labels._fields])
        merged = self.cells.setdefault(key, _MergedCell(cell, folder))
        if (cell.spec.criteria, cell.spec.mode) != (
            merged.cell.spec.criteria,
            merged.cell.spec.mode,
        ):
            raise merged.conflict(
                folder, "their budgets, tolerances, `compiled` or `keep_x` differ"
            )
        for name, expected in cell.traces.items():
            footer = read_footer(folder / name)
            if footer.batch_digest != expected:
                raise InputError(
                    f"{folder / name} is out of date. Run snakemake on that study first"
                )
            results = {run.seed: _result_of(run) for run in footer.runs}
            for seed in results.keys() & merged.results.keys():
                if results[seed] != merged.results[seed]:
                    raise merged.conflict(folder, f"seed {seed} has other results")
            self.versions.add(folder, plan, cell, footer)
            self._check_first_values(folder, cell, footer)
            if results.keys() - merged.results.keys():
                merged.results |= results
                merged.sources[name], merged.digests[name] = folder, expected
                self.seeds[name] = list(results)

    def _check_first_values(self, folder: Path, cell: PlannedCell, footer: Footer) -> None:
        """Refuse a problem that differs for a reason that no file shows, such as a package."""
        spec, info = cell.spec, footer.setup.info
        for run in footer.runs:
            if math.isfinite(run.first_f):
                key = digest([_identity(spec, "problem"), run.seed if info.start_varies else 0])
                first_f, other = self._first_values.setdefault(key, (run.first_f, folder))
                if other != folder and abs(run.first_f - first_f) > 1e-9 * abs(first_f):
                    problem = cell.labels.problem
                    raise InputError(f"{other} and {folder} conflict on {problem}: f(x₀) differs")


def _with_distinct_labels(cells: list[PlannedCell]) -> list[PlannedCell]:
    """Extend the labels that two studies used for two things, as each shows only what it varies."""
    for kind in Labels._fields:
        identities = [_identity(cell.spec, kind) for cell in cells]
        labels: dict[str, str] = {}
        by_label: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        for cell, identity in zip(cells, identities, strict=True):
            label = labels.setdefault(digest(identity), getattr(cell.labels, kind))
            by_label[label][digest(identity)] = identity
        for label, namesakes in by_label.items():
            for key, identity in namesakes.items():
                words = [
                    f"{name}={spelled(value)}"
                    for name, value in identity.items()
                    if value != "" and any(other.get(name) != value for other in namesakes.values())
                ]
                labels[key] = " ".join([label, *words])
        cells = [
            replace(cell, labels=cell.labels._replace(**{kind: labels[digest(identity)]}))
            for cell, identity in zip(cells, identities, strict=True)
        ]
    return cells


def _merged_times(
    merged: list[_MergedCell], cells: list[PlannedCell], plans: dict[Path, Plan]
) -> Times:
    """Keep the times of settings that come whole from one study, as only those are comparable."""
    times = {folder: read_times(folder) for folder, plan in plans.items() if plan.timing_share}
    folders = defaultdict(set)
    for cell, source in zip(cells, merged, strict=True):
        folders[cell.setting].add(source.folder)
    kept = {}
    for cell, source in zip(cells, merged, strict=True):
        found = times.get(source.folder, Times()).cells.get(cell.first_trace)
        if found and len(folders[cell.setting]) == 1:
            kept[cell.first_trace] = found
    return Times(kept, min((own.seconds for own in times.values()), default=0.0))


def _least_references(folders: Sequence[Path]) -> dict[str, Reference]:
    least: dict[str, Reference] = {}
    for folder in folders:
        for key, reference in read_references(folder).items():
            if reference.f <= least.get(key, reference).f:  # This is false for NaN.
                least[key] = reference
    return least
