"""The pictures of coloured tiles, for print."""

import math
import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from plgd._core.errors import InputError
from plgd._report.figures.canvas import MOST_HEIGHT, Drawn, FigureRequest
from plgd._report.figures.theme import StyledFigure
from plgd._report.names import shortened
from plgd._report.picture import Picture, Row, Tile, cost_picture, ending_picture, paper_picture
from plgd._report.warnings import partial_note
from plgd._store.tables import BEST

# Lengths are in inches. A character is about this wide for each point of its font's size.
_ROW, _MARGIN, _CHARACTER = 0.155, 0.06, 0.0084
_LARGEST_POINTS, _SMALLEST_POINTS = 7.5, 5.0
_TILE_CHARACTERS, _TARGET_CHARACTERS, _MOST_HEADER_LINES = 8, 7, 7
_UPRIGHT_CHARACTERS = 16


def by_setting(request: FigureRequest) -> Drawn:
    return _draw(request, cost_picture(request.report))


def by_ending(request: FigureRequest) -> Drawn:
    return _draw(request, ending_picture(request.report))


def whole_runs(request: FigureRequest) -> Drawn:
    return _draw(request, paper_picture(request.report))


def _draw(request: FigureRequest, picture: Picture) -> Drawn:
    if request.axes:
        raise InputError("this figure is a whole page, and cannot be drawn into ax")
    width = request.width - 2 * _MARGIN
    lines: list[str | Row] = []
    for problem, rows in picture.groups.items():
        lines += [problem, *rows]
    rows = [line for line in lines if isinstance(line, Row)]
    target_characters = _TARGET_CHARACTERS if picture.has_targets else 1
    left_characters = min(max(len(row.label) for row in rows), 36) + 2 + target_characters
    tile_characters = max(_TILE_CHARACTERS, *(len(t.text) for row in rows for t in row.tiles))
    characters = left_characters + tile_characters * len(picture.columns)
    points = min(max(width / characters / _CHARACTER, _SMALLEST_POINTS), _LARGEST_POINTS)
    character = points * _CHARACTER
    left = min(left_characters * character, 0.5 * width)
    # Solvers that do not fit across go on further pages, as settings do that do not fit down.
    across = max(int((width - left) / (tile_characters * character) + 1e-9), 1)
    title = textwrap.wrap(picture.title, int(width / character / 1.15))
    key = _key_lines(picture.key, width, character)
    down = int((MOST_HEIGHT - 2 * _MARGIN) / _ROW) - _MOST_HEADER_LINES - len(key) - len(title) - 1
    blocks = math.ceil(len(picture.columns) / across)
    pages = math.ceil(len(lines) / down) * blocks
    if not 1 <= request.page <= pages:
        raise InputError(f"page must be from 1 to {pages}, not {request.page}")
    row_block, column_block = divmod(request.page - 1, blocks)
    first_line, columns = (
        row_block * down,
        slice(column_block * across, (column_block + 1) * across),
    )
    shown = lines[first_line:][:down]
    if isinstance(shown[0], Row):  # The page starts within a problem, so its name is repeated.
        shown = [next(line for line in lines[first_line::-1] if isinstance(line, str)), *shown]

    widest = max(1.3, (tile_characters + 2) * character)
    tile_width = min((width - left) / len(picture.columns[columns]), widest)
    fits = int(tile_width / character / 0.9)
    headers, rotation = _headers(picture.columns[columns], fits)
    longest = max(len(line) for header in headers for line in header)
    top = (longest + 1) * character if rotation else _ROW * max(map(len, headers))
    top += _ROW * (len(title) + 0.3)
    height = top + _ROW * (len(shown) + len(key) + 0.5)
    figure = StyledFigure((request.width, min(height + 2 * _MARGIN, MOST_HEIGHT)))
    axes = figure.add_axes((_MARGIN / request.width, 0, width / request.width, 1), frameon=False)
    axes.set(xlim=(0, width), ylim=(height + _MARGIN, -_MARGIN), xticks=[], yticks=[])
    sheet = _Sheet(axes, points)

    target_x = left - _TARGET_CHARACTERS * character / 2
    sheet.text(0, 0, "\n".join(title), weight="bold", va="top")
    sheet.text(target_x, top - _ROW / 2, "τ" if picture.has_targets else "", ha="center")
    style = {"ha": "center", "va": "bottom", "size": 0.9 * points, "rotation": rotation}
    for column, header in enumerate(headers):
        sheet.text(left + (column + 0.5) * tile_width, top - 0.02, "\n".join(header), **style)
    for index, line in enumerate(shown):
        y = top + (index + 0.5) * _ROW
        if isinstance(line, str):
            sheet.text(0, y, shortened(line, int(width / character) - 8), weight="bold")
            continue
        sheet.text(character, y, shortened(line.label, int(left / character) - target_characters))
        sheet.text(target_x, y, line.target, ha="center")
        for column, tile in enumerate(line.tiles[columns]):
            sheet.tile(left + column * tile_width, y, tile_width, tile)
    for index, entries in enumerate(key):
        y = top + (len(shown) + index + 1) * _ROW
        for x, tile, meaning in entries:
            sheet.tile(x, y, _example_characters(tile) * character, tile)
            sheet.text(x + (_example_characters(tile) + 0.5) * character, y, meaning)
    sheet.finish()
    notes = [
        f"{picture.title}. {picture.caption}",
        partial_note(request.report.results),
        f"Page {request.page} of {pages}." if pages > 1 else "",
    ]
    return Drawn(figure, " ".join(filter(None, notes)), pages)


