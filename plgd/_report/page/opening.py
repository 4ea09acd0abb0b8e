"""The three to five sentences that open the report, on who wins where and by how much."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from plgd._report.names import in_print, listed
from plgd._report.report import Report
from plgd._report.tables.model import times
from plgd._store.tables import BEST

_FEWEST_SENTENCES, _MOST_SENTENCES, _MOST_LEADERS = 3, 5, 3
_FAR_BEHIND = 3.0  # The dearest solver is named if it is this far behind the next best.


def opening_sentences(report: Report) -> list[str]:
    if all(cell.lacks_cost for cell in report.results.cells):
        return [f"Nothing is ranked, because no run was charged the cost {report.cost.name}."]
    others = list(_on_rough_answers(report))
    sentences = [*_on_leaders(report, min(_MOST_SENTENCES - len(others), _MOST_LEADERS)), *others]
    return [*sentences, *_on_the_whole(report)][: max(len(sentences), _FEWEST_SENTENCES)]


def _span(ratios: pd.Series) -> str:
    return " to ".join(dict.fromkeys(map(times, (ratios.min(), ratios.max()))))


def _settings(count: int) -> str:
    return "1 setting" if count == 1 else f"{count:,} settings"


def _shown_rows(report: Report) -> pd.DataFrame:
    return report.verdicts.by_setting[report.verdicts.by_setting["shown"]]


def _where(report: Report, leads: pd.DataFrame) -> str:
    """Say on which problems these settings are."""
    sizes = _shown_rows(report).groupby("problem")["setting"].nunique()
    counts = leads.groupby("problem", sort=False).size().sort_values(ascending=False, kind="stable")
    if len(counts) > 2:
        return f"{len(leads):,} of the {sizes.sum():,} settings, in {listed(counts.index, most=5)}"
    places = []
    for problem, count in counts.items():
        if count < sizes[problem]:
            places.append(f"{count:,} of the {sizes[problem]:,} settings of {problem}")
        else:
            places.append(problem if count == 1 else f"every setting of {problem}")
    return listed(places)


def _on_leaders(report: Report, most: int) -> Iterator[str]:
    leads = report.verdicts.leads[report.verdicts.leads["shown"]]
    # Solvers that lead on exactly the same settings share a sentence.
    by_rows = defaultdict(list)
    for leader, own in leads.explode("leaders").groupby("leaders", sort=False):
        by_rows[tuple(own.index)].append(report.names.solver(leader))
    groups = sorted(by_rows.items(), key=lambda group: -len(group[0]))
    for position, (rows, leaders) in enumerate(groups[:most], start=1):
        own = leads.loc[list(rows)]
        text = f"{listed(leaders)} {'needs' if len(leaders) == 1 else 'share'} {report.cost.least}"
        text += f" on {_where(report, own)}"
        if own["target"].nunique() == 1:
            text += f", at τ = {in_print(own['target'].iloc[0])}"
        text += _margins(report, own)
        if position == most and groups[most:]:
            rest = [
                f"{listed(names)} on {len(rows):,} "
                f"({listed(leads.loc[list(rows), 'problem'].value_counts().index)})"
                for rows, names in groups[most:]
            ]
            text += f"; the other leaders are {listed(rest, most=5)}"
        yield f"{text}."


def _margins(report: Report, leads: pd.DataFrame) -> str:
    clear, text = leads["clear"].sum(), ""
    if clear < len(leads):
        text = (
            f" (a clear lead on {_settings(clear)})"
            if clear
            else " (not a clear lead over every rival)"
        )
    margins = leads["margin"].dropna()
    if margins.empty:
        return f"{text}, where no other gets as far" if leads["alone"].all() else text
    text += f", where the next best needs {_span(margins)} times {report.cost.as_much}"
    if leads["alone"].any():
        return f"{text} or does not get as far"
    widest = leads.loc[leads["widest"].idxmax()]
    if widest["widest"] >= _FAR_BEHIND * margins.max():
        text += (
            f" and {report.names.solver(widest['dearest'])} up to {times(widest['widest'])} times"
        )
    return text


def _on_rough_answers(report: Report) -> Iterator[str]:
    """The picture shows tight targets, which favour the solvers that are slow but thorough."""
    leads, loosest = report.verdicts.leads, max(report.results.options.targets)
    tight, rough = (
        leads.loc[rows, "leaders"].explode().value_counts()
        for rows in (leads["shown"], leads["target"] == loosest)
    )
    if len(tight) and len(rough) and rough.iloc[0] > rough.get(tight.index[0], 0):
        yield (
            f"For a rough answer, τ = {in_print(loosest)}, {report.names.solver(rough.index[0])} "
            f"leads most often: on {_settings(rough.iloc[0])}, against "
            f"{rough.get(tight.index[0], 0):,} for {report.names.solver(tight.index[0])}."
        )


def _on_the_whole(report: Report) -> Iterator[str]:
    """Yield plainer facts, for a study in which little stands out."""
    shown = _shown_rows(report)
    settings, best = (
        shown["setting"].nunique(),
        shown[shown["verdict"] == BEST].drop_duplicates("setting"),
    )
    if len(report.verdicts.methods) == 1:
        yield (
            f"{report.names.solver(report.verdicts.methods[0])} is the only solver, so nothing is "
            "compared."
        )
    elif not report.verdicts.leads["shown"].any():
        yield "On no setting can one solver be compared with another."
    if len(best):
        counts = best["target"].value_counts().sort_index()
        reached = listed(
            (f"τ = {in_print(t)} on {_settings(n)}" for t, n in counts.items()), most=12
        )
        yield f"The tightest target reached is {reached}" + (
            f", and none on {settings - len(best):,}." if len(best) < settings else "."
        )
        costs = " to ".join(
            dict.fromkeys(map(report.cost.amount, best["cost"].agg(["min", "max"])))
        )
        yield f"Getting there costs the cheapest solver {costs}, in {report.cost.noun}."
    else:
        yield "No solver is shown to reach a target with more than half of the seeds."
        yield "A larger budget, or looser targets, may tell more."
