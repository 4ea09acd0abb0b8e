"""The standings, the pairs and the tuning, with the notes that say how they were judged."""

from collections import Counter

import pandas as pd

from plgd._report.names import in_print
from plgd._report.report import Report
from plgd._report.tables.model import NONE, Table, applicable, number, percent, with_interval
from plgd._store.tables import NEGLIGIBLE_GAPS, at_threshold, over_best_column, solved_column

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
        notes.append(f"f* {where} of the {len(sources):,} variants of the problems.")
    return " ".join(notes)


def common_cases_note(report: Report) -> str:
    cases = report.verdicts.common_cases
    note = f"Over the {cases.count:,} cases that all of them were given"
    if cases.settings < cases.all_settings:
        note += f", on {cases.settings:,} of the {cases.all_settings:,} settings"
    note += "."
    if cases.without_target:
        note += f" Gaps leave out the {cases.without_target:,} that have none to close."
    if others := ", ".join(cases.other_methods):
        note += f" Only the pairs compare the solvers that ran other settings: {others}."
    return note


def standings_table(report: Report) -> Table:
    targets, data = report.results.options.targets, report.verdicts.standings
    header, cost = [("", "Solver")], report.cost
    header += [
        (g, in_print(t)) for g in ("Reached τ", f"{cost.heading} ÷ best at τ") for t in targets
    ]
    header += [("Gap left", "median"), ("Gap left", "worst"), ("Stops", "correct")]
    rows = [
        [
            report.names.solver(row["solver"]),
            *(percent(row[solved_column(target)]) for target in targets),
            *(number(row[over_best_column(target, cost.name)]) for target in targets),
            *(number(row[name], ".1e") for name in ("gap_left_median", "gap_left_max")),
            f"{row['stops_judged'] - row['broke_promise']}/{row['stops_judged']}"
            if row["stops_judged"]
            else NONE,
        ]
        for row in data.to_dict("records")
    ]
    note = (
        "Reached τ: the share of the cases in which it cut f − f* to τ times its first value. "
        f"{cost.heading} ÷ best: its {cost.with_source} to get there over the cheapest solver's, "
        "as a geometric mean over the cases that it solved. Gap left: the share of the first f − "
        "f* at the point that it returned. Correct stops: of the stops by a rule on the gradient, "
        "those at which the true ‖∇f‖ was as small as the rule implies."
    )
    title = "Cost, final gap and correct stops"
    return Table("standings", title, header, rows, 1, [common_cases_note(report), note], data)


def endings_table(report: Report) -> Table:
    data = report.verdicts.endings
    groups = {"near_best": "Near the best, by limit", "stopped_far": "False success, by limit"}
    columns = {
        at_threshold(name, gap): (group, in_print(gap))
        for name, group in groups.items()
        for gap in NEGLIGIBLE_GAPS
    }
    columns["stopped"] = ("", "Claimed success")
    note = (
        "Calls: a geometric mean over whole runs, failed ones too. The others are shares of the "
        "runs. Near the best: the returned f − f* is within 10 times the least that any solver "
        "returned on that case, or is below the limit times its first value. That limit is a "
        "choice, so three are shown. False success: the solver claimed success, but was not near "
        "the best."
    )
    if report.has_noise_floor:
        columns["at_floor"] = ("", "At noise floor")
        note += " At noise floor: ‖∇f‖ is within 3 times the gradient's error Δ."
    rows = [
        [
            report.names.solver(row["solver"]),
            number(row["calls"]),
            *(percent(row[name]) for name in columns),
        ]
        for row in data.to_dict("records")
    ]
    header = [("", "Solver"), ("", "Calls"), *columns.values()]
    return Table(
        "endings", "Where the runs ended, and after how many calls", header, rows, 1, [note], data
    )


def each_pair_once(report: Report, pairs: pd.DataFrame) -> pd.DataFrame:
    """Keep the row whose solver is ahead, or else has won more cases."""
    position = report.verdicts.methods.index
    in_order = pairs["solver"].map(position) < pairs["rival"].map(position)
    leans = (pairs["wins"] > pairs["losses"]) | ((pairs["wins"] == pairs["losses"]) & in_order)
    is_first = (pairs["verdict"] == "fewer") | ((pairs["verdict"] == "unclear") & leans)
    return pairs[is_first & (pairs["cases"] > 0)]


def pairs_table(report: Report) -> Table:
    pairs = each_pair_once(report, report.verdicts.pairs)
    ratio = f"{report.cost.heading} ÷ rival's"
    rows = [
        [
            in_print(row["target"]),
            *(report.names.solver(row[who]) for who in ("solver", "rival")),
            "ahead" if row["verdict"] == "fewer" else "not clear",
            with_interval(row),
            *(f"{row[name]:,}" for name in ("cases", "wins", "losses")),
            *(f"{row['solved_by_both'] + row[name]:,}" for name in ("solver_alone", "rival_alone")),
        ]
        for row in pairs.to_dict("records")
    ]
    header = [("", title) for title in ("τ", "Solver", "Rival", "Verdict", ratio)]
    header += [("Cases", title) for title in ("all", "won", "lost")]
    header += [("Solved by", who) for who in ("solver", "rival")]
    note = (
        f"{ratio}: a geometric mean over the cases that both solved, in which each problem counts "
        "once. In brackets is its 95% interval, corrected for the number of rivals. A case is won "
        "by reaching τ for less, or alone. Ahead: a paired t-test or a sign test finds a clear "
        "lead, and the solver does not solve clearly fewer cases. So it may be ahead by the cases "
        "that it won, even where the interval is wide."
    )
    return Table("pairs", "Each pair of solvers", header, rows, 3, [note], pairs)


def tuning_table(report: Report) -> Table:
    data = report.verdicts.tuning
    has_metric = data["metric"].notna().any()
    rows = [
        [
            *(row["solver"], percent(row["solved"]), number(row["cost"])),
            *([number(row["metric"], ".4g")] if has_metric else []),
            "chosen" if row["chosen"] else "",
        ]
        for row in data.to_dict("records")
    ]
    titles = {
        "Solver": True,
        "Targets reached": True,
        report.cost.heading: True,
        "Final value": has_metric,
    }
    header = [("", title) for title in (*applicable(titles), "Verdict")]
    note = "On the tuning seeds. The cost is a geometric mean over the targets that were reached."
    if has_metric:
        note += " Final value: the mean of what it was tuned for, at the returned points."
    return Table("", "The variants that were tried", header, rows, 1, [note], data)
