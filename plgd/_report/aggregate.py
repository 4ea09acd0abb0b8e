"""Turns traces into a row per run and a few curves. It holds one trace's rows at a time."""

import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import write_text, written_whole
from plgd._report.csv_files import write_csv
from plgd._report.curves import MOST_SEEDS, Steps, curves_of
from plgd._report.results import CELLS, RUNS, Results, evenly
from plgd._report.times import ALONE, Estimate, estimates_of
from plgd._study.plan import read_plan
from plgd._study.stored import FORMAT_VERSION, to_json
from plgd._study.times import TIMES, Timed, read_times
from plgd._study.trace import Footer, open_trace, steps_of

MOST_SETTINGS_DRAWN = 200
_WORTH_A_WARNING = ("error", "hung", "diverged", "not_finite", "max_seconds", "not_applicable")
_RUN_SCHEMA = pa.schema(
    [(name, pa.int64()) for name in ("cell", "seed")]
    + [("status", pa.string())]
    + [(name, pa.int64()) for name in ("iterations", "f_evals", "grad_evals")]
    + [(name, pa.float64()) for name in ("time_ms", "grad_norm", "distance", "f", "first_f")]
    + [(name, pa.float64()) for name in ("best_grad_norm", "grad_error", "noise_level")]
    + [("reached", pa.bool_()), ("calls_to_floor", pa.int64()), ("compiled", pa.bool_())]
    + [(name, pa.string()) for name in ("cpu", "timed", "message")]
)


def aggregate(folder: Path) -> None:
    plan = read_plan(folder)
    settings: dict[str, dict[str, None]] = {}
    for cell in plan["cells"]:
        settings.setdefault(cell["columns"]["problem"], {})[cell["columns"]["setting"]] = None
    share = max(MOST_SETTINGS_DRAWN // len(settings), 12)
    drawn = {name for names in settings.values() for name in evenly(list(names), share)}

    cells, estimates = [], _estimates(folder, plan)
    sources: dict[str, Any] = {}
    with written_whole(folder / RUNS) as scratch:
        tables = []
        for index, cell in enumerate(plan["cells"]):
            found, table, made_by = _read_cell(
                folder, index, cell, cell["columns"]["setting"] in drawn, estimates.get(index)
            )
            cells.append(found)
            tables.append(table)
            sources |= made_by
        pq.write_table(pa.concat_tables(tables), scratch)
    stored = {"format_version": FORMAT_VERSION, "cells": cells, "sources": list(sources.values())}
    write_text(folder / CELLS, to_json(stored))

    results = Results(folder)
    runs = results.runs.drop(columns=["cell", "first_f"])
    # New columns come last, so that the older ones keep their places.
    write_csv(runs.assign(timed=runs.pop("timed")), folder / "runs.csv")
    write_csv(results.summary, folder / "summary.csv")
    for warning in results.warnings():
        print(f"Warning: {warning}", file=sys.stderr)
    broken = results.runs[results.runs["status"].isin(_WORTH_A_WARNING)]
    for (solver, status), runs in broken.groupby(["solver", "status"], sort=False):
        text = f"{solver}: {len(runs):,} of its runs ended as {status}. {runs['message'].iloc[0]}"
        print(f"Warning: {text.strip()}", file=sys.stderr)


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


def _read_cell(
    folder: Path, index: int, cell: dict[str, Any], drawn: bool, estimate: Estimate | None
) -> tuple[dict[str, Any], pa.Table, dict[str, Any]]:
    found: dict[str, Any] = {"instance": {}, "failure": None}
    found["time_errors"] = estimate and (estimate.error, estimate.relative_error)
    tables: list[pa.Table] = []
    made_by = {}
    steps: list[Steps] = []
    for name, expected in cell["traces"].items():
        with open_trace(folder / name) as (footer, parquet):
            if digest(footer.job) != expected:
                raise InputError(
                    f"{folder / name} is stale: other code, data or settings made it. "
                    "Run snakemake again"
                )
            if estimate and not tables and estimate.timed.identity != footer.identity():
                raise InputError(f"{folder / TIMES} is older than the traces. Run snakemake again")
            runs = _timed_runs(footer, index, estimate)
            if drawn and len(steps) < MOST_SEEDS:
                steps += _first_runs(parquet, runs, MOST_SEEDS - len(steps))
        tables.append(pa.Table.from_pylist(runs, _RUN_SCHEMA))
        found["not_compiled_because"] = footer.not_compiled_because
        found["instance"] = footer.instance or found["instance"]
        for run in footer.runs:
            if not found["failure"] and (run["message"] or run.get("log")):
                found["failure"] = {key: run.get(key, "") for key in ("seed", "message", "log")}
        machine = {key: value for key, value in footer.machine.items() if key != "host"}
        source = {"machine": machine, "versions": footer.versions}
        made_by[digest(source)] = source
    found["curves"] = curves_of(steps)
    return found, pa.concat_tables(tables), made_by


def _timed_runs(footer: Footer, cell: int, estimate: Estimate | None) -> list[dict[str, Any]]:
    shared = {"cell": cell, "compiled": footer.compiled, "cpu": footer.machine["cpu"]}
    return [
        shared
        | {"timed": ALONE if "time_ms" in run else None}
        | run
        | (estimate.timing_of(run) if estimate else {})
        for run in footer.runs
    ]


def _first_runs(parquet: Any, records: list[dict[str, Any]], count: int) -> list[Steps]:
    times = {record["seed"]: record.get("time_ms", 0.0) for record in records[:count]}
    wanted = ["step", "grad_norm", "L", "delta", "f_evals", "grad_evals", "time_ms"]
    runs = steps_of(parquet, times, wanted)
    for run in runs:
        run["points"], run["calls"] = run["step"] + 1, run["f_evals"] + run["grad_evals"]
        # The trace's own clock gives the shape, and the run's time the length.
        run["time_ms"] *= times[run["seed"][0]] / (run["time_ms"][-1] or 1.0)
    return runs
