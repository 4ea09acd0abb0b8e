"""Finds the patterns in the verdicts by setting that the report opens with."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

from plgd._core.errors import InputError
from plgd._core.parameters import as_number
from plgd._spec.analysis_options import SECONDS
from plgd._store.plan import split_label
from plgd._store.results import CellResult, Results
from plgd._store.tables import BEHIND, BEST, UNSOLVED

Contest = dict[str, Any]  # By method, its row of by_setting for one setting and target.
Ends = tuple[str, str]  # Two settings that differ only in one parameter.

_TREND_COLUMNS = (
    "parameter problem low high change solver rival ratio_low ratio_high ratio_target "
    "target_low target_high decades"
)
_NOTABLE_CHANGE = 1.5  # A ratio of costs must move by this factor to be called a trend.
_FEWER_STEPS = 1.1


class _Ratio(NamedTuple):
    ratio: float
    low: float
    high: float
    target: float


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
    """Only their ratios are free of the penalty for failing, so only those are quoted."""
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


def trends_of(contests: Contests) -> pd.DataFrame:
    """Return what changes from the least to the largest value of each numeric parameter.

    A row has `ratio_low` and `ratio_high`, the cost of `solver` over that of `rival` at the two
    ends, if that clearly changes. `ratio_target` is their target, unless the picture shows it.
    A row has `target_low` and `target_high` if the tightest target that is reached changes. The
    strongest change comes first.
    """
    rows = [
        {"parameter": name, "problem": problem, "low": low, "high": high, "change": 1.0}
        | max(_ratio_changes(contests, ends), key=lambda found: found["change"], default={})
        | _target_change(contests, ends)
        for problem, name, low, high, ends in _series_of(contests)
    ]
    table = pd.DataFrame(rows, columns=_TREND_COLUMNS.split())
    return table.sort_values(["change", "decades"], ascending=False, kind="stable")


def _series_of(contests: Contests) -> Iterator[tuple[str, str, float, float, list[Ends]]]:
    """Yield a problem, a parameter, and its least and largest value with their settings."""
    cells = contests.first_cell
    names = {
        n for cell in cells.values() for part in cell.spec.parts[:2] for n in part.given_values
    }
    series: dict[tuple[str, str], dict[str, dict[float, str]]] = {}
    for setting, cell in cells.items():
        # A spec leaves out default values, but a label has all those that vary.
        (stem, values), (noise, levels) = (split_label(text, names) for text in cell.labels[:2])
        values |= levels
        for name in values:
            if "seed" not in name:
                with suppress(InputError):
                    value = as_number(values[name], float)
                    others = repr((stem, noise, sorted((values | {name: ""}).items())))
                    series.setdefault((cell.problem, name), {}).setdefault(others, {})[value] = (
                        setting
                    )
    for (problem, name), by_others in series.items():
        if spans := [(min(own), max(own)) for own in by_others.values() if len(own) > 1]:
            low, high = max(spans, key=spans.count)
            complete = (own for own in by_others.values() if {low, high} <= own.keys())
            yield problem, name, low, high, [(own[low], own[high]) for own in complete]


def _target_change(contests: Contests, series: list[Ends]) -> dict[str, float]:
    """Return the widest change in the tightest target reached, if all changes go one way."""
    solved = (ends for ends in series if all(_best_of(contests.shown(end)) for end in ends))
    reached = [[contests.shown_target[end] for end in ends] for ends in solved]
    changes = [(abs(math.log10(low / high)), low, high) for low, high in reached if low != high]
    if len({low < high for _, low, high in changes}) != 1:
        return {}
    return dict(zip(("decades", "target_low", "target_high"), max(changes), strict=True))


def _ratio_changes(contests: Contests, series: list[Ends]) -> Iterator[dict[str, Any]]:
    """Yield each pair of a leader and another method whose ratio moves one way in every series.

    The figures are those of the first series, so that a reader finds them in the picture.
    """
    shown = [contests.shown(setting) for ends in series for setting in ends]
    leaders = dict.fromkeys(method for contest in shown for method in _best_of(contest))
    methods = dict.fromkeys(method for contest in shown for method in contest)
    for rival, solver in itertools.product(leaders, methods):
        ratios = [found for ends in series if (found := _ratios_at(contests, ends, solver, rival))]
        rises = all(last.low > first.high for first, last in ratios)
        falls = all(last.high < first.low for first, last in ratios)
        if ratios and solver != rival and (rises or falls):
            low, high = (end.ratio for end in ratios[0])
            if (change := max(low / high, high / low)) >= _NOTABLE_CHANGE:
                found_ratios = {"ratio_low": low, "ratio_high": high}
                target = ratios[0][0].target
                if any(contests.shown_target.get(setting) != target for setting in series[0]):
                    found_ratios["ratio_target"] = target
                yield {"change": change, "solver": solver, "rival": rival} | found_ratios


def _ratios_at(contests: Contests, ends: Ends, solver: str, rival: str) -> list[_Ratio]:
    """Return the ratio on each of two settings, at the tightest target that allows both."""
    for target in sorted(contests.by_target[ends[0]].keys() & contests.by_target[ends[1]].keys()):
        solved = [_always_solved(contests.by_target[setting][target]) for setting in ends]
        if all(solver in contest and rival in contest for contest in solved):
            rows = [(contest[solver], contest[rival]) for contest in solved]
            return [
                _Ratio(a.ratio / b.ratio, a.low / b.high, a.high / max(b.low, 1e-300), target)
                for a, b in rows
            ]
    return []


def tradeoffs_of(contests: Contests) -> pd.DataFrame:
    """Return a row wherever `solver` takes fewer steps than `rival`, but costs more or is slower.

    One of the two is the setting's cheapest. `step_ratio` is the rival's steps over the solver's.
    """
    summary, rows = contests.results.summary, []
    compiled, is_timed = summary["compiled"].tolist(), contests.results.options.cost == SECONDS
    time_error = (summary["time_ms_high"] / summary["time_ms_median"]).tolist()
    for setting in contests.shown_target:
        contest = _always_solved(contests.shown(setting))
        for (solver, own), (rival, other) in itertools.permutations(contest.items(), 2):
            if BEST in (own.verdict, other.verdict) and own.steps * _FEWER_STEPS <= other.steps:
                margin = max(time_error[own.cell], time_error[other.cell])
                comparable = compiled[own.cell] == compiled[other.cell] and not is_timed
                prices = own.verdict == BEHIND, comparable and own.time_ms > margin * other.time_ms
                if any(prices):
                    rows.append((solver, rival, own.problem, other.steps / own.steps, *prices))
    columns = ["solver", "rival", "problem", "step_ratio", "more_cost", "more_time"]
    return pd.DataFrame(rows, columns=columns)
