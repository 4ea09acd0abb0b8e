"""The picture of who wins where, as rows of coloured tiles. The page and a figure both draw it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from plgd._report.cost_words import CostWords
from plgd._report.names import equations, in_print
from plgd._report.report import Report
from plgd._report.tables.model import NONE, times
from plgd._store.results import CellResult
from plgd._store.tables import BEHIND, BEST, TIED, UNSOLVED

# Blue against orange stays distinct for colour-blind readers. The orange deepens with the ratio.
_BEHIND_COLOURS = {2.0: "#fee6ce", 5.0: "#fdc692", 20.0: "#fd9a4e", math.inf: "#f1711b"}
_CLOSE = 2.0  # A tie with a larger ratio gets another colour, so that it does not look close.


class Tile(NamedTuple):
    text: str = ""
    verdict: str = ""  # It is empty where the solver was not run.
    colour: str = "#ffffff"
    detail: str = ""


class Row(NamedTuple):
    label: str
    target: str
    tiles: list[Tile]


@dataclass(frozen=True)
class Picture:
    solvers: list[str]
    groups: dict[str, list[Row]]  # By problem.
    key: list[tuple[Tile, str]]  # An example of each kind of tile in it, with its meaning.


_BEST_TILE = Tile("120", BEST, "#1a5fa0")
_TIED_TILE = Tile("×1.2", TIED, "#dcebf7")
_UNSURE_TILE = Tile("×9.0", TIED, "#fffbd0")
_BEHIND_TILE = Tile("×3.0", BEHIND, _BEHIND_COLOURS[5.0])
_UNSOLVED_TILE = Tile(NONE, UNSOLVED, "#e6e6e6")


def picture_of(report: Report, target: float | None = None) -> Picture:
    """Show one target, or else each setting's tightest that some solver reached."""
    rows, cells = report.verdicts.by_setting, report.results.cells
    rows = rows[rows["shown"] if target is None else rows["target"] == target]
    by_problem: dict[str, dict[str, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for row in rows.itertuples():
        by_problem[row.problem][row.setting][cells[row.cell].method] = row

    methods, groups = report.verdicts.methods, {}
    for problem, settings in by_problem.items():
        firsts = [next(iter(by_method.values())) for by_method in settings.values()]
        labels = _row_labels(report, [cells[row.cell] for row in firsts])
        groups[problem] = [
            Row(
                label,
                in_print(first.target),
                [_tile(own[m], report.cost) if m in own else Tile() for m in methods],
            )
            for label, first, own in zip(labels, firsts, settings.values(), strict=True)
        ]
    tiles = [tile for group in groups.values() for row in group for tile in row.tiles]
    return Picture(
        [report.names.solver(method) for method in methods],
        groups,
        _key(tiles, report.cost),
    )


def _row_labels(report: Report, cells: list[CellResult]) -> list[str]:
    """Name the settings of one problem by what tells them apart."""
    parts = []
    for cell in cells:
        (stem, values), (noise, levels) = (
            report.names.problem_parts(cell),
            report.names.noise_parts(cell),
        )
        is_implied = stem in (cell.problem, cell.spec.problem.name)
        parts.append(("" if is_implied else stem, values, noise, levels))
    shared = set.intersection(*(set(values.items()) for _, values, _, _ in parts))
    labels = []
    for stem, values, noise, levels in parts:
        own = {name: value for name, value in values.items() if (name, value) not in shared}
        words = [report.names.in_brief(cell, name, value) for name, value in own.items()]
        label = ", ".join(filter(None, [stem, *words, noise, *equations(levels)]))
        labels.append(label or "defaults")
    return labels


def _tile(row: Any, cost: CostWords) -> Tile:
    if row.note:
        return _UNSOLVED_TILE._replace(text="?", detail=f"Not judged: {row.note}.")
    reached = f"It reached the target with {row.solved} of {row.seeds} seeds."
    if row.verdict == UNSOLVED:
        return _UNSOLVED_TILE._replace(detail=reached)
    mark = "*" if row.solved < row.seeds else ""
    amounts = {
        "Calls": f"{row.calls:,.0f}",
        "Steps": f"{row.steps:,.0f}",
        cost.heading: cost.amount(row.cost),
    }
    detail = "".join(f"{name}: {amount}. " for name, amount in amounts.items()) + reached
    if row.verdict == BEST:
        return _BEST_TILE._replace(text=f"{cost.amount(row.cost)}{mark}", detail=detail)
    if not math.isnan(row.low):
        detail += f" The 95% interval of its ratio is {row.low:.3g} to {row.high:.3g}."
    colour = next(colour for most, colour in _BEHIND_COLOURS.items() if row.ratio < most)
    if row.verdict == TIED:
        colour = (_TIED_TILE if row.ratio < _CLOSE else _UNSURE_TILE).colour
    return Tile(f"×{times(row.ratio)}{mark}", row.verdict, colour, detail)


def _key(tiles: list[Tile], cost: CostWords) -> list[tuple[Tile, str]]:
    verdicts, texts = {tile.verdict for tile in tiles}, {tile.text for tile in tiles}
    colours, is_marked = {tile.colour for tile in tiles}, any("*" in text for text in texts)
    entries = [
        (_BEST_TILE, cost.least, BEST in verdicts),
        (_BEHIND_TILE, "times that, clearly more; darker is further behind", BEHIND in verdicts),
        (_TIED_TILE, "not clearly more", _TIED_TILE.colour in colours),
        (
            _UNSURE_TILE,
            "more, but the seeds scatter too much to be sure",
            _UNSURE_TILE.colour in colours,
        ),
        (_UNSOLVED_TILE, "missed τ with half the seeds or more", NONE in texts),
        (
            Tile("*"),
            "some seeds missed τ",
            is_marked,
        ),
        (_UNSOLVED_TILE._replace(text="?"), "not judged; by_setting.csv says why", "?" in texts),
        (Tile(), "not run on this setting", "" in verdicts),
    ]
    return [(tile, meaning) for tile, meaning, occurs in entries if occurs]
