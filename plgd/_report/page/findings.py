"""The lines that open the report: one verdict, and then who leads on each problem."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from plgd._core.budget import UNLIMITED
from plgd._report.names import in_print, listed
from plgd._report.page.reproduction import reproduction_findings
from plgd._report.report import Report
from plgd._store.tables import BEHIND, BEST, TIED

_MOST_LINES = 8  # A study with more problems gets a line for each leading solver.


class _Lead(NamedTuple):
    """The result on one setting."""

    problem: str
    leaders: list[str]  # It is empty if no solver got there, or if fewer than two were judged.
    is_clear: bool
    has_least: (
        bool  # It is false if the leader won by the seeds that it solved, and not by its cost.
    )


def findings(report: Report) -> list[str]:
    """Return the answer to the study's own question, which the terminal shows too."""
    if report.reruns_the_paper:
        return reproduction_findings(report)
    return on_costs(report) if report.results.options.ranks_by_cost else on_endings(report)


def on_costs(report: Report) -> list[str]:
    verdicts, cost = report.verdicts, report.cost
    rows = verdicts.by_setting[verdicts.by_setting["shown"]]
    if nothing := _why_nothing_is_ranked(report, rows, "missed every target"):
        return [nothing]
    target = f"the target τ = {in_print(verdicts.main_target)}"
    verdict = f"No single solver is clearly ahead over the whole study, at {target}."
    if winner := verdicts.winners[repr(verdicts.main_target)]:
        verdict = f"Overall, {report.names.solver(winner)} is clearly ahead at {target}."
    lines = _on_leads(
        report, rows, ("need", cost.least), "no solver reached a target with most seeds"
    )
    return [verdict, *lines, *_on_quick_but_unreliable(report)]


def on_endings(report: Report) -> list[str]:
    rows, best = report.verdicts.by_ending, report.best_ending
    if nothing := _why_nothing_is_ranked(report, rows, "diverged or failed"):
        return [nothing]
    verdict = f"No single solver clearly ends {best} over the whole study."
    if winner := report.verdicts.ending_winner:
        verdict = f"Overall, {report.names.solver(winner)} clearly ends {best}."
    lines = _on_leads(
        report, rows, ("end", best), "every solver diverged or failed too often to rank"
    )
    return [verdict, *_on_early_ends(report), *lines, *_on_failures(report, rows)]


def _on_early_ends(report: Report) -> Iterator[str]:
    """At a fixed budget, a solver whose runs did not get all of it is at a disadvantage."""
    results = report.results
    if results.options.ranks_by_cost:
        return
    cells = [results.cells[index] for index in report.verdicts.cells]
    causes = {"converged": "stopped by their own rule", "max_seconds": "were cut by max_seconds"}
    for status, cause in causes.items():
        ended, total = Counter[str](), Counter[str]()
        for cell in cells:
            criteria, name = cell.spec.criteria, report.names.solver(cell.method)
            has_only_time = criteria.max_steps == UNLIMITED and not criteria.limits_only_spending
            if not (status == "max_seconds" and has_only_time):
                ended[name] += cell.statuses.get(status, 0)
            total[name] += sum(cell.statuses.values())
        if shares := [f"{n:,} of {total[name]:,} of {name}" for name, n in ended.items() if n]:
            yield f"Some runs {cause} before the budget was spent: {listed(shares, 12)}."


def _on_failures(report: Report, rows: pd.DataFrame) -> Iterator[str]:
    broke_down = 2 * (rows["diverged"] + rows["failed"]) >= rows["seeds"].clip(lower=1)
    for solver, count in rows["solver"][broke_down].value_counts().head(2).items():
        own = rows[broke_down & (rows["solver"] == solver)]
        how = " or ".join(name for name in ("diverged", "failed") if own[name].any())
        where = f"{count:,} of {(rows['solver'] == solver).sum():,} settings"
        yield f"{report.names.solver(solver)} {how} on at least half the seeds in {where}."


