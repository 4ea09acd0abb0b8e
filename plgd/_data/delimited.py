"""Reads CSV and its relatives: finds the delimiter and the header, and splits the cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from plgd._core.errors import InputError
from plgd._core.limits import check_matrix
from plgd._data.dataset import FormatError, ReadOptions
from plgd._data.header import is_header, look_like_row_names, normalise_header
from plgd._data.numbers import count_numbers, is_number
from plgd._data.table import RawTable, trim

# This delimiter stands for any run of spaces and tabs.
_WHITESPACE = " "
# These are the delimiters to try for each format. Of two that fit equally well, the first wins.
_DELIMITERS = {"": "\t;,| ", "csv": ";,|\t ", "tsv": "\t", "whitespace": " "}
_LINES_TO_GUESS_FROM = 200
_ROWS_COMPARED_WITH_HEADER = 50
_CELLS_PER_CHUNK = 500_000
_BYTES_PER_BLOCK = 2**24
_NAMES_SHOWN = 5


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones that spreadsheets leave at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width

    def trimmed(self) -> list[str]:
        return [cell.strip() for cell in self.cells[: self.width]]

    def count_filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)


@dataclass(frozen=True)
class _Layout:
    """What the start of a file looks like when it is split at one delimiter."""

    delimiter: str
    titles: list[_Row]  # These rows are above the table.
    rows: list[_Row]  # The first is the header, if there is one.
    data_width: int
    has_header: bool | None  # It is None if the first row could be a header or data.
    has_row_names: bool  # R writes them in a first column, which the header leaves out.
    names_label: bool  # The header has the name that the user gave as the label.

    def regularity(self) -> float:
        """Return the fraction of the rows that have as many cells as the table has columns."""
        width = self.rows[0].width + self.has_row_names if self.has_header else self.data_width
        if self.delimiter == _WHITESPACE:
            return sum(row.width == width for row in self.rows) / len(self.rows)
        return sum(row.width <= width <= len(row.cells) for row in self.rows) / len(self.rows)

    def score(self) -> tuple[float, ...]:
        """Return a key that sorts the likeliest layout last. Any text has spaces, so they lose."""
        rows = self.titles + self.rows
        has_numbers = self.data_width > 1 and any(count_numbers(row.cells) for row in rows)
        is_delimited = self.delimiter != _WHITESPACE
        return self.names_label, is_delimited, has_numbers, round(self.regularity(), 1)


def read_delimited(text: str, options: ReadOptions) -> RawTable:
    delimiters = _DELIMITERS[options.format]
    # Excel lets a first line such as sep=; declare the delimiter.
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiters, text = declared[1], "\n" + text[declared.end() :]
    layout = _choose_layout(text, delimiters, options)

    first = layout.rows[0]
    has_header = layout.has_header if options.header is None else options.header
    # A first row of data may end in empty cells, so it need not show the table's width.
    width = first.width if has_header else max(first.width, layout.data_width)
    notes = [_title_note(title, first, width) for title in layout.titles]
    notes.append(_header_note(first, has_header))
    rows_before_data = len(layout.titles) + 1 if has_header else len(layout.titles)
    data = itertools.islice(_split(text, layout.delimiter), rows_before_data, None)
    shape = width + layout.has_row_names, layout.delimiter
    columns, lines = _plain_columns(text, first.line - (not has_header), *shape) or _to_columns(
        data, *shape, notes
    )
    names = first.trimmed() if has_header else [""] * width
    if layout.has_row_names:
        notes.append("the first cell of each row names or numbers it, and was left out")
        columns = columns[1:]
    elif has_header:
        _refuse_second_header(names, columns, lines[0])
    return RawTable(names, columns, lines, layout.delimiter, notes)


def _split(text: str, delimiter: str) -> Iterator[_Row]:
    """Yield the rows that are not empty, each with the line that it starts on."""
    if delimiter == _WHITESPACE:
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield _Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise FormatError(f"row {line}: {error}; look for a quote that is never closed") from None


def _choose_layout(text: str, delimiters: str, options: ReadOptions) -> _Layout:
    first_lines = itertools.islice(re.finditer(r"\S.*", text), _LINES_TO_GUESS_FROM)
    head = text[: max((line.end() for line in first_lines), default=0)]
    layouts = {d: layout for d in delimiters if (layout := _find_layout(head, d, options.label))}
    if not layouts:
        raise FormatError("found no table: it needs a column to predict and at least one other")
    spaced = layouts.pop(_WHITESPACE, None)
    if not layouts and spaced:
        return spaced
    best = max(layouts.values(), key=_Layout.score)
    if spaced and not options.format and _is_split_by_whitespace(spaced, best):
        return spaced
    # A table with tabs may have the label as one word of a longer name, and is not split there.
    same_header = spaced and best.delimiter == "\t" and best.rows[0].line == spaced.rows[0].line
    if spaced and spaced.score() > best.score() and not same_header:
        return spaced
    return best


def _is_split_by_whitespace(spaced: _Layout, other: _Layout) -> bool:
    """Return whether `other` leaves in one cell what are really several columns of numbers."""
    if spaced.regularity() < 1 or (other.names_label and not spaced.names_label):
        return False
    if other.regularity() == 1 and other.rows[0].line < spaced.rows[0].line:
        return False
    if spaced.names_label and not other.names_label:
        return True
    cells = [cell for row in other.rows for cell in row.trimmed()]
    if not count_numbers(cells):
        return all(2 * count_numbers(row.cells) >= row.width for row in spaced.rows[1:])
    cells += [cell for row in other.titles for cell in row.trimmed()]
    joined = [cell for cell in cells if " " in cell and all(map(is_number, cell.split()))]
    if other.delimiter != "\t" or all(map(is_number, joined)):
        return False
    # A table with tabs may rightly have a cell such as "52.1 4.3", so more evidence is needed.
    is_aligned = any("  " in cell for cell in joined)
    skips_rows = spaced.rows[0].line < other.rows[0].line and not other.has_header
    return is_aligned or skips_rows or other.regularity() < 1


def _find_layout(head: str, delimiter: str, label: str) -> _Layout | None:
    """Return the layout that this delimiter gives, or None if it gives no table."""
    try:
        rows = list(_split(head, delimiter))
    except FormatError:
        return None
    if all(row.width < 2 for row in rows):
        return None
    # The data have the commonest width among the rows with numbers, which titles seldom have.
    widths = Counter(row.width for row in rows if count_numbers(row.cells))
    widths = widths or Counter(row.width for row in rows)
    width = max(widths, key=lambda width: (widths[width], width))
    rows = [_uncomment_header(row, delimiter, width) for row in rows]

    start, names_label = _find_start(rows, width, label)
    first, *below = (row.trimmed() for row in rows[start : start + _ROWS_COMPARED_WITH_HEADER])
    has_header = names_label or is_header(first, below, label)
    if not has_header and start > 0 and _is_header_without_row_names(rows[start - 1 :], width):
        start, has_header = start - 1, True
    has_row_names = bool(has_header) and _is_header_without_row_names(rows[start:], width)
    return _Layout(
        delimiter, rows[:start], rows[start:], width, has_header, has_row_names, names_label
    )


def _find_start(rows: list[_Row], width: int, label: str) -> tuple[int, bool]:
    """Return the position of the table's first row, and whether that row names the label."""
    full = [
        position
        for position, row in enumerate(rows)
        if row.width >= max(width, 2) and 2 * row.count_filled() >= row.width
    ]
    # A label that is a number is not looked for, since any row of data could hold it.
    if label and not label.isdecimal():
        with_label = [
            position
            for position, row in enumerate(rows)
            if row.width > 1 and normalise_header(label) in map(normalise_header, row.cells)
        ]
        if with_label:
            return min(set(with_label) & set(full) or with_label), True
    start = full[0] if full else 0
    while start > 0 and _is_incomplete_data(rows[start - 1], rows[start], width):
        start -= 1
    return start, False


