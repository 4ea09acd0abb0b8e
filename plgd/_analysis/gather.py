"""Turns traces into a row per run and a few curves. It holds one trace's rows at a time."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from plgd._analysis import curves, progress
from plgd._analysis.optimum import Optimum, optima_of
from plgd._analysis.times import ALONE, Estimate, estimates_of
from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import write_text, written_whole
from plgd._provenance.code import code_digest
from plgd._store.formats import FORMAT_VERSION, plain, to_json
from plgd._store.plan import read_plan
from plgd._store.references import optimum_keys
from plgd._store.times import TIMES, Timed, read_times
from plgd._store.trace import Steps, open_trace, runs_in
from plgd._study.analysis_options import AnalysisOptions, analysis_options_of

_RUNS = "aggregates/runs.parquet"
_CELLS = "aggregates/cells.json"
_MOST_SETTINGS_DRAWN = 200
_RUN_COLUMNS = (
    [(name, pa.int64()) for name in ("cell", "seed")]
    + [("status", pa.string())]
    + [(name, pa.int64()) for name in ("iterations", "f_evals", "grad_evals")]
    + [(name, pa.float64()) for name in ("time_ms", "grad_norm", "distance", "f", "first_f")]
    + [(name, pa.float64()) for name in ("best_grad_norm", "grad_error", "noise_level")]
    + [("reached", pa.bool_()), ("calls_to_floor", pa.int64()), ("compiled", pa.bool_())]
    + [(name, pa.string()) for name in ("cpu", "timed", "message")]
    + [(name, pa.float64()) for name in ("first_grad_norm", "noisy_grad_norm")]
    + [("met_tolerance", pa.bool_()), ("f_star", pa.float64()), ("f_star_from", pa.string())]
)
_NO_OPTIMUM = Optimum(math.nan, "")
_Item = TypeVar("_Item")


def evenly(items: Sequence[_Item], most: int) -> list[_Item]:
    picked = np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))
    return [items[i] for i in picked]


@dataclass(frozen=True)
class Gathered:
    plan: dict[str, Any]
    options: AnalysisOptions
    cells: list[dict[str, Any]]  # what each one's traces add to the plan
    sources: list[dict[str, Any]]  # machines and versions
    runs: pa.Table

    def save(self, folder: Path) -> None:
        with written_whole(folder / _RUNS) as scratch:
            pq.write_table(self.runs, scratch)
        head = {"format_version": FORMAT_VERSION, "made_from": _made_from(self.plan)}
        write_text(folder / _CELLS, to_json(head | {"cells": self.cells, "sources": self.sources}))


def _made_from(plan: Mapping[str, Any]) -> str:
    return digest([plan, code_digest(__name__)])


def stored_or_gathered(folder: Path) -> Gathered:
    """The study's aggregates if they are this plan's and this release's. It writes nothing."""
    plan = read_plan(folder)
    with suppress(OSError, ValueError):
        stored = json.loads((folder / _CELLS).read_bytes())
        if stored.get("made_from") == _made_from(plan):
            runs = pq.ParquetFile(folder / _RUNS).read(use_threads=False)
            return Gathered(
                plan, analysis_options_of(plan["config"]), stored["cells"], stored["sources"], runs
            )
    return gather(folder)


