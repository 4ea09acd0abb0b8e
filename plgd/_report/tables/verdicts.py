"""The standings, the pairs and the tuning, with the notes that say how they were judged."""

import itertools
from collections import Counter
from dataclasses import replace

import pandas as pd

from plgd._report.names import in_print
from plgd._report.report import Report
from plgd._report.tables.model import (
    NONE,
    Columns,
    Table,
    column,
    grouped_by,
    number,
    percent,
    table_of,
    with_interval,
)
from plgd._store.tables import NEGLIGIBLE_GAPS, at_threshold, over_best_column, solved_column

_MOST_PAIRS = 100  # A grid of 50 variants has thousands, which only the CSV file can hold.
_SOURCES = {
    "given": "is given",
    "reference": "comes from a reference solve",
    "unbounded": "does not exist",
    "runs": "is the least value of any run",
}


def measure_note(report: Report) -> str:
    """Say how calls are weighted, and where f* comes from."""
    results, notes = report.results, []
    if (weights := (results.options.value_weight, results.options.gradient_weight)) != (1, 1):
        value, gradient = (w if isinstance(w, str) else f"{w:g}" for w in weights)
        notes.append(f"A value counts as {value} and a gradient as {gradient} calls.")
    sources = {cell.labels.problem: cell.f_star_from for cell in results.cells}
    if counts := Counter(filter(None, sources.values())):
        where = " and ".join(f"{_SOURCES[source]} for {n:,}" for source, n in counts.items())
        notes.append(
            f"f* {_SOURCES[min(counts)]}."
            if max(counts.values()) == len(sources)
            else f"f* {where} of the {len(sources):,} variants of the problems."
        )
    return " ".join(notes)


def common_cases_note(report: Report) -> str:
    verdicts = report.verdicts
    note = (
        f"Over the {verdicts.common_cases:,} cases that all of them were given, on "
        f"{verdicts.common_settings:,} of the {report.summary['setting'].nunique():,} settings."
    )
    if others := ", ".join(verdicts.other_methods):
        note += f" Only the pairs compare the solvers that ran other settings: {others}."
    return note


def _solver(report: Report) -> Columns:
    return {"Solver": column("solver", report.names.solver)}


def standings_table(report: Report) -> Table:
    targets, cost = report.results.options.targets, report.cost
    columns = {f"Reached τ|{in_print(t)}": column(solved_column(t), percent) for t in targets}
    for t in targets:
        columns[f"{cost.heading} ÷ best at τ|{in_print(t)}"] = column(
            over_best_column(t, cost.name)
        )
    columns["Gap left|median"] = lambda row: number(row["gap_left_median"], ".1e")
    columns["Gap left|worst"] = lambda row: number(row["gap_left_max"], ".1e")
    columns["Stops|correct"] = lambda row: (
        f"{judged - row['broke_promise']}/{judged}" if (judged := row["stops_judged"]) else NONE
    )
    note = (
        "Reached τ: the share of the cases in which it cut f − f* to τ times its first value. "
        f"{cost.heading} ÷ best: its {cost.with_source} to get there over the cheapest solver's, "
        "as a geometric mean over the cases that it solved. Gap left: the share of the first f − "
        "f* at the point that it returned."
    )
    if report.verdicts.standings["stops_judged"].any():
        note += " Correct stops: those at which the true ‖∇f‖ was as small as the solver promises."
    title = "Cost, final gap and correct stops"
    data, cases = report.verdicts.standings, common_cases_note(report)
    return table_of("standings", title, data, _solver(report), columns, cases, note)


