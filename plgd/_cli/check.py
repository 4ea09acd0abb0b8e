"""`plgd check`."""

import math
import sys
from argparse import Namespace
from collections import Counter
from pathlib import Path

from plgd._cli.launch import check_encoding
from plgd._core.errors import InputError
from plgd._spec.spec import StoppingCriteria
from plgd._study.config import Study, parse_study
from plgd._study.config_file import complete_config, read_config_file
from plgd._study.jobs import Grid, Job
from plgd._study.labels import labels_of
from plgd._study.resources import likely_seconds

_MOST_LISTED = 200
_SHORT_JOB_SECONDS = 2.0  # This is about twice what a job takes to start.
_STEPS_OF_A_SHORT_RUN = 500
_JOBS_WORTH_SAVING = 40
_SUGGESTED_AT_MOST = 50


def _packing_advice(jobs: list[Job]) -> str:
    alone = [batch for job in jobs if len(job) == 1 for batch in job.values()]
    short = [b for b in alone if likely_seconds(b, _STEPS_OF_A_SHORT_RUN) < _SHORT_JOB_SECONDS]
    alike = Counter((repr(batch.spec.solver), batch.seeds[0]) for batch in short).values()
    size = min(max(alike, default=1), _SUGGESTED_AT_MOST)
    saved = len(short) - sum(math.ceil(count / size) for count in alike)
    if saved < _JOBS_WORTH_SAVING or saved < 0.75 * len(jobs):
        return ""
    return (
        f"{len(short):,} of these jobs may take less time to solve than to start. "
        f"With settings_per_job: {size} there would be {saved:,} fewer, and the same numbers."
    )


def _budget(criteria: StoppingCriteria) -> str:
    limits = [f"{criteria.max_steps} steps"]
    if criteria.max_calls != StoppingCriteria.max_calls:
        limits.append(f"{criteria.max_calls} calls")
    if criteria.limited_cost:
        limits.append(f"{criteria.max_cost:g} {criteria.limited_cost}")
    return ", ".join(limits)


def study_in(path: Path) -> Study:
    config = read_config_file(path)
    try:
        study = parse_study(complete_config(config, [path]))
        Grid(study).plan()  # It checks the names in figures and styles.
        return study
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def run(arguments: Namespace) -> None:
    study = study_in(arguments.config)
    try:
        check_encoding(arguments.config)
    except InputError as error:
        print(f"Warning: {error}.", file=sys.stderr)
    cells = study.cells
    for problem in {repr(cell.spec.problem): cell.spec.problem for cell in cells}.values():
        if problem.built_in_name and problem.input_file:  # Building it reads and checks its data.
            properties = problem.definition.create(problem.parameters).properties
            if properties.warning:
                print(f"Warning: {properties.warning}", file=sys.stderr)
    for cell, labels in zip(cells[:_MOST_LISTED], labels_of(cells), strict=False):
        print(*labels, f"{len(cell.seeds)} seeds", _budget(cell.spec.criteria), sep=" | ")
    if len(cells) > _MOST_LISTED:
        print(f"and {len(cells) - _MOST_LISTED:,} more")
    jobs, runs = list(Grid(study).jobs().values()), sum(len(cell.seeds) for cell in cells)
    print(f"{runs:,} runs in {len(jobs):,} jobs, into results/{study.name}")
    if advice := _packing_advice(jobs):
        print(advice)
