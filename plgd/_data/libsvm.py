"""Reads LIBSVM text, whose rows are a label and then index:value pairs. Other entries are 0."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plgd._core.errors import InputError
from plgd._core.limits import MAX_DIMENSION, check_nonzeros
from plgd._data.dataset import FormatError, ReadOptions
from plgd._data.numbers import (
    LARGEST_NUMBER,
    TOO_LARGE,
    count_numbers,
    is_ungrouped_number,
    python_spelling,
)
from plgd._data.table import MISSING_WORDS, RawTable

# Indices may start at 0, and an intercept may follow the last.
_MAX_INDEX = MAX_DIMENSION - 2
# Arrow's copies of a chunk this long are small beside the matrix.
_CHUNK_CHARACTERS = 2 << 20
_CHARACTERS_TO_GUESS_FROM = 1_000_000
_ROWS_TO_GUESS_FROM = 50
_PAIR = re.compile(r"(qid|[0-9]+):[^:;]+")
_INDEX = re.compile(r"[-+]?[0-9]{1,20}")
_MORNING_TIME = re.compile(r"0[0-9]:[0-5][0-9]")


class _Rows(NamedTuple):
    labels: list[str]
    line_numbers: np.ndarray
    entry_counts: np.ndarray
    indices: np.ndarray
    values: np.ndarray


def looks_like_libsvm(text: str) -> bool:
    """Return whether the text is LIBSVM, and not a table that holds times or ratios.

    The first row with entries must have LIBSVM's shape, and half of the early rows must be valid.
    So a file with a few bad values is still LIBSVM, and gets an error that says where they are.
    """
    head = text[:_CHARACTERS_TO_GUESS_FROM]
    if len(head) < len(text):
        head = head[: head.rfind(" ")]
    rows = (words for words in map(_words, head.split("\n")) if words)
    for first in rows:
        if not _could_be_label(first[0]):
            return False
        if len(first) > 1:
            break
    else:
        return False
    if not all(map(_PAIR.fullmatch, first[1:])):
        return False
    sample = [first, *itertools.islice(rows, _ROWS_TO_GUESS_FROM)]
    sample = [words[1:] for words in sample if len(words) > 1]
    if any(_MORNING_TIME.fullmatch(pairs[0]) for pairs in sample):
        return False
    return 2 * sum(all(map(_is_valid_pair, pairs)) for pairs in sample) >= len(sample)


def _words(line: str) -> list[str]:
    """Return the line's words, without its comment. A list of labels is one word."""
    return line.partition("#")[0].replace(", ", ",").split()


def _could_be_label(word: str) -> bool:
    """Return whether the word is one label, or a list of labels that are all of one kind."""
    labels = word.split(",")
    return not re.search('[;|"]', word) and count_numbers(labels) in (0, len(labels))


def _is_valid_pair(word: str) -> bool:
    index, _, value = word.partition(":")
    return bool(_PAIR.fullmatch(word)) and (index == "qid" or _value(value, "point") is not None)


def _value(text: str, decimal: str) -> float | None:
    """Return an entry's value, NaN if it is missing, or None if it is not a number."""
    if is_ungrouped_number(text) and ("," not in text or decimal == "comma"):
        try:
            return float(text)  # Most values need no translation, and this is much quicker.
        except ValueError:
            return float(python_spelling(text))
    if re.fullmatch(r"[-+]?(nan|inf|infinity)", text, re.IGNORECASE | re.ASCII):
        return float(text)
    return math.nan if text and text.lower() in MISSING_WORDS else None


def read_libsvm(text: str, options: ReadOptions) -> tuple[RawTable, Any, int]:
    """Return a table of the labels alone, the features as a CSR array, and their first index."""
    from scipy.sparse import csr_array

    _refuse_options_for_tables(options)
    chunks, entries = [], 0
    for first_line, lines in _chunks(text):
        chunk = _parse_in_arrow(first_line, lines) or _parse_in_python(first_line, lines, options)
        chunks.append(chunk)
        entries += chunk.values.size
        check_nonzeros(entries)
    labels = [label for chunk in chunks for label in chunk.labels]
    if not labels:
        raise InputError("the file has no rows")
    line_numbers = np.concatenate([chunk.line_numbers for chunk in chunks])
    entry_counts = np.concatenate([chunk.entry_counts for chunk in chunks])
    indices = np.concatenate([chunk.indices for chunk in chunks])
    values = np.concatenate([chunk.values for chunk in chunks])

    first, last = int(indices.min(initial=1)), int(indices.max(initial=0))
    indices -= first
    row_starts = np.append(0, np.cumsum(entry_counts)).astype(np.int32)
    features = csr_array((values, indices, row_starts), shape=(len(labels), last - first + 1))
    return RawTable(["label"], [pa.array(labels, pa.large_string())], line_numbers), features, first


