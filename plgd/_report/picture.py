"""Pictures of coloured tiles, with a row for each setting. The page and a figure both draw them."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from plgd._report.names import equations, in_print, shortened
from plgd._report.report import Report
from plgd._report.tables.model import number
from plgd._spec.analysis_options import GAP
from plgd._store.results import CellResult
from plgd._store.tables import BEHIND, BEST, TIED, UNSOLVED

# Blue against orange stays distinct for colour-blind readers. The orange deepens with the ratio.
_BEHIND_COLOURS = {2.0: "#fee6ce", 5.0: "#fdc692", 20.0: "#fd9a4e", math.inf: "#f1711b"}
_COLOURS = {BEST: "#1a5fa0", TIED: "#dcebf7", BEHIND: _BEHIND_COLOURS[5.0], UNSOLVED: "#e6e6e6"}
_LONGEST_VALUES = 44
_MOST_LONE_HEADINGS = 12  # Among more problems, one that has a single setting needs only one row.


class Tile(NamedTuple):
    text: str = ""
    verdict: str = ""  # It is empty where the solver was not run.
    ratio: float = math.nan  # Its value over the best one.
    detail: str = ""

    @property
    def colour(self) -> str:
        shades = (colour for most, colour in _BEHIND_COLOURS.items() if self.ratio <= most)
        usual = _COLOURS.get(self.verdict, "#ffffff")
        return next(shades, usual) if self.verdict == BEHIND else usual


class Row(NamedTuple):
    label: str
    target: str  # It is empty in a picture of whole runs.
    tiles: list[Tile]


@dataclass(frozen=True)
class Picture:
    title: str
    columns: list[str]
    groups: dict[str, list[Row]]  # By problem.
    key: list[tuple[Tile, str]]  # An example of each kind of tile in it, with its meaning.
    caption: str

    @property
    def has_targets(self) -> bool:
        return any(row.target for rows in self.groups.values() for row in rows)


def cost_picture(report: Report, target: float | None = None) -> Picture:
    """Show one target, or else each setting's tightest that some solver reached."""
    rows, cost = report.verdicts.methods_by_setting, report.cost
    rows = rows[rows["shown"] if target is None else rows["target"] == target]

    def tile(row: Any) -> Tile:
        detail = f"It reached τ with {row.solved} of {row.seeds} seeds."
        if row.solved:
            detail += f" Those took {cost.amount(row.cost)} {cost.noun} and {row.steps:,.0f} steps."
        if row.verdict != BEST and not math.isnan(row.ratio):
            detail += f" Where both did, that is {number(row.ratio)} times the best solver's cost"
            ends = f" (95% interval: {number(row.low)} to {number(row.high)})"
            detail += "." if math.isnan(row.low) else f"{ends}."
        if row.verdict == UNSOLVED:
            text = f"τ={_short(row.gap_left)}" if row.gap_left < math.inf else "failed"
        else:
            text = cost.amount(row.cost) + _share(row.solved, row.seeds)
        return Tile(text, row.verdict, row.ratio, detail)

    groups = _groups(report, rows, [tile])
    key = _key(
        groups,
        {BEST: "best", TIED: "not clearly behind", BEHIND: "clearly behind; darker is further"},
        {
            "τ=": (Tile("τ=0.2", UNSOLVED), "missed the target, and ended at this τ"),
            "failed": (
                Tile("failed", UNSOLVED),
                "diverged, ended infeasible, crashed or could not start",
            ),
            "/": (Tile("(2/3)"), "only this many seeds reached the target"),
        },
    )
    caption = (
        f"A run reaches the target τ when f − f* ≤ τ·(f(x₀) − f*). A cell has the "
        f"{cost.with_source} to get there, as a geometric mean over the seeds that did. Where half "
        "the seeds or more missed it, the cell has the median τ at which they ended."
    )
    if target is None:
        caption += " Each row has the tightest τ that some solver reached with most seeds."
    return Picture(f"{cost.heading} to reach the target τ", report.methods, groups, key, caption)


