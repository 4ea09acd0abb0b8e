"""Finds the patterns in the verdicts by setting that the report opens with."""

import math
from collections import defaultdict
from typing import Any

import pandas as pd

from plgd._store.results import CellResult, Results
from plgd._store.tables import BEHIND, BEST, UNSOLVED

Contest = dict[str, Any]  # By method, its row of by_setting for one setting and target.


class Contests:
    """The rows of by_setting, arranged for looking up."""

    def __init__(self, results: Results, by_setting: pd.DataFrame) -> None:
        self.results = results
        self.by_target: dict[str, dict[float, Contest]] = defaultdict(lambda: defaultdict(dict))
        self.shown_target: dict[str, float] = {}
        self.first_cell: dict[str, CellResult] = {}
        for row in by_setting[by_setting["note"] == ""].itertuples():
            cell = results.cells[row.cell]
            self.by_target[row.setting][row.target][cell.method] = row
            self.first_cell.setdefault(row.setting, cell)
            if row.shown:
                self.shown_target[row.setting] = row.target

    def shown(self, setting: str) -> Contest:
        return self.by_target[setting].get(self.shown_target.get(setting, math.nan), {})


def _best_of(contest: Contest) -> list[str]:
    return [method for method, row in contest.items() if row.verdict == BEST]


def _always_solved(contest: Contest) -> Contest:
    """Only their ratios are quoted."""
    return {
        m: row for m, row in contest.items() if row.verdict != UNSOLVED and row.solved == row.seeds
    }


def leads_of(contests: Contests) -> pd.DataFrame:
    """Return a row for each setting and target on which several methods met, and one reached it.

    `leaders` share the least cost. `margin` is the next method's ratio, and `widest` is that of the
    `dearest`. `alone` says that no other reached the target.
    """
    rows = [
        {"setting": setting, "target": target, **_lead(contest)}
        for setting, by_target in contests.by_target.items()
        for target, contest in by_target.items()
        if len(contest) > 1 and _best_of(contest)
    ]
    flags = dict.fromkeys(("shown", "clear", "alone"), bool)
    columns = ["setting", "target", "problem", "leaders", "margin", "widest", "dearest", *flags]
    return pd.DataFrame(rows, columns=columns).astype(flags)


def _lead(contest: Contest) -> dict[str, Any]:
    leaders = _best_of(contest)
    first = contest[leaders[0]]
    others = {method: row for method, row in contest.items() if method not in leaders}
    ranked = sorted((row.ratio, m) for m, row in others.items() if row.verdict != UNSOLVED)
    unpenalised = _always_solved(contest).keys()
    quoted = [(ratio, method) for ratio, method in ranked if {leaders[0], method} <= unpenalised]
    # A miss in a few seeds may be chance, so it takes a miss in all, of three or more.
    behind = (
        row.verdict == BEHIND or (not row.solved and row.seeds > 2) for row in others.values()
    )
    lead = {"problem": first.problem, "shown": first.shown, "leaders": leaders}
    lead |= {"clear": all(behind), "alone": bool(others) and not ranked}
    if quoted and quoted[0] == ranked[0]:
        lead["margin"] = quoted[0][0]
        lead["widest"], lead["dearest"] = quoted[-1]
    return lead
