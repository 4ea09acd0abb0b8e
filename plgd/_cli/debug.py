"""`plgd debug`: one run of a study in this process, where `breakpoint()` and `print` work."""

import bdb
import math
import os
import pdb
import sys
import traceback
from argparse import Namespace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import plgd
from plgd._cli.check import study_in
from plgd._core.errors import InputError
from plgd._run.outcome import outcome_of
from plgd._run.runner import Runner
from plgd._spec.spec import Spec
from plgd._store.plan import Labels
from plgd._store.records import RunRecord
from plgd._study.config import Cell
from plgd._study.labels import labels_of
from plgd._usercode.solver import BudgetSpent
from plgd._workers.dispatch import Dispatcher

_MOST_LISTED = 12


def run(arguments: Namespace) -> int:
    cells = study_in(arguments.config).cells
    matches = list(zip(cells, labels_of(cells), strict=True))
    matches = _matching(matches, "solver", arguments.solver)
    matches = _matching(matches, "setting", arguments.setting)
    # Whoever debugs is most likely after their own code.
    cell, labels = max(matches, key=lambda match: len(match[0].spec.user_files))
    seed = cell.seeds[0] if arguments.seed is None else arguments.seed
    if not 0 <= seed < 2**32:
        raise InputError(f"--seed must be from 0 to {2**32 - 1:,}, not {seed}")
    print(f"Running {labels.solver} on {_name(labels, 'setting')}, with seed {seed}.", flush=True)
    if len(matches) > 1:
        print(
            f"It is one of {len(matches):,} that match. Choose with --solver and --setting.",
            flush=True,
        )
    try:
        print(_as_text(_solve(cell.spec, seed)))
    except bdb.BdbQuit:
        return 1
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        users = [
            f for f in frames if not Path(f.filename).is_relative_to(Path(plgd.__file__).parent)
        ]
        if isinstance(error, InputError) and not users:
            raise
        print(
            *traceback.format_list(users or frames),
            *traceback.format_exception_only(error),
            sep="",
            end="",
            file=sys.stderr,
        )
        if arguments.pdb:
            pdb.post_mortem(error.__traceback__)
        return 1
    return 0


def _name(labels: Labels, kind: str) -> str:
    return labels.solver if kind == "solver" else f"{labels.problem}, {labels.noise}"


def _matching(cells: list[tuple[Cell, Labels]], kind: str, text: str) -> list[tuple[Cell, Labels]]:
    """Keep the cells whose name matches the text best.

    An exact name comes first, then a name that has all the words, and last one that has them as
    parts of longer words. So `mu=0.1` prefers mu=0.1 to mu=0.15.
    """
    names, words = [_name(labels, kind) for _, labels in cells], text.split()
    wanted = (
        {text} & {*names}
        or {name for name in names if {*words} <= {*name.replace(",", " ").split()}}
        or {name for name in names if all(word in name for word in words)}
    )
    if not wanted:
        known = list(dict.fromkeys(names))
        more = f"; and {len(known) - _MOST_LISTED:,} more" if len(known) > _MOST_LISTED else ""
        raise InputError(
            f"no {kind} matches {text!r}. There are: {'; '.join(known[:_MOST_LISTED])}{more}"
        )
    return [cell for cell, name in zip(cells, names, strict=True) if name in wanted]


def _solve(spec: Spec, seed: int) -> RunRecord:
    runner = Runner()
    # As in a study, the constants are measured in other processes, which must not stop anywhere.
    with patch.dict(os.environ, PYTHONBREAKPOINT="0"), Dispatcher() as dispatcher:
        if spec.user_files:
            runner.known = dispatcher.measure(spec, seed)
    builder = runner.builder(spec, seed)
    if obstacle := builder.obstacle():
        raise InputError(obstacle)
    # There is no warm-up, which would meet each breakpoint twice, and no limit on the time.
    budget = builder.new_budget(spec.criteria.budgets() | {"max_seconds": math.inf})
    single = builder.build_run(seed, traced=True, budget=budget)
    try:
        single.start()
    except BudgetSpent:
        with np.errstate(all="ignore"):
            single.monitor.conclude()
    return outcome_of(single).record


def _as_text(record: RunRecord) -> str:
    numbers = {
        "steps": record.iterations,
        "calls": record.f_evals + record.grad_evals,
        **(record.costs or {}),
    }
    numbers |= {
        "f at x₀": record.first_f,
        "f": record.f,
        "‖∇f‖": record.grad_norm,
        **(record.metrics or {}),
    }
    rows = {"status": record.status} | {name: f"{value:.10g}" for name, value in numbers.items()}
    rows |= {f"{name} raised": error for name, error in (record.metric_errors or {}).items()}
    width = max(map(len, rows))
    return "\n".join(f"{name:<{width}}  {text}" for name, text in rows.items())
