"""The lines that open the report: one verdict, and then who leads on each problem."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from plgd._core.budget import UNLIMITED
from plgd._report.names import in_print, in_settings, listed
from plgd._report.page.reproduction import reproduction_findings
from plgd._report.report import Report
from plgd._store.tables import BEHIND, BEST, TIED, UNSOLVED

_MOST_LINES = 8  # A study with more problems gets a line for each leading solver.


class _Lead(NamedTuple):
    """The result on one setting."""

    problem: str
    leaders: tuple[str, ...]  # Several are exactly level. There is none if no solver got there.
    values: str  # The leader's options, if it is a grid's best variant.
    is_clear: bool
    has_least: bool  # It is false if the leader won by the seeds that it solved, and not by cost.


def findings(report: Report) -> list[str]:
    """Return the answer to the study's own question, which the terminal shows too."""
    if report.reruns_the_paper:
        return reproduction_findings(report)
    return on_costs(report) if report.results.options.ranks_by_cost else on_endings(report)


def on_costs(report: Report) -> list[str]:
    verdicts, cost = report.verdicts, report.cost
    rows = verdicts.methods_by_setting[verdicts.methods_by_setting["shown"]]
    if nothing := _why_nothing_is_ranked(report, rows, "missed every target"):
        return nothing
    target = f"at the target τ = {in_print(verdicts.main_target)}"
    verdict = _verdict(report, verdicts.winner, f"is clearly ahead {target}")
    lines = _on_leads(
        report, rows, ("need", cost.least), "no solver reached a target with most seeds"
    )
    return [verdict, *lines, *_on_grids(report), *_on_quick_but_unreliable(report)]


def on_endings(report: Report) -> list[str]:
    rows, best = report.verdicts.methods_by_ending, report.best_ending
    rows = rows.assign(verdict=rows["verdict"].mask(rows["has_risen"], UNSOLVED))
    failure = (
        "diverged or failed" if not rows["has_risen"].any() else "failed or ended above its start"
    )
    if nothing := _why_nothing_is_ranked(report, rows, failure):
        return nothing
    verdict = _verdict(report, report.verdicts.ending_winner, f"clearly ends {best}")
    lines = _on_leads(report, rows, ("end", best), f"every solver {failure}")
    return [
        verdict,
        *_on_early_ends(report),
        *lines,
        *_on_grids(report),
        *_on_failures(report, rows),
    ]


def _verdict(report: Report, winner: str, claim: str) -> str:
    start = (
        f"With each solver at its best {report.grid_options}"
        if report.verdicts.grids
        else "Overall"
    )
    return f"{start}, {report.name_of(winner) if winner else 'no single solver'} {claim}."


def _on_grids(report: Report) -> Iterator[str]:
    if report.verdicts.grids:
        options = report.grid_options
        choice = f"combination of {options}" if " and " in options else options
        yield (
            f"The best {choice} was chosen on the seeds that are shown, so its result may be "
            f"optimistic. To choose on separate seeds, put {options} in the config's tune_over."
        )


def _on_early_ends(report: Report) -> Iterator[str]:
    """At a fixed budget, a solver whose runs did not get all of it is at a disadvantage."""
    results = report.results
    if results.options.ranks_by_cost:
        return
    causes = {"converged": "stopped by their own rule", "max_seconds": "were cut by max_seconds"}
    for status, cause in causes.items():
        ended, total = Counter[str](), Counter[str]()
        for index in report.verdicts.cells:
            cell = results.cells[index]
            criteria, name = cell.spec.criteria, report.method_of(index)
            has_only_time = criteria.max_steps == UNLIMITED and not criteria.limits_only_spending
            if not (status == "max_seconds" and has_only_time):
                ended[name] += cell.statuses.get(status, 0)
            total[name] += sum(cell.statuses.values())
        if shares := [f"{n:,} of {total[name]:,} of {name}" for name, n in ended.items() if n]:
            yield f"Some runs {cause} before the budget was spent: {listed(shares, 12)}."


def _on_failures(report: Report, rows: pd.DataFrame) -> Iterator[str]:
    methods = rows["cell"].map(report.method_of)
    broke_down = 2 * (rows["diverged"] + rows["failed"]) >= rows["seeds"].clip(lower=1)
    for method, count in (
        methods[broke_down & _started(report, rows)].value_counts().head(2).items()
    ):
        own = rows[broke_down & (methods == method)]
        how = " or ".join(name for name in ("diverged", "failed") if own[name].any())
        where = f"{count:,} of {(methods == method).sum():,} settings"
        yield f"{method} {how} on at least half the seeds in {where}."


def _started(report: Report, rows: pd.DataFrame) -> pd.Series:
    return rows["cell"].map(report.results.summary["not_applicable"]) == 0


