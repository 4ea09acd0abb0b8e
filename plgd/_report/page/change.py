"""`plgd compare`'s sentences, table and page."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from plgd._core.files import write_text
from plgd._report.cost_words import CostWords
from plgd._report.names import in_print
from plgd._report.page.template import render
from plgd._report.tables.model import NONE, Columns, Table, column, number, table_of, with_interval
from plgd._store.results import Change


def _measure(change: Change, target: float) -> str:
    cost = CostWords(change.cost, "self-reported" if change.is_self_reported else "")
    return "gap left" if pd.isna(target) else f"{cost.with_source} to τ = {in_print(target)}"


def sentences(change: Change) -> Iterator[str]:
    measure = partial(_measure, change)
    for solver, own in change.rows.groupby("solver", sort=False):
        parts = [
            f"{verdict} in {', '.join(map(measure, own['target'][own['verdict'] == verdict]))}"
            for verdict in ("better", "worse")
            if (own["verdict"] == verdict).any()
        ]
        before, after = (change.endings.loc[solver, side] for side in ("before", "after"))
        verdicts = set(own["verdict"])
        if "no interval" in verdicts:
            parts.append("changed, but an interval needs more than one problem or seed")
        unchanged = "unchanged" if before.equals(after) else "the same in cost and gap"
        text = "; ".join(parts) or (
            "not clearly better or worse" if "unclear" in verdicts else unchanged
        )
        yield f"{solver} is {text}." + "".join(
            f" It {ending} in {before[ending]:,} runs before, and in {after[ending]:,} after."
            for ending in change.endings
            if before[ending] or after[ending]
        )
    yield from change.notes


def change_table(change: Change) -> Table:
    def solved(alone: str) -> Callable[[dict[str, Any]], str]:
        return lambda row: (
            NONE if pd.isna(row["target"]) else number(row["solved_by_both"] + row[alone])
        )

    columns: Columns = {
        "Measure": column("target", partial(_measure, change)),
        "After ÷ before": with_interval,
        "Verdict": column("verdict", str),
        "Solved before": solved("rival_alone"),
        "Solved after": solved("solver_alone"),
        "Cases": column("cases"),
    }
    note = (
        "Ratios are geometric means over the cases that both versions solved, with 95% intervals. "
        "Below 1 is better. The verdict also counts the cases that only one solved. The two "
        "studies were not timed side by side, so times are compared only if they are the cost, and "
        "with wide intervals."
    )
    return table_of(
        "", "What changed", change.rows, {"Solver": column("solver", str)}, columns, note
    )


def write_change(change: Change, title: str, path: Path) -> None:
    values = {"sentences": list(sentences(change)), "table": change_table(change), "looks": {}}
    write_text(path, render("change.html", title=title, **values))