def endings_table(report: Report) -> Table:
    groups = {"near_best": "Near the best, by limit", "stopped_far": "False success, by limit"}
    columns = {"Calls": column("calls")}
    for (name, group), gap in itertools.product(groups.items(), NEGLIGIBLE_GAPS):
        if report.has_stops or name == "near_best":
            columns[f"{group}|{in_print(gap)}"] = column(at_threshold(name, gap), percent)
    note = (
        "Calls: a geometric mean over whole runs, failed ones too. The others are shares of the "
        "runs. Near the best: the returned f − f* is within 10 times the least that any solver "
        "returned on that case, or is below the limit times its first value. That limit is a "
        "choice, so three are shown."
    )
    if report.has_stops:
        columns["Claimed success"] = column("stopped", percent)
        note += " False success: the solver claimed success, but was not near the best."
    if report.has_noise_floor:
        columns["At noise floor"] = column("at_floor", percent)
        note += " At noise floor: ‖∇f‖ is within 3 times the gradient's error Δ."
    title = "Where the runs ended, and after how many calls"
    return table_of("endings", title, report.verdicts.endings, _solver(report), columns, note)


def _pairs(report: Report, pairs: pd.DataFrame) -> tuple[pd.DataFrame, Columns, Columns]:
    """Return each pair once, with the solver first that is ahead, or else that won more cases."""
    position = {name: k for k, name in enumerate(pairs["solver"].unique())}
    in_order = pairs["solver"].map(position) < pairs["rival"].map(position)
    leans = (pairs["wins"] > pairs["losses"]) | ((pairs["wins"] == pairs["losses"]) & in_order)
    is_first = (pairs["verdict"] == "fewer") | ((pairs["verdict"] == "unclear") & leans)
    keys = _solver(report) | {"Rival": column("rival", report.names.solver)}
    columns: Columns = {"Verdict": lambda r: "ahead" if r["verdict"] == "fewer" else "not clear"}
    for title, name in {"all": "cases", "won": "wins", "lost": "losses"}.items():
        columns[f"Cases|{title}"] = column(name)
    return pairs[is_first & (pairs["cases"] > 0)], keys, columns


def pairs_table(report: Report) -> Table:
    pairs, keys, columns = _pairs(report, report.verdicts.pairs)
    ratio = f"{report.cost.heading} ÷ rival's"
    columns["Solved by|solver"] = lambda row: number(row["solved_by_both"] + row["solver_alone"])
    columns["Solved by|rival"] = lambda row: number(row["solved_by_both"] + row["rival_alone"])
    note = (
        f"A case is won by reaching τ for less, or alone. {ratio}: a geometric mean over the cases "
        "that both solved, in which each problem counts once. In brackets is its 95% interval, "
        "corrected for the number of rivals. Ahead: Wilcoxon's signed-rank test finds a clear "
        "lead over the problems and seeds, or the t-test if those are too few. The cases won and "
        "the ratio can disagree, since only the ratio weighs how far apart the costs are."
    )
    keys, columns = {"τ": column("target", in_print)} | keys, columns | {ratio: with_interval}
    notes = [note]
    if len(pairs) > _MOST_PAIRS:
        notes.append(
            f"These are the first {_MOST_PAIRS:,} of {len(pairs):,}. The CSV has them all."
        )
    table = table_of(
        "pairs", "Each pair of solvers", pairs.head(_MOST_PAIRS), keys, columns, *notes
    )
    return replace(table, data=pairs)


def ending_pairs_table(report: Report) -> Table:
    title, note = "Each pair, by how the runs ended", "A case is won by the run that ended better."
    return table_of("", title, *_pairs(report, report.verdicts.ending_pairs), note)


def tuning_table(report: Report) -> Table:
    data = report.verdicts.tuning
    columns = {"Targets reached": column("solved", percent), report.cost.heading: column("cost")}
    note = "On the tuning seeds. The cost is a geometric mean over the targets that were reached."
    if data["metric"].notna().any():
        columns["Final value"] = lambda row: number(row["metric"], ".4g")
        note += " Final value: the mean of what it was tuned for, at the returned points."
    columns["Verdict"] = lambda r: "chosen" * r["chosen"] + ", at the grid's edge" * bool(r["edge"])
    keys = _solver(report)
    if data["setting"].any():
        keys = {
            "Setting": column("setting", lambda s: report.names.setting(s) if s else "all")
        } | keys
    return table_of(
        "", "The variants that were tried", grouped_by(data, "setting"), keys, columns, note
    )
