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
from plgd._data.header import is_header, look_like_row_names, numbers_in
from plgd._data.table import Table, folded

_DELIMITERS = ("\t", ";", ",", "|", " ")
_LINES_SEARCHED = 200
_CELLS_PER_CHUNK = 500_000
_ROWS_COMPARED = 50  # with the first, to tell whether that is a header
_NAMES_SHOWN = 5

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


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    above: list[Row]
    first: Row  # the header, or the first row of data if there is none
    has_header: bool | None  # None where it could be either
    has_row_names: bool  # as R writes them: a first column that the header leaves out
    usual_width: int
    score: tuple[float, ...]


def _uncommented(cells: list[str], delimiter: str, width: int) -> list[str]:
    """NumPy writes a header as a comment. A column may also be named #, or "# of children"."""
    if delimiter == " " and cells[0] == "#":
        return cells[1:] if _width(cells) == width + 1 and not numbers_in(cells[1:2]) else cells[:1]
    if re.fullmatch(r"# ?[^\s#]+", cells[0]) and _width(cells) == width:
        return [cells[0][1:].strip(), *cells[1:]]
    return cells


def _trimmed(rows: list[Row]) -> list[list[str]]:
    return [[cell.strip() for cell in cells[: _width(cells)]] for _, cells in rows]


def _is_data(cells: list[str]) -> bool:
    return numbers_in(cells) == sum(bool(cell.strip()) for cell in cells)


def _heads_row_names(rows: list[Row], index: int, width: int) -> bool:
    first, *below = _trimmed(rows[index : index + _ROWS_COMPARED])
    if len(first) != width - 1 or 2 * numbers_in(first) >= len(first) or first[0].startswith("#"):
        return False
    return bool(below) and len(below[0]) == width and look_like_row_names([row[0] for row in below])


def _layout(head: str, delimiter: str, label: str) -> _Layout | None:
    try:
        rows = list(_rows(head, delimiter))
    except InputError:
        return None
    widths = [_width(cells) for _, cells in rows]
    if not rows or max(widths) < 2:
        return None
    # The data are the widest rows that hold numbers; a title is narrower, or holds none.
    with_numbers = [w for w, (_, cells) in zip(widths, rows, strict=True) if numbers_in(cells)]
    usual = max(with_numbers or widths, key=lambda w: ((with_numbers or widths).count(w), w))
    rows = [(line, _uncommented(cells, delimiter, usual)) for line, cells in rows]
    widths = [_width(cells) for _, cells in rows]
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    wide = [i for i, w in enumerate(widths) if w >= max(usual, 2) and 2 * filled[i] >= w]
    named = [
        i
        for i, (_, cells) in enumerate(rows)
        # A row of data may hold a number too.
        if label and not label.isdecimal() and widths[i] > 1
        if folded(label).lstrip("# ") in (folded(cell).lstrip("# ") for cell in cells)
    ]
    start = next((i for i in named if i in wide), next(iter(named or wide), 0))
    # A first row of data with gaps is no title.
    while not named and start and len(rows[start - 1][1]) >= usual and _is_data(rows[start - 1][1]):
        start -= 1
    first, *below = _trimmed(rows[start : start + _ROWS_COMPARED])
    has_header = bool(named) or is_header(first, below, label)
    if has_header is not True and start > 0 and _heads_row_names(rows, start - 1, usual):
        start, has_header = start - 1, True
    has_row_names = bool(has_header) and _heads_row_names(rows, start, usual)
    consistent = widths[start:].count(widths[start] + has_row_names) / len(widths[start:])
    score = (bool(named), delimiter != " ", bool(with_numbers) and usual > 1, round(consistent, 1))
    return _Layout(
        delimiter,
        rows[:start],
        rows[start],
        has_header,
        has_row_names,
        max(usual, widths[start]),
        score,
    )


def _header_note(layout: _Layout, has_header: bool | None) -> str:
    line, cells = layout.first
    shown = ", ".join(repr(cell.strip()[:30]) for cell in cells[: min(_width(cells), _NAMES_SHOWN)])
    shown += ", ..." * (_width(cells) > _NAMES_SHOWN)
    if has_header is None:
        raise InputError(
            f"row {line} could be a header or data: {shown}. Say which with header, true or false "
            "(--header or --no-header)"
        )
    return (
        f"row {line} is the header: {shown}"
        if has_header
        else f"there is no header; the data start in row {line}"
    )


def read_delimited(text: str, label: str, header: bool | None, format: str) -> Table:
    delimiters = {"tsv": ("\t",), "whitespace": (" ",)}.get(format, _DELIMITERS)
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
    has_header = layout.has_header if header is None else header
    if not has_header:
        width = layout.usual_width  # the first row may end in a gap
    notes = []
    for line, cells in layout.above:
        like_data = _width(cells) >= width - 1 and numbers_in(cells) >= max(width - 1, 2)
        if like_data and not cells[0].startswith("#"):
            raise InputError(
                f"row {line} looks like data, but the table starts below it, in row {first_line}"
            )
        notes.append(f"row {line} is above the table, and was skipped: {cells[0].strip()[:60]!r}")
    notes.append(_header_note(layout, has_header))
    names = [c.strip() for c in first_cells[:width]] if has_header else [""] * width
    body = itertools.islice(
        _rows(text, layout.delimiter), len(layout.above) + bool(has_header), None
    )
    columns, lines = _columns(body, width + layout.has_row_names, layout.delimiter == " ", notes)
    if has_header and not layout.has_row_names:
        _check_one_header(names, columns, lines)
    if layout.has_row_names:
        notes.append("the first cell of each row names or numbers it, and was left out")
    return Table(names, columns[layout.has_row_names :], lines, layout.delimiter, notes)


def _check_one_header(names: list[str], columns: list[pa.Array], lines: np.ndarray) -> None:
    first, *below = zip(*(column[:_ROWS_COMPARED].to_pylist() for column in columns), strict=True)
    if len(below) < 2 or not any(map(numbers_in, below)):
        return
    verdict, named = is_header(first, below, ""), list(filter(None, names))
    units = verdict and not numbers_in(first) and all(numbers_in(row) > 1 for row in below)
    if units or (verdict is not False and len(set(named)) < len(named)):
        raise InputError(
            f"row {lines[0]} looks like units or a second header. Remove it, or join the two rows"
        )


def _columns(
    body: Iterator[Row], width: int, spaced: bool, notes: list[str]
) -> tuple[list[pa.Array], np.ndarray]:
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    lines: list[int] = []
    while batch := list(itertools.islice(body, max(1, _CELLS_PER_CHUNK // width))):
        rows = []
        for line, cells in batch:
            if (cells[0].startswith("# ") and not numbers_in(cells[1:])) or (
                spaced and cells[0] == "#"
            ):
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
