"""Splits a study into batches, each of which makes one trace, and groups the batches into jobs.

A job's output is its trace. A job with several traces is called a pack. Its output is a marker file
that lists them, because Snakemake deletes all of a job's outputs when it fails or runs again.
"""

import itertools
import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._core.files import slug
from plgd._provenance.origin import fingerprint
from plgd._provenance.sources import Sources
from plgd._spec.analysis_options import analysis_options_of
from plgd._spec.part import Part
from plgd._store.plan import Plan, PlannedCell
from plgd._store.records import Batch
from plgd._study.checks import check_figures
from plgd._study.config import Cell, StudyDefinition
from plgd._study.labels import labels_of, spelled
from plgd._study.packing import packs_of

Job = dict[str, Batch]  # By the trace's path in the study's folder.
# The Slurm plugin joins a trace's whole path into one file name, which may have 255 bytes.
_LONGEST_FOLDER_NAMES = 177
_LONGEST_NAME = _LONGEST_FOLDER_NAMES // 3


def _folder_name(part: Part) -> str:
    values = (f"{name}={spelled(value)}" for name, value in part.given_values.items())
    return slug("_".join([part.name, *values]))


def _seed_groups(cell: Cell) -> list[Sequence[int]]:
    """Split the seeds at fixed borders, so that adding seeds leaves full batches as they are."""
    seeds, size = cell.seeds, cell.seeds_per_job
    if isinstance(seeds, range):
        return [seeds[start : start + size] for start in range(0, len(seeds), size)]
    return [list(group) for _, group in itertools.groupby(seeds, lambda seed: seed // size)]


def _batches_of(cell: Cell, sources: Sources) -> dict[str, Batch]:
    spec = cell.spec
    # The names are only for people. It is the digest that keeps any two specs apart.
    names = [_folder_name(part) for part in spec.parts]
    if sum(map(len, names)) > _LONGEST_FOLDER_NAMES:
        names = [slug(name[:_LONGEST_NAME]) for name in names]
    folder = "/".join(names) + "-" + digest(spec.to_dict())[:10]
    batches, code_and_data = {}, fingerprint(spec, sources)
    for seeds in _seed_groups(cell):
        name = f"seeds-{seeds[0]}-{seeds[-1]}"
        if seeds[-1] - seeds[0] >= len(seeds):  # Some seeds in between are left out.
            name += f"-{digest(seeds)[:6]}"
        batches[f"traces/{folder}/{name}.parquet"] = Batch(spec, seeds, code_and_data)
    return batches


class Grid:
    """All the batches of a study."""

    def __init__(self, study: StudyDefinition) -> None:
        self.study, sources = study, Sources()
        self._by_cell = [(cell, _batches_of(cell, sources)) for cell in study.cells]
        self.batches = {name: b for _, batches in self._by_cell for name, b in batches.items()}

    def plan(self) -> Plan:
        study, cells, known = self.study, [], dict[tuple[str, ...], dict[str, Any]]()

        def defaults_of(part: Part) -> dict[str, Any]:
            if (key := (part.kind, part.file, part.name)) not in known:
                bare = Part(part.kind, part.name, part.file)
                known[key] = {
                    name: value
                    for name, declared in bare.definition.parameters.items()
                    if (value := bare.value_of(name)) is not None or declared.default is None
                }
            return known[key]

        for (cell, batches), labels in zip(self._by_cell, labels_of(study.cells), strict=True):
            spec = cell.spec
            axes = {name: spec.problem.value_of(name) for name in ("mu", "m")}
            axes["delta"] = spec.noise.value_of("delta")
            traces = {name: batch.digest() for name, batch in batches.items()}
            of_solver = cell.tuning_family, cell.stop_promise, cell.tuned_for
            own = {part.kind: defaults_of(part) for part in spec.parts if part.file}
            rest = *of_solver, cell.member, own, cell.tuned_over
            cells.append(PlannedCell(spec, labels, axes, traces, *rest))
        check_figures(cells, analysis_options_of(study.config))
        return Plan(study.name, study.config, study.timing_share, cells)

    def jobs_of_all_files(self, folder: Path) -> dict[str, Job]:
        """Return a job for each trace and each finished pack, so that all of them are outputs."""
        return self.jobs(folder, fresh=self.batches) | {n: {n: b} for n, b in self.batches.items()}

    def jobs(
        self, folder: Path | None = None, fresh: Collection[str] = (), cores: int = 1
    ) -> dict[str, Job]:
        """Return the jobs by their output, given the study's folder and its up-to-date traces.

        `cores` are as in `packs_of`.
        """
        waiting = dict(self.batches)
        sizes = {name: c.settings_per_job for c, batches in self._by_cell for name in batches}
        jobs: dict[str, Job] = {}
        # A pack is kept while any of its traces is up to date. So adding a setting does not start
        # it again, and repairing a trace does not change what the later steps wait for.
        for marker, names in _packs_in(folder):
            if all(name in waiting for name in names) and any(name in fresh for name in names):
                jobs[marker] = {name: waiting.pop(name) for name in names}
        jobs |= {name: {name: waiting.pop(name)} for name in list(waiting) if name in fresh}
        for pack in packs_of(waiting, sizes, cores):
            job = {name: waiting[name] for name in pack}
            jobs[_marker_of(job) if len(job) > 1 else pack[0]] = job
        return jobs


def _marker_of(pack: Job) -> str:
    """Name it as a trace is named, with a count where its traces differ."""
    folders = []
    for position, noun in ((1, "problems"), (2, "noise_models")):
        names = {trace.split("/")[position] for trace in pack}
        folders.append(
            f"{len(names)}_{noun}" if len(names) > 1 else slug(min(names)[:_LONGEST_NAME])
        )
    batches = list(pack.values())
    folders.append(f"{slug(batches[0].spec.solver.name[:_LONGEST_NAME])}-{digest(list(pack))[:16]}")
    first, last = min(b.seeds[0] for b in batches), max(b.seeds[-1] for b in batches)
    return f"packs/{'/'.join(folders)}/seeds-{first}-{last}.json"


def _packs_in(folder: Path | None) -> Iterator[tuple[str, list[str]]]:
    """Yield the marker file of each finished pack, newest first, with the traces it lists."""
    if folder is None:
        return
    for path in sorted(
        folder.glob("packs/*/*/*/seeds-*.json"), key=lambda p: (-p.stat().st_mtime, p)
    ):
        with suppress(OSError, ValueError, KeyError, TypeError):
            yield str(path.relative_to(folder)), json.loads(path.read_bytes())["traces"]