def gather(
    folder: Path,
    options: AnalysisOptions | None = None,
    optima: Mapping[str, Optimum] | None = None,
) -> Gathered:
    """By the study's own yardstick, unless another is given."""
    plan = read_plan(folder)
    options = options or analysis_options_of(plan["config"])
    estimates = _estimates(folder, plan)
    optima = optima_of(folder, plan) if optima is None else optima
    settings: dict[str, dict[str, None]] = defaultdict(dict)
    for cell in plan["cells"]:
        settings[cell["columns"]["problem"]][cell["columns"]["setting"]] = None
    share = max(_MOST_SETTINGS_DRAWN // len(settings), 12)
    drawn = {name for names in settings.values() for name in evenly(list(names), share)}

    costs = [(progress.cost_column(target), pa.float64()) for target in options.targets]
    schema = pa.schema(_RUN_COLUMNS + costs)
    cells, tables, sources = [], [], dict[str, Any]()
    for index, cell in enumerate(plan["cells"]):
        reader = _CellReader(cell, options, optima, estimates.get(index))
        for name, expected in cell["traces"].items():
            runs = reader.read(folder / name, expected, cell["columns"]["setting"] in drawn)
            tables.append(pa.Table.from_pylist([run | {"cell": index} for run in runs], schema))
        cells.append(plain(reader.found()))
        sources |= reader.sources
    return Gathered(plan, options, cells, list(sources.values()), pa.concat_tables(tables))


def _estimates(folder: Path, plan: dict[str, Any]) -> dict[int, Estimate]:
    """By cell, for those that were timed side by side."""
    if not plan["timing_share"]:
        return {}
    times = read_times(folder)
    settings: dict[str, dict[int, Timed]] = defaultdict(dict)
    for index, cell in enumerate(plan["cells"]):
        if timed := times.cells.get(next(iter(cell["traces"]))):
            settings[cell["columns"]["setting"]][index] = timed
    estimates: dict[int, Estimate] = {}
    for cells in settings.values():
        estimates |= zip(cells, estimates_of(list(cells.values()), times.seconds), strict=True)
    return estimates


class _CellReader:
    def __init__(
        self,
        cell: dict[str, Any],
        options: AnalysisOptions,
        optima: Mapping[str, Optimum],
        estimate: Estimate | None,
    ) -> None:
        self.cell, self.options, self.estimate = cell, options, estimate
        self.optima, self.optimum = optima, _NO_OPTIMUM
        self.instance: dict[str, Any] = {}
        self.failure: dict[str, Any] | None = None
        self.not_compiled_because = ""
        self.sources: dict[str, Any] = {}
        self.seeds: set[int] = set()
        self.drawn: list[Steps] = []

    def read(self, path: Path, expected: str, draw: bool) -> list[dict[str, Any]]:
        """A trace's runs, but for those that an earlier one of a merged study had."""
        estimate = self.estimate
        with open_trace(path) as (footer, parquet):
            if digest(footer.job) != expected:
                raise InputError(
                    f"{path} is stale: other code, data or settings made it. Run snakemake again"
                )
            if estimate and not self.seeds and estimate.timed.identity != footer.identity():
                raise InputError(f"{TIMES} is older than the traces, such as {path}. Run snakemake")
            shared = {"compiled": footer.compiled, "cpu": footer.machine["cpu"]}
            runs = {
                run["seed"]: shared
                | {"timed": ALONE if "time_ms" in run else None, "met_tolerance": False}
                | run
                | (estimate.timing_of(run) if estimate else {})
                for run in footer.runs
                if run["seed"] not in self.seeds
            }
            self.instance = footer.instance or self.instance
            for seed, key in optimum_keys(self.cell, self.instance, runs).items():
                self.optimum = self.optima.get(key, _NO_OPTIMUM)
                runs[seed] |= {"f_star": self.optimum.value, "f_star_from": self.optimum.source}
            names = {*progress.COLUMNS_READ, *(curves.COLUMNS_READ if draw else ())}
            for steps in runs_in(parquet, sorted(names)):
                if run := runs.get(steps["seed"][0]):
                    self._follow(run, steps, draw)
        self.seeds |= runs.keys()
        self.not_compiled_because = footer.not_compiled_because
        for run in runs.values():
            if not self.failure and (run["message"] or run.get("log")):
                self.failure = {key: run.get(key, "") for key in ("seed", "message", "log")}
        machine = {key: value for key, value in footer.machine.items() if key != "host"}
        source = {"machine": machine, "versions": footer.versions}
        self.sources[digest(source)] = source
        return list(runs.values())

    def _follow(self, run: dict[str, Any], steps: Steps, draw: bool) -> None:
        f_star, n, rules = run["f_star"], self.instance["n"], self.cell["spec"]["rules"]
        costs = progress.costs_along(steps, run, self.options, n)
        run |= progress.progress_of(steps, costs, f_star, self.options, rules)
        if draw and len(self.drawn) < curves.MOST_SEEDS:
            costs = np.append(costs, self.options.cost(run["f_evals"], run["grad_evals"], n))
            self.drawn.append(curves.as_drawn(steps, run, costs, f_star))

    def found(self) -> dict[str, Any]:
        estimate, drawn = self.estimate, self.drawn
        if self.cell["family"]:  # a tuned solver is shown on the seeds that did not choose it
            tuning = sorted(self.seeds)[: self.options.seeds_to_tune_on(len(self.seeds))]
            drawn = [steps for steps in drawn if steps["seed"][0] not in tuning]
        return {
            "instance": self.instance,
            "failure": self.failure,
            "not_compiled_because": self.not_compiled_because,
            "time_errors": estimate and (estimate.error, estimate.relative_error),
            "f_star_from": self.optimum.source,
            "curves": curves.curves_of(drawn),
        }
