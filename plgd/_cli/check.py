"""`plgd check`."""

import sys
from argparse import Namespace

from plgd._core.errors import InputError
from plgd._core.files import decode
from plgd._study.config_file import read_config_file
from plgd._study.labels import labels_of
from plgd._study.pipeline import Pipeline

_MOST_LISTED = 200


def run(arguments: Namespace) -> None:
    config = read_config_file(arguments.config)
    try:
        pipeline = Pipeline(config, [arguments.config])
    except InputError as error:
        raise InputError(f"{arguments.config}: {error}") from None
    if decode(arguments.config.read_bytes())[1] != "utf-8":
        print("Warning: `snakemake --configfile` reads only UTF-8; save it so.", file=sys.stderr)
    cells = pipeline.study.cells
    for problem in {repr(cell.spec.problem): cell.spec.problem for cell in cells}.values():
        if problem.files_read() and not problem.file:  # building it reads and checks its data
            facts = problem.source()(**problem.parameters).build()
            if facts.warning:
                print(f"Warning: {facts.warning}", file=sys.stderr)
    for cell, labels in zip(cells[:_MOST_LISTED], labels_of(cells), strict=False):
        print(*labels, f"{len(cell.seeds)} seeds", f"{cell.spec.rules.max_steps} steps", sep=" | ")
    if len(cells) > _MOST_LISTED:
        print(f"and {len(cells) - _MOST_LISTED:,} more")
    print(f"{pipeline.runs:,} runs in {len(pipeline.jobs):,} jobs, into {pipeline.folder}")