def _why_nothing_is_ranked(report: Report, rows: pd.DataFrame, failure: str) -> str:
    if (rows["note"] != "").all():
        return f"No solver can be judged: {rows['note'].iloc[0]}."
    if not (rows["verdict"] == BEST).any():
        why = f"Nothing is ranked: each solver shown here {failure} with half its seeds or more."
        if (runs := report.results.runs)["status"].isin(["error", "not_applicable"]).all():
            why += f" No run could finish. The first says: {runs['message'].iloc[0].strip()}"
        return why
    if len(methods := report.verdicts.methods) == 1:
        return f"{report.names.solver(methods[0])} is the only solver, so nothing is compared."
    return ""


def _on_leads(
    report: Report, rows: pd.DataFrame, words: tuple[str, str], no_leader: str
) -> Iterator[str]:
    """Yield a line for each problem, or for each solver. `words` are a verb and its object."""
    judged = rows[rows["note"] == ""]
    judged = judged[judged.duplicated("setting", keep=False)]  # Running alone is no win.
    by_setting: dict[str, list[Any]] = {}
    for row in judged.itertuples():
        by_setting.setdefault(row.setting, []).append(row)
    leads = [
        _Lead(
            own[0].problem,
            [report.names.solver(row.solver) for row in own if row.verdict == BEST],
            all(row.verdict != TIED for row in own),
            not any(row.verdict in (TIED, BEHIND) and getattr(row, "ratio", 1) < 1 for row in own),
        )
        for own in by_setting.values()
    ]

    def line(leaders: list[str], count: int, among: list[_Lead]) -> str:
        led = [lead for lead in among if set(leaders) & set(lead.leaders)]
        verb, rest = words if all(lead.has_least for lead in led) else ("rank", "first")
        text = f"{listed(leaders)} {verb + 's' if len(leaders) == 1 else 'each ' + verb} {rest}"
        if len(among) > 1:
            share = "all" if count == len(among) else f"{count:,} of"
            text += f" in {share} {len(among):,} settings".replace("all 2 ", "both ")
        return f"{text}." if any(lead.is_clear for lead in led) else f"{text}, but not clearly."

    problems = dict.fromkeys(lead.problem for lead in leads)
    if len(problems) > _MOST_LINES:
        counts = Counter(solver for lead in leads for solver in lead.leaders)
        yield from (line([solver], n, leads) for solver, n in counts.most_common(_MOST_LINES))
        return
    for problem in problems:
        own_leads = [lead for lead in leads if lead.problem == problem]
        counts = Counter(solver for lead in own_leads for solver in lead.leaders)
        most = max(counts.values(), default=0)
        leaders = [solver for solver, count in counts.items() if count == most]
        if not leaders:
            yield f"On {problem}, {no_leader}."
        elif len(leaders) > 2 and 2 * most <= len(own_leads):
            share = f"{most:,} of {len(own_leads):,} settings"
            yield f"On {problem}, no solver leads in more than {share}."
        else:
            yield f"On {problem}, {line(leaders, most, own_leads)}"


def _on_quick_but_unreliable(report: Report) -> Iterator[str]:
    """The two measures can disagree. Yield the pair in which they do so most."""
    pairs = report.verdicts.pairs
    pairs = pairs.assign(shortfall=pairs["rival_alone"] - pairs["solver_alone"])
    is_quicker = pairs["high"].fillna(pairs["ratio"]) < 1
    pairs = pairs[is_quicker & (pairs["target"] == report.verdicts.main_target)]
    for pair in pairs[pairs["shortfall"] > 0].nlargest(1, "shortfall").itertuples():
        solver, rival = map(report.names.solver, (pair.solver, pair.rival))
        ours, theirs = (pair.solved_by_both + n for n in (pair.solver_alone, pair.rival_alone))
        yield (
            f"{solver} needs {report.cost.less} than {rival} when both reach "
            f"τ = {in_print(pair.target)}. But it gets there less often: in {ours:,} of "
            f"{pair.cases:,} cases, against {theirs:,}."
        )
