"""What the Snakemake rules call."""

import json
import sys
from argparse import Namespace


def plan(arguments: Namespace) -> None:
    from plgd._study.config import parse_study
    from plgd._study.plan import write_plan

    # On standard input, because a config may be longer than one argument can be.
    write_plan(parse_study(json.load(sys.stdin)), arguments.path)


def compile(arguments: Namespace) -> None:
    from plgd._core.files import write_text
    from plgd._runs.precompile import precompile

    precompile(*arguments.part)
    write_text(arguments.path, "")


def solve(arguments: Namespace) -> None:
    from plgd._runs.batch import run_batch
    from plgd._study.jobs import Job
    from plgd._study.trace import write_trace

    job = Job.from_json(arguments.job)
    write_trace(arguments.path, job, *run_batch(job.spec, job.seeds))


def summarize(arguments: Namespace) -> None:
    from plgd._report.aggregate import aggregate

    aggregate(arguments.path.parent)


def tables(arguments: Namespace) -> None:
    from plgd._report.tables import write_tables

    write_tables(arguments.path.parent)


def figures(arguments: Namespace) -> None:
    from plgd._report.figures import write_figures

    write_figures(arguments.path.parent, arguments.processes)


def page(arguments: Namespace) -> None:
    from plgd._report.page import write_page

    write_page(arguments.path.parent)


def report(arguments: Namespace) -> None:
    from plgd._study.plan import PLAN

    for step in (summarize, tables, figures, page):
        step(Namespace(path=arguments.folder / PLAN, processes=1))
    print(f"Wrote {arguments.folder / 'report.html'}")