def ending_picture(report: Report) -> Picture:
    rows, goal, cost = (
        report.verdicts.methods_by_ending,
        report.results.options.ending_goal,
        report.cost,
    )
    is_gap, least = goal.name == GAP, rows.groupby("setting")["median"].transform("min")
    shown = _short if is_gap else partial(number, spec=".4g")

    def tile(row: Any) -> Tile:
        detail = f"Quartiles: {shown(row.q1)} to {shown(row.q3)}."
        if not math.isnan(row.cost):
            detail += f" The median run took {cost.amount(row.cost)} {cost.noun}."
        detail += f" Of {row.seeds} runs, {row.diverged} diverged and {row.failed} failed."
        finished = row.seeds - row.diverged - row.failed
        text = shown(row.median) + _share(finished, row.seeds)
        if row.verdict == UNSOLVED:
            text = "diverged" if row.diverged > row.failed else "failed"
        return Tile(text, row.verdict, row.ratio if is_gap else math.nan, detail)

    groups = _groups(report, rows.assign(ratio=rows["median"] / least.clip(lower=0)), [tile])
    behind = "clearly behind" + ("; darker is further" if is_gap else "")
    key = _key(
        groups,
        {BEST: goal.direction, TIED: "not clearly behind", BEHIND: behind},
        {
            "diverged": (Tile("diverged", UNSOLVED), "on at least half the seeds"),
            "failed": (Tile("failed", UNSOLVED), "crashed or could not start"),
            "/": (Tile("(2/3)"), "only this many seeds did not diverge or fail"),
        },
    )
    name = "gap f − f*" if is_gap else goal.name
    caption = (
        f"A cell has the {name} at the returned point, as a median over the seeds. A run that "
        "diverged or failed counts as the worst."
    )
    return Picture(f"The {name} at the end of a run", report.methods, groups, key, caption)


def paper_picture(report: Report) -> Picture:
    rows, cells = report.verdicts.comparison, report.results.cells
    rows = rows.assign(cell=rows.index, setting=[cells[i].setting for i in rows.index], note="")
    least = rows.groupby("setting")[["iterations_median", "time_ms_median"]].transform("min")

    summary = report.results.summary
    is_close = (summary["time_ratio_low"] <= 1) & (summary["time_ratio"] > 1)
    is_tied = is_close | ((summary["time_ratio"] == 1) & (summary["time_tied_with"] != ""))

    def tile(row: Any, figure: str, ours: str, printed: str, detail: str) -> Tile:
        ratio = getattr(row, figure) / least[figure][row.cell]
        text = f"{ours}{'*' if row.capped else ''} ({printed})"
        return Tile(text, BEST if ratio == 1 else BEHIND, ratio, detail)

    def iterations(row: Any) -> Tile:
        printed = f"{row.iterations_printed:,.0f}"
        if not math.isnan(row.iterations_corrected):
            printed = f"{row.iterations_corrected:,.0f}†"
        detail = f"Our result {'agrees with' if row.agrees else 'differs from'} the paper's."
        return tile(row, "iterations_median", f"{row.iterations_median:,.0f}", printed, detail)

    def time(row: Any) -> Tile:
        ours, printed = (float(f"{t:.2g}") for t in (row.time_ms_median, row.time_ms_printed))
        detail = "The paper's time is from another computer, and is not judged."
        shown = f"{printed:,g}"
        if not math.isnan(row.iterations_corrected):
            shown, detail = "†", "The paper's time is that of another solve; see the errata."
        found = tile(row, "time_ms_median", f"{ours:,g}", shown, detail)
        return found._replace(verdict=TIED) if is_tied[row.cell] else found

    groups = _groups(report, rows, [iterations, time])
    key = _key(
        groups,
        {
            BEST: "the best method in our runs",
            TIED: "too close to tell apart",
            BEHIND: "worse; darker is further behind",
        },
        {
            "†": (Tile("†"), "misprinted; we show the corrected count, and no time"),
            "*": (Tile("*"), "some runs hit the cap on iterations"),
        },
    )
    columns = [f"{what}\n{name}" for what in ("Iterations", "Time, ms") for name in report.methods]
    caption = (
        "Ours is a median over the seeds, and the paper's is a single run. Counts include x₀. Our "
        "times of the longest runs are extrapolated."
    )
    title = "Iterations and time until each method stops: ours (the paper's)"
    return Picture(title, columns, groups, key, caption)


