"""The standings, the pairs and the tuning, with the notes that say how they were judged."""

from collections import Counter

import pandas as pd

from plgd._analysis.verdicts import ROUNDING, Verdicts, over_best_column, solved_column
from plgd._report.names import in_print
from plgd._report.tables.model import NONE, Table, number, percent, with_interval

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


def yardstick_note(verdicts: Verdicts) -> str:
    results = verdicts.results
    sources = {cell["columns"]["instance"]: cell["f_star_from"] for cell in results.cells}
    counts = Counter(filter(None, sources.values()))
    where = " and ".join(f"{_SOURCES[source]} for {n:,}" for source, n in counts.items())
    weights = results.options.value_weight, results.options.gradient_weight
    value, gradient = (w if isinstance(w, str) else f"{w:g}" for w in weights)
    return (
        "A run reaches τ at its first point with f − f* ≤ τ·(f(x₀) − f*). "
        + f"A value counts as {value} and a gradient as {gradient} calls. " * (weights != (1, 1))
        + f"f* {where} of the {len(sources):,} problems. " * bool(where)
        + "A case is a setting with a seed, and ranges are 95% intervals."
    )


def common_ground_note(verdicts: Verdicts) -> str:
    common = verdicts.common
    present = set(common["method"])
    absent = [method for method in verdicts.methods if method not in present]
    settings, total = common["setting"].nunique(), verdicts.runs["setting"].nunique()
    unranked = int(common["cell"].isin(verdicts.results.cells_without_a_gap).sum())
    cases, unranked = (count // max(len(present), 1) for count in (len(common), unranked))
    return (
        f"Over the {cases:,} cases that all of them were given"
        + f", on {settings:,} of the {total:,} settings" * (settings < total)
        + "."
        + f" Gaps leave out the {unranked:,} that have none to close." * bool(unranked)
        + f" Only the pairs compare the solvers that ran other settings: {', '.join(absent)}."
        * bool(absent)
    )


def standings_table(verdicts: Verdicts) -> Table:
    targets, data = verdicts.targets, verdicts.standings
    header = [("", "Solver")]
    header += [(g, in_print(t)) for g in ("Reached τ", "Calls ÷ best at τ") for t in targets]
    header += [("Gap left", "median"), ("Gap left", "worst"), ("Stops", "honest")]
    rows = [
        [
            verdicts.results.names.in_text(row["solver"]),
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
    return Table("standings", title, header, rows, 1, [common_ground_note(verdicts), note], data)


def endings_table(verdicts: Verdicts) -> Table:
    data = verdicts.endings
    titles = {
        "near_best": "Near the best",
        "stopped": "Claimed success",
        "stopped_far": "Claimed it, far from the best",
        "at_floor": "‖∇f‖ ≤ 3Δ",
    }
    rows = [
        [
            verdicts.results.names.in_text(row["solver"]),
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


def pairs_table(verdicts: Verdicts) -> Table:
    """Each pair once, with the cheaper solver first."""
    pairs = verdicts.pairs[verdicts.pairs["cases"] > 0]
    in_order = pairs["solver"].map(verdicts.methods.index) < pairs["rival"].map(
        verdicts.methods.index
    )
    even = ~((pairs["ratio"] - 1).abs() > ROUNDING)
    pairs = pairs[(even & in_order) | (~even & (pairs["ratio"] < 1))]
    words = {"fewer": "fewer calls", "unclear": "not told apart"}
    counts = ("solved_by_both", "solver_alone", "rival_alone", "solved_by_neither")
    rows = [
        [
            in_print(row["target"]),
            *(verdicts.results.names.in_text(row[who]) for who in ("solver", "rival")),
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


def tuning_table(verdicts: Verdicts) -> Table:
    data: pd.DataFrame = verdicts.tuning
    rows = [
        [row["solver"], percent(row["solved"]), number(row["calls"]), "chosen" * row["chosen"]]
        for row in data.to_dict("records")
    ]
    header = [("", title) for title in ("Solver", "Targets reached", "Calls", "Verdict")]
    note = "On the tuning seeds. Calls are a geometric mean over the targets that were reached."
    return Table("", "The variants that were tried", header, rows, 1, [note], data)