def _is_incomplete_data(row: _Row, next_row: _Row, width: int) -> bool:
    """Return whether a row above the first full one is data with empty cells, and not a title."""
    if len(row.cells) < width or not count_numbers(row.cells):
        return False
    if count_numbers(row.cells) == row.count_filled():
        return True
    pairs = zip(row.trimmed(), next_row.trimmed(), strict=False)
    same_kinds = all(is_number(cell) == is_number(below) for cell, below in pairs if cell)
    return same_kinds and not row.cells[0].startswith("#")


def _uncomment_header(row: _Row, delimiter: str, width: int) -> _Row:
    """Remove the # that NumPy writes before a header, but keep names such as "# of children"."""
    first, *others = row.cells
    if delimiter == _WHITESPACE and first == "#":
        could_be_header = row.width == width + 1 and not count_numbers(others[:1])
        return _Row(row.line, others if could_be_header else [first])
    if re.fullmatch(r"# ?[^\s#]+", first) and row.width == width:
        return _Row(row.line, [first[1:].strip(), *others])
    return row


def _is_header_without_row_names(rows: list[_Row], width: int) -> bool:
    """Return whether the first row is a header that is one cell short, as R writes it."""
    first, *below = (row.trimmed() for row in rows[:_ROWS_COMPARED_WITH_HEADER])
    if len(first) != width - 1 or 2 * count_numbers(first) >= len(first):
        return False
    if first[0].startswith("#") or not below or len(below[0]) != width:
        return False
    return look_like_row_names([cells[0] for cells in below])