def _why_nothing_is_ranked(report: Report, rows: pd.DataFrame, failure: str) -> list[str]:
    if (rows["note"] != "").all():
        return [f"No solver can be judged: {rows['note'].iloc[0]}."]
    if not (rows["verdict"] == BEST).any():
        why = f"Nothing is ranked: each solver shown here {failure} with half its seeds or more."
        if (runs := report.results.runs)["status"].isin(["error", "not_applicable"]).all():
            why += f" No run could finish. The first says: {runs['message'].iloc[0].strip()}"
        return [why]
    method, *others = dict.fromkeys(map(report.method_of, rows["cell"][_started(report, rows)]))
    if others:
        return []
    values = Counter(map(report.values_of, rows["cell"][rows["verdict"] == BEST]))
    ((best, count),) = values.most_common(1)
    if best:
        where = in_settings(count, rows["setting"].nunique())
        return [f"{method} does best with {best}{where}.", *_on_grids(report)]
    which = "" if len(report.methods) == 1 else " that could start"
    return [f"{method} is the only solver{which}, so nothing is compared."]


def _on_leads(
    report: Report, rows: pd.DataFrame, words: tuple[str, str], no_leader: str
) -> Iterator[str]:
    """Yield a line for each problem, or for each solver. `words` are a verb and its object."""
    judged = rows[(rows["note"] == "") & _started(report, rows)]
    judged = judged[judged.duplicated("setting", keep=False)]  # Running alone is no win.
    by_setting: dict[str, list[Any]] = {}
    for row in judged.itertuples():
        by_setting.setdefault(row.setting, []).append(row)
    leads = []
    for own in by_setting.values():
        best = [row.cell for row in own if row.verdict == BEST]
        leaders, values = (
            tuple(map(report.method_of, best)),
            report.values_of(best[0]) if len(best) == 1 else "",
        )
        has_least = not any(r.verdict in (TIED, BEHIND) and getattr(r, "ratio", 1) < 1 for r in own)
        leads.append(
            _Lead(own[0].problem, leaders, values, all(r.verdict != TIED for r in own), has_least)
        )

    def clause(leaders: tuple[str, ...], among: list[_Lead]) -> str:
        led = [lead for lead in among if lead.leaders == leaders]
        where = in_settings(len(led), len(among))
        if len(leaders) > 1:
            return f"{listed(leaders)} are level in first place{where}"
        verb, rest = words if all(lead.has_least for lead in led) else ("rank", "first")
        values, clear = {lead.values for lead in led}, sum(lead.is_clear for lead in led)
        name = (
            f"{leaders[0]} with {led[0].values}" if values == {led[0].values} - {""} else leaders[0]
        )
        doubt = ", but not clearly" if not clear else f", clearly in {clear:,}" * (clear < len(led))
        return f"{name} {verb}s {rest}{where}{doubt}"

    problems = dict.fromkeys(lead.problem for lead in leads)
    if len(problems) > _MOST_LINES:
        counts = Counter(lead.leaders for lead in leads if lead.leaders)
        yield from (f"{clause(leaders, leads)}." for leaders, _ in counts.most_common(_MOST_LINES))
        return
    for problem in problems:
        among = [lead for lead in leads if lead.problem == problem]
        counts = Counter(lead.leaders for lead in among if lead.leaders)
        most = max(counts.values(), default=0)
        first = [leaders for leaders, count in counts.items() if count == most]
        if len(first) > 2:
            yield f"On {problem}, no solver leads in more than {most:,} of {len(among):,} settings."
        else:
            yield f"On {problem}, {'; '.join(clause(own, among) for own in first) or no_leader}."


def _on_quick_but_unreliable(report: Report) -> Iterator[str]:
    """The two measures can disagree. Yield the pair in which they do so most."""
    pairs = report.verdicts.pairs
    pairs = pairs[~pairs[["solver", "rival"]].isin(list(report.verdicts.grids)).any(axis=1)]
    pairs = pairs.assign(shortfall=pairs["rival_alone"] - pairs["solver_alone"])
    is_quicker = pairs["high"].fillna(pairs["ratio"]) < 1
    pairs = pairs[is_quicker & (pairs["target"] == report.verdicts.main_target)]
    for pair in pairs[pairs["shortfall"] > 0].nlargest(1, "shortfall").itertuples():
        solver, rival = map(report.name_of, (pair.solver, pair.rival))
        ours, theirs = (pair.solved_by_both + n for n in (pair.solver_alone, pair.rival_alone))
        yield (
            f"{solver} needs {report.cost.less} than {rival} when both reach "
            f"τ = {in_print(pair.target)}. But it gets there less often: in {ours:,} of "
            f"{pair.cases:,} cases, against {theirs:,}."
        )