def _short(gap: float) -> str:
    return number(gap, ".1e" if 0 < abs(gap) < 0.01 else ".2g")


def _share(count: int, seeds: int) -> str:
    return f" ({count}/{seeds})" if count < seeds else ""


def _groups(
    report: Report, rows: pd.DataFrame, measures: list[Callable[[Any], Tile]]
) -> dict[str, list[Row]]:
    """Each of `measures` makes a tile from a row, and gets a column for each solver."""
    cells = report.results.cells
    by_problem: dict[str, dict[str, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for row in rows.itertuples():
        by_problem[cells[row.cell].problem][row.setting][report.method_of(row.cell)] = row

    def tile(row: Any, measure: Callable[[Any], Tile]) -> Tile:
        if row is None:
            return Tile()
        if row.note:
            return Tile("?", UNSOLVED, detail=f"Not judged: {row.note}.")
        found, values = measure(row), shortened(report.values_of(row.cell), _LONGEST_VALUES)
        is_chosen = values and found.text not in ("failed", "diverged")
        return found._replace(text=f"{found.text} at {values}") if is_chosen else found

    groups = defaultdict(list)
    for problem, settings in by_problem.items():
        firsts = [next(iter(by_method.values())) for by_method in settings.values()]
        labels = _row_labels(report, [cells[row.cell] for row in firsts])
        heading = problem
        if len(labels) == 1 and len(by_problem) > _MOST_LONE_HEADINGS:
            heading, labels = "Problems with one setting", [problem]
        for label, first, own in zip(labels, firsts, settings.values(), strict=True):
            tiles = [tile(own.get(m), how) for how in measures for m in report.methods]
            groups[heading].append(Row(label, in_print(getattr(first, "target", "")), tiles))
    return dict(groups)


def _row_labels(report: Report, cells: list[CellResult]) -> list[str]:
    """Name the settings of one problem by what tells them apart."""
    parts = []
    for cell in cells:
        stem, values = report.names.problem_parts(cell)
        is_implied = stem in (cell.problem, cell.spec.problem.name)
        parts.append(("" if is_implied else stem, values, *report.names.noise_parts(cell)))
    shared = set.intersection(*(set(values.items()) for _, values, _, _ in parts))
    labels = []
    for cell, (stem, values, noise, levels) in zip(cells, parts, strict=True):
        own = {name: value for name, value in values.items() if (name, value) not in shared}
        words = [report.names.in_brief(cell, name, value) for name, value in own.items()]
        label = ", ".join(filter(None, [stem, *words, noise, *equations(levels)]))
        labels.append(label or "as configured")
    return labels


def _key(
    groups: dict[str, list[Row]], colours: dict[str, str], marks: dict[str, tuple[Tile, str]]
) -> list[tuple[Tile, str]]:
    """Explain the verdicts' colours and the marks in the text, but only those that occur."""
    tiles = [tile for rows in groups.values() for row in rows for tile in row.tiles]
    verdicts, text = {tile.verdict for tile in tiles}, " ".join(tile.text for tile in tiles)
    marks = marks | {"?": (Tile("?", UNSOLVED), "not judged; the CSV file says why")}
    colours = colours | {"": "not run on this setting"}
    key = [
        (Tile("", verdict), meaning) for verdict, meaning in colours.items() if verdict in verdicts
    ]
    return key + [entry for mark, entry in marks.items() if mark in text]