def _title_note(title: _Row, first: _Row, width: int) -> str:
    """Return the note that a row above the table was skipped. Refuse to skip a row of data."""
    if count_numbers(title.cells) >= max(width - 1, 2) and not title.cells[0].startswith("#"):
        raise FormatError(
            f"row {title.line} looks like data, but the table starts below it, in row {first.line}"
        )
    return f"row {title.line} is above the table, and was skipped: {title.cells[0].strip()[:60]!r}"


def _header_note(first: _Row, has_header: bool | None) -> str:
    """Return the note that says what the first row was taken for. Refuse to guess if in doubt."""
    shown = ", ".join(repr(cell[:30]) for cell in first.trimmed()[:_NAMES_SHOWN])
    if first.width > _NAMES_SHOWN:
        shown += ", ..."
    if has_header is None:
        raise InputError(
            f"row {first.line} could be a header or data: {shown}. "
            "Say which with header, true or false (--header or --no-header)"
        )
    if has_header:
        return f"row {first.line} is the header: {shown}"
    return f"there is no header; the data start in row {first.line}"


def _refuse_second_header(names: list[str], columns: list[pa.Array], line: int) -> None:
    tops = (column[:_ROWS_COMPARED_WITH_HEADER].to_pylist() for column in columns)
    first, *below = zip(*tops, strict=True)
    if len(below) < 2 or not any(map(count_numbers, below)):
        return
    verdict = is_header(first, below)
    is_units = verdict and not count_numbers(first) and all(count_numbers(r) > 1 for r in below)
    # The upper row of a two-row header repeats its names.
    given_names = list(filter(None, names))
    if is_units or (verdict is not False and len(set(given_names)) < len(given_names)):
        raise InputError(
            f"row {line} looks like units or a second header. Remove it, or join the two rows"
        )


def _is_comment(row: _Row, delimiter: str) -> bool:
    if delimiter == _WHITESPACE and row.cells[0] == "#":
        return True
    return row.cells[0].startswith("# ") and not count_numbers(row.cells[1:])


def _plain_columns(
    text: str, lines_above: int, width: int, delimiter: str
) -> tuple[list[pa.Array], np.ndarray] | None:
    """Split a table that has a full row on each line, for which Arrow is ten times as quick."""
    above = re.match(rf"(.*\n){{{lines_above}}}", text)
    if not above or delimiter == _WHITESPACE or not delimiter.isascii():
        return None
    body = text[above.end() :].encode()
    if b'"' in body or b"#" in body:
        return None
    check_matrix(count := body.rstrip(b"\n").count(b"\n") + 1, width)
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, block_size=_BYTES_PER_BLOCK),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    spaces = bytes(
        code for code in range(128) if chr(code).isspace() and chr(code) not in delimiter + "\n"
    )
    if not body.isascii() or any(space in body for space in spaces):
        columns = list(map(trim, columns))
    empty = pc.equal(columns[0], "")
    for column in columns[1:]:
        empty = pc.and_(empty, pc.equal(column, "")) if empty.true_count else empty
    if table.num_rows != count or empty.true_count:
        return None
    return columns, lines_above + 1 + np.arange(count)


def _to_columns(
    rows: Iterator[_Row], width: int, delimiter: str, notes: list[str]
) -> tuple[list[pa.Array], np.ndarray]:
    """Return the columns of text, and each row's line. Chunks keep Python's share of it small."""
    columns: list[list[pa.Array]] = [[] for _ in range(width)]
    lines: list[int] = []
    while chunk := list(itertools.islice(rows, max(1, _CELLS_PER_CHUNK // width))):
        kept = []
        for row in chunk:
            line, cells = row
            if _is_comment(row, delimiter):
                notes.append(f"row {line} is a comment, and was skipped")
                continue
            if len(cells) != width:
                if row.width > width:
                    raise FormatError(
                        f"row {line}, column {width + 1}: the row has {row.width} cells, but "
                        f"the table has {width} columns. Quote a cell that holds the delimiter"
                    )
                cells = (cells + [""] * width)[:width]
            kept.append(cells)
            lines.append(line)
        check_matrix(len(lines), width)
        for position, column in enumerate(zip(*kept, strict=True)):
            columns[position].append(trim(pa.array(column, pa.large_string())))
    if not lines:
        raise FormatError("the table has a header but no rows")
    return [pa.concat_arrays(chunks) for chunks in columns], np.array(lines)
