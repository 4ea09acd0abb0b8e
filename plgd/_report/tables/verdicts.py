"""The standings, the pairs and the tuning, with the notes that say how they were judged."""

from collections import Counter

from plgd._report.names import in_print
from plgd._report.report import Report
from plgd._report.tables.model import NONE, Table, number, percent, with_interval
from plgd._store.results import ROUNDING
from plgd._store.tables import over_best_column, solved_column

_SOURCES = {
    "given": "is given",
    "reference": "comes from a reference solve",
    "unbounded": "does not exist",
    "runs": "is the least value of any run",
}
PENALTY_NOTE = (
    "A case that only one of the two solved counts as a ratio of 10, or twice the widest ratio "
    "seen between them if that is more. One that neither solved is left out."
)


def measure_note(report: Report) -> str:
    """Say how the cost of reaching a target is measured."""
    results = report.results
    notes = ["A run reaches τ at its first point with f − f* ≤ τ·(f(x₀) − f*)."]
    if (weights := (results.options.value_weight, results.options.gradient_weight)) != (1, 1):
        value, gradient = (w if isinstance(w, str) else f"{w:g}" for w in weights)
        notes.append(f"A value counts as {value} and a gradient as {gradient} calls.")
    sources = {cell.labels.problem: cell.f_star_from for cell in results.cells}
    if counts := Counter(filter(None, sources.values())):
        where = " and ".join(f"{_SOURCES[source]} for {n:,}" for source, n in counts.items())
        notes.append(f"f* {where} of the {len(sources):,} problems.")
    return " ".join([*notes, "A case is a setting with a seed, and ranges are 95% intervals."])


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
    header = [("", "Solver")]
    header += [(g, in_print(t)) for g in ("Reached τ", "Calls ÷ best at τ") for t in targets]
    header += [("Gap left", "median"), ("Gap left", "worst"), ("Stops", "honest")]
    rows = [
        [
            report.names.in_text(row["solver"]),
            *(percent(row[solved_column(target)]) for target in targets),
            *(number(row[over_best_column(target)]) for target in targets),
            *(number(row[name], ".1e") for name in ("gap_left_median", "gap_left_max")),
            f"{row['stops_judged'] - row['broke_promise']}/{row['stops_judged']}"
            if row["stops_judged"]
            else NONE,
        ]
        for row in data.to_dict("records")
    ]
    note = (
        "Calls ÷ best: a geometric mean over the cases that it solved. Gap left: the share of "
        "f(x₀) − f* at the returned point. A run that could not start has solved nothing."
    )
    title = "How fast, how good, and how honest"
    return Table("standings", title, header, rows, 1, [common_cases_note(report), note], data)


def endings_table(report: Report) -> Table:
    data = report.verdicts.endings
    titles = {
        "near_best": "Near the best",
        "stopped": "Claimed success",
        "stopped_far": "Claimed it, far from the best",
        "at_floor": "‖∇f‖ ≤ 3Δ",
    }
    rows = [
        [
            report.names.in_text(row["solver"]),
            number(row["calls"]),
            *(percent(row[name]) for name in titles),
        ]
        for row in data.to_dict("records")
    ]
    header = [("", "Solver"), ("", "Calls"), *(("Share of runs", t) for t in titles.values())]
    note = (
        "Calls: a geometric mean over whole runs, failed ones too. Near the best: the returned "
        "f − f* is within 10 times the least that any solver returned on that case, or below "
        "10⁻⁹ of the first."
    )
    return Table("endings", "Where the runs ended, and at what cost", header, rows, 1, [note], data)


def pairs_table(report: Report) -> Table:
    """Show each pair once, with the cheaper solver first."""
    pairs, position = report.verdicts.pairs, report.verdicts.methods.index
    pairs = pairs[pairs["cases"] > 0]
    in_order = pairs["solver"].map(position) < pairs["rival"].map(position)
    even = ~((pairs["ratio"] - 1).abs() > ROUNDING)
    pairs = pairs[(even & in_order) | (~even & (pairs["ratio"] < 1))]
    words = {"fewer": "fewer calls", "unclear": "not told apart"}
    counts = ("solved_by_both", "solver_alone", "rival_alone", "solved_by_neither")
    rows = [
        [
            in_print(row["target"]),
            *(report.names.in_text(row[who]) for who in ("solver", "rival")),
            *(with_interval(row), words[row["verdict"]]),
            *(f"{row[name]:,}" for name in counts),
        ]
        for row in pairs.to_dict("records")
    ]
    header = [("", title) for title in ("τ", "Solver", "Rival", "Calls ÷ rival's", "Verdict")]
    header += [("Cases solved by", who) for who in ("both", "solver", "rival", "neither")]
    note = (
        "A geometric mean over the cases that both were given, with a 95% paired bootstrap "
        f"interval over problems and seeds. {PENALTY_NOTE}"
    )
    return Table("pairs", "Each pair of solvers", header, rows, 3, [note], pairs)


def tuning_table(report: Report) -> Table:
    data = report.verdicts.tuning
    rows = [
        [
            row["solver"],
            percent(row["solved"]),
            number(row["calls"]),
            "chosen" if row["chosen"] else "",
        ]
        for row in data.to_dict("records")
    ]
    header = [("", title) for title in ("Solver", "Targets reached", "Calls", "Verdict")]
    note = "On the tuning seeds. Calls are a geometric mean over the targets that were reached."
    return Table("", "The variants that were tried", header, rows, 1, [note], data)
