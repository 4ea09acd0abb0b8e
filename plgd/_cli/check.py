"""`plgd check`."""

import sys
from argparse import Namespace
from pathlib import Path

from plgd._core.budget import UNLIMITED
from plgd._core.errors import InputError
from plgd._spec.spec import StoppingCriteria
from plgd._study.config import StudyDefinition, parse_study
from plgd._study.config_file import complete_config, read_config_file
from plgd._study.jobs import Grid
from plgd._study.labels import labels_of

_MOST_LISTED = 200


def _budget(criteria: StoppingCriteria) -> str:
    limits = [f"{criteria.max_steps} steps"] if criteria.max_steps < UNLIMITED else []
    if criteria.max_calls != StoppingCriteria.max_calls:
        limits.append(f"{criteria.max_calls} calls")
    if criteria.max_simplex_gradients:
        limits.append(f"{criteria.max_simplex_gradients}·(n + 1) calls")
    if criteria.max_cost != StoppingCriteria.max_cost:
        limits.append(f"{criteria.max_cost:g} {criteria.limited_cost}")
    return ", ".join(limits) or f"{criteria.max_seconds:g} seconds"


def study_in(path: Path) -> StudyDefinition:
    config = read_config_file(path)
    try:
        study = parse_study(complete_config(config, [path]))
        Grid(study).plan()  # It checks the names in figures and styles.
        return study
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def run(arguments: Namespace) -> None:
    study = study_in(arguments.config)
    cells = study.cells
    said: list[str] = []
    for problem in {repr(cell.spec.problem): cell.spec.problem for cell in cells}.values():
        if problem.built_in_name and problem.input_file:  # Building it reads and checks its data.
            properties = problem.definition.create(problem.parameters).properties
            said += [f"Note on {problem.input_file}: {note}" for note in properties.dataset.notes]
            said += [f"Warning: {properties.warning}"] if properties.warning else []
    sys.stderr.writelines(f"{line}\n" for line in dict.fromkeys(said))
    for cell, labels in zip(cells[:_MOST_LISTED], labels_of(cells), strict=False):
        print(*labels, f"{len(cell.seeds)} seeds", _budget(cell.spec.criteria), sep=" | ")
    if len(cells) > _MOST_LISTED:
        print(f"and {len(cells) - _MOST_LISTED:,} more")
    print(f"{sum(len(cell.seeds) for cell in cells):,} runs, into results/{study.name}")
