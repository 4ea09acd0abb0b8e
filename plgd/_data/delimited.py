"""CSV and its relatives: finds the delimiter and the header, and splits the cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plgd._core.errors import InputError
from plgd._core.limits import check_matrix
from plgd._data.table import Table, folded

_DELIMITERS = ("\t", ";", ",", "|", " ")
_LINES_SEARCHED = 200
_CELLS_PER_CHUNK = 500_000
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")

Row = tuple[int, list[str]]


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, with the line that each starts on."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line}: {error}; look for a quote that is never closed") from None


def _width(cells: list[str]) -> int:
    """Without the empty cells that spreadsheets leave at the end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def _numbers_in(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in cells)


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    above: list[Row]
    first: Row  # the header, or the first row of data if there is none
    has_header: bool
    score: tuple[float, ...]


def _layout(head: str, delimiter: str, label: str) -> _Layout | None:
    try:
        rows = list(_rows(head, delimiter))
    except InputError:
        return None
    widths = [_width(cells) for _, cells in rows]
    if not rows or max(widths) < 2:
        return None
    # The data are the widest rows that hold numbers; a title is narrower, or holds none.
    with_numbers = [w for w, (_, cells) in zip(widths, rows, strict=True) if _numbers_in(cells)]
    usual = max(with_numbers or widths, key=lambda w: ((with_numbers or widths).count(w), w))
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    wide = [i for i, w in enumerate(widths) if w >= max(usual, 2) and 2 * filled[i] >= w]
    named = [
        i
        for i, (_, cells) in enumerate(rows)
        if label and widths[i] > 1 and folded(label) in map(folded, cells)
    ]
    if label.isdecimal():  # a row of data may hold that number too
        named = [i for i in named if i == next(iter(wide), 0) and _is_header(rows, i)]
    start = next((i for i in named if i in wide), next(iter(named or wide), 0))
    consistent = widths[start:].count(widths[start]) / len(widths[start:])
    score = (bool(named), delimiter != " ", bool(with_numbers) and usual > 1, round(consistent, 1))
    return _Layout(
        delimiter, rows[:start], rows[start], bool(named) or _is_header(rows, start), score
    )


def _is_header(rows: list[Row], index: int) -> bool:
    cells, below = rows[index][1], rows[index + 1 : index + 6]
    counted_by_pandas = [c.strip() for c in cells if c.strip()] == list(
        map(str, range(_width(cells)))
    )
    return counted_by_pandas or all(_numbers_in(cells) < _numbers_in(row) for _, row in below[:1])


def read_delimited(text: str, label: str) -> Table:
    delimiters: tuple[str, ...] = _DELIMITERS
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's own hint
        delimiters, text = (declared[1],), "\n" + text[declared.end() :]
    first_lines = itertools.islice(re.finditer(r"\S.*", text), _LINES_SEARCHED)
    head = text[: max((line.end() for line in first_lines), default=0)]
    layouts = [found for d in delimiters if (found := _layout(head, d, label))]
    if not layouts:
        raise InputError("found no table: it needs a column to predict and at least one other")
    layout = max(layouts, key=lambda found: found.score)

    first_line, first_cells = layout.first
    width = _width(first_cells)
    notes = []
    for line, cells in layout.above:
        if _width(cells) >= width - 1 and _numbers_in(cells) >= max(width - 1, 2):
            raise InputError(
                f"row {line} looks like data, but is above the header in row {first_line}"
            )
        notes.append(f"row {line} is above the table, and was skipped: {cells[0].strip()[:60]!r}")
    names = [c.strip() for c in first_cells[:width]] if layout.has_header else [""] * width
    body = itertools.islice(
        _rows(text, layout.delimiter), len(layout.above) + layout.has_header, None
    )
    columns, lines = _columns(body, width, notes)
    return Table(names, columns, lines, layout.delimiter, notes)


def _columns(
    body: Iterator[Row], width: int, notes: list[str]
) -> tuple[list[pa.Array], np.ndarray]:
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    lines: list[int] = []
    while batch := list(itertools.islice(body, max(1, _CELLS_PER_CHUNK // width))):
        rows = []
        for line, cells in batch:
            if cells[0].startswith("# ") and not _numbers_in(cells[1:]):
                notes.append(f"row {line} is a comment, and was skipped")
                continue
            if len(cells) != width:
                if _width(cells) > width:
                    raise InputError(
                        f"row {line}, column {width + 1}: the row has {_width(cells)} cells, but "
                        f"the table has {width} columns. Quote a cell that holds the delimiter"
                    )
                cells = (cells + [""] * width)[:width]
            rows.append(cells)
            lines.append(line)
        check_matrix(len(lines), width)
        for chunk, column in zip(chunks, zip(*rows, strict=True), strict=False):
            chunk.append(pc.utf8_trim(pa.array(column, pa.large_string()), " \t\n\xa0\u200b\ufeff"))
    if not lines:
        raise InputError("the table has a header but no rows")
    return [pa.concat_arrays(chunk) for chunk in chunks], np.array(lines)
