"""What the Snakemake rules call. Each imports only what it needs."""

import json
import os
import time
from argparse import Namespace
from pathlib import Path

from plgd._core import data_cache
from plgd._core.files import write_text
from plgd._pipeline.outline import Outline, begin, finish
from plgd._provenance.code import code_digest

_REPORT_STEPS = ("summarize", "tables", "figures", "page")


def _share_data_between_jobs() -> None:
    os.environ[data_cache.FOLDER] = str(Path(".snakemake/plgd-data").resolve())
    os.environ[data_cache.CODE] = code_digest("plgd._problems.logistic")


def solve(arguments: Namespace) -> None:
    from plgd._pipeline.manifests import read_order
    from plgd._pipeline.steps.solve import make_traces
    from plgd._store.formats import FORMAT_VERSION
    from plgd._study.batches import Batch

    _share_data_between_jobs()
    order = read_order(arguments.path)
    folder = Path(order["folder"])
    batches = {name: Batch.from_order(ordered) for name, ordered in order["batches"].items()}
    begin(folder, "solve")
    make_traces(folder, batches, order["redo"], seconds_to_start=time.process_time())
    if order["output"] not in batches:
        receipt = {"format_version": FORMAT_VERSION, "traces": list(batches)}
        write_text(folder / order["output"], json.dumps(receipt, indent=1))


def serve(arguments: Namespace) -> None:
    from plgd._workers.serve import serve

    serve(*arguments.descriptors)


def run(arguments: Namespace) -> None:
    _share_data_between_jobs()
    frozen, step = arguments.path, arguments.step
    outline = Outline.load(frozen)
    folder = Path(outline.folder)
    begin(folder, step)
    if step == "plan":
        write_text(folder / "study.json", (frozen / "study.json").read_text(encoding="utf-8"))
    elif step == "reference":
        from plgd._store.plan import read_plan
        from plgd._store.references import solve_references

        solve_references(folder, read_plan(frozen))
    elif step == "retime":
        from plgd._store.plan import read_plan
        from plgd._timing.timer import retime

        retime(folder, read_plan(frozen), seconds_to_start=time.process_time())
    else:
        _report_step(step, folder, arguments.processes)
    finish(outline, step)


def _report_step(step: str, folder: Path, processes: int) -> None:
    if step == "summarize":
        from plgd._analysis.aggregate import aggregate

        aggregate(folder)
    elif step == "tables":
        from plgd._report.tables import write_tables

        write_tables(folder)
    elif step == "figures":
        from plgd._report.figures import write_figures

        write_figures(folder, processes)
    else:
        from plgd._report.page import write_page

        write_page(folder)


def report(arguments: Namespace) -> None:
    for step in _REPORT_STEPS:
        _report_step(step, arguments.folder, processes=1)
    print(f"Wrote {arguments.folder / 'report.html'}")