def _headers(names: list[str], fits: int) -> tuple[list[list[str]], int]:
    """Return each name's lines, and their angle. They stand upright if a word would be broken."""
    wrap = textwrap.TextWrapper(fits, break_long_words=False).wrap
    headers = [[line for part in name.splitlines() for line in wrap(part)] for name in names]
    if all(0 < len(lines) <= 3 and max(map(len, lines)) <= fits for lines in headers):
        return headers, 0
    most = _UPRIGHT_CHARACTERS
    return [textwrap.wrap(shortened(name, 2 * most - 6), most) or [""] for name in names], 90


def _example_characters(tile: Tile) -> int:
    return max(len(tile.text) + 1, 3)


def _key_lines(
    key: list[tuple[Tile, str]], width: float, character: float
) -> list[list[tuple[float, Tile, str]]]:
    """Return the key's entries line by line, each with its distance from the left."""
    lines: list[list[tuple[float, Tile, str]]] = [[]]
    x = 0.0
    for tile, meaning in key:
        length = (_example_characters(tile) + 2 + 0.9 * len(meaning)) * character
        if x + length > width and lines[-1]:
            lines.append([])
            x = 0.0
        lines[-1].append((x, tile, meaning))
        x += length
    return lines


class _Sheet:
    """Draws text and tiles on axes whose units are inches. The tiles are one artist, for speed."""

    def __init__(self, axes: Axes, points: float) -> None:
        self._axes, self._points = axes, points
        self._corners: list[list[tuple[float, float]]] = []
        self._colours: list[str] = []

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        defaults: dict[str, Any] = {"size": self._points, "va": "center", "color": "0.1"}
        self._axes.text(x, y, text, parse_math=False, **defaults | style)

    def tile(self, x: float, y: float, width: float, tile: Tile) -> None:
        top, bottom, right = y - 0.46 * _ROW, y + 0.46 * _ROW, x + width - 0.015
        self._corners.append([(x, top), (right, top), (right, bottom), (x, bottom)])
        self._colours.append(tile.colour)
        if tile.text:
            colour = "white" if tile.verdict == BEST else "0.1"
            self.text((x + right) / 2, y, tile.text, ha="center", color=colour)

    def finish(self) -> None:
        tiles = PolyCollection(
            self._corners, facecolors=self._colours, edgecolors="0.88", linewidths=0.3
        )
        self._axes.add_collection(tiles, autolim=False)