def _refuse_options_for_tables(options: ReadOptions) -> None:
    """Refuse options that LIBSVM cannot follow, which may mean that the file is a table."""
    if options.label.isdecimal() and int(options.label) > 1:
        raise FormatError(f"LIBSVM's label is its first column, not column {options.label}")
    if options.encode and options.encode is not True:
        raise FormatError("encode names columns, but LIBSVM's features cannot be encoded")
    if options.header:
        raise FormatError("header is true, but LIBSVM has no header")


def _chunks(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the text as lists of whole lines, each with the number of its first line."""
    start, line_number = 0, 1
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS)
        if end == -1:
            end = len(text)
        lines = text[start:end].split("\n")
        yield line_number, lines
        start, line_number = end + 1, line_number + len(lines)


def _parse_in_arrow(first_line: int, lines: list[str]) -> _Rows | None:
    """Parse the usual lines quickly: plain numbers, with indices that rise. Else return None."""
    rows = {number: line.split(None, 1) for number, line in enumerate(lines, first_line)}
    rows = {number: parts for number, parts in rows.items() if parts}
    labels = [parts[0] for parts in rows.values()]
    entries = [parts[1].rstrip() for parts in rows.values() if len(parts) > 1]
    if not entries or re.search("[#:,]", "".join(labels)):
        return None
    words = pc.ascii_split_whitespace(pa.array(entries, pa.large_string()))
    pairs = pc.split_pattern(words.flatten(), ":")
    if not (np.diff(pairs.offsets.to_numpy()) == 2).all():
        return None
    index_texts = pc.list_element(pairs, 0)
    # Arrow would also read an index in hexadecimal.
    if not pc.all(pc.ascii_is_decimal(index_texts)).as_py():
        return None
    try:
        indices = pc.cast(index_texts, pa.int32()).to_numpy()
        values = pc.cast(pc.list_element(pairs, 1), pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    row_starts = words.offsets.to_numpy()
    rises = np.diff(indices) > 0
    # An index need not rise from the end of one row to the start of the next.
    rises[row_starts[1:-1] - 1] = True
    if not (rises.all() and indices.max() <= _MAX_INDEX and np.abs(values).max() < LARGEST_NUMBER):
        return None
    entry_counts = np.zeros(len(labels), int)
    entry_counts[[len(parts) > 1 for parts in rows.values()]] = np.diff(row_starts)
    return _Rows(labels, np.array(list(rows)), entry_counts, indices, values)


def _parse_in_python(first_line: int, lines: list[str], options: ReadOptions) -> _Rows:
    """Parse any valid lines, and raise an error that gives the place of the first fault."""
    labels, line_numbers, entry_counts = [], [], []
    indices: list[int] = []
    values: list[float] = []
    for number, line in enumerate(lines, first_line):
        if not (words := _words(line)):
            continue
        label, *pairs = words
        if ":" in label:
            raise FormatError(f"row {number}, column 'label': the label is missing")
        if "," in label and not (options.decimal == "comma" and is_ungrouped_number(label)):
            raise FormatError(
                f"row {number} has several labels, {label[:60]!r}, and only one can be fitted. "
                "If this is one number with a decimal comma, set decimal (--decimal) to comma"
            )
        entries = _parse_entries(pairs, number, options.decimal)
        labels.append(label)
        line_numbers.append(number)
        entry_counts.append(len(entries))
        indices.extend(entries)
        values.extend(entries.values())
    return _Rows(
        labels,
        np.array(line_numbers, int),
        np.array(entry_counts, int),
        np.array(indices, np.int32),
        np.array(values),
    )


def _parse_entries(pairs: list[str], line_number: int, decimal: str) -> dict[int, float]:
    entries = {}
    for pair in pairs:
        index, _, text = pair.partition(":")
        if index == "qid":  # It groups rows for ranking, and is not a feature.
            continue
        value = _value(text, decimal)
        if value is None or not _INDEX.fullmatch(index):
            problem = f"{pair[:60]!r} is not index:number"
        elif (position := int(index)) in entries:
            problem = "the index is given twice"
        elif not 0 <= position <= _MAX_INDEX:
            problem = f"the index is outside 0 to {_MAX_INDEX:,}"
        elif abs(value) >= LARGEST_NUMBER:
            problem = TOO_LARGE
        else:
            entries[position] = value
            continue
        raise FormatError(f"row {line_number}, column {index[:20]!r}: {problem}")
    return entries
