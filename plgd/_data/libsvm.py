"""LIBSVM text: a label, then index:value pairs. Entries that are not listed are 0."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plgd._core.errors import InputError
from plgd._core.limits import MAX_DIMENSION, check_nonzeros
from plgd._data.table import LARGEST_NUMBER, TOO_LARGE, Table

_LINE = re.compile(r"^[ \t]*[^\s,;#]+([ \t]+(qid|\d+):[^\s:;]+)+[ \t]*(#.*)?$", re.MULTILINE)
_NOT_A_LINE = re.compile(r"^[ \t]*[^\s#]+[ \t]+[^\s:#]+(\s|$)", re.MULTILINE)
_MAX_INDEX = MAX_DIMENSION - 2  # indices may start at 0, and an intercept may follow
_CHUNK = 2 << 20  # characters; Arrow's copies of one are small beside the matrix


class _Rows(NamedTuple):
    labels: list[str]
    lines: Any
    counts: Any  # of each row's entries
    indices: Any
    values: Any


def looks_like_libsvm(text: str) -> bool:
    head = text[:1_000_000]
    first = _LINE.search(head if len(head) == len(text) else head[: head.rfind(" ")])
    return bool(first and not _NOT_A_LINE.search(head[: first.start()]))


def _chunks(text: str) -> Iterator[tuple[int, list[str]]]:
    """Whole lines, with the number of the first."""
    start, line = 0, 1
    while start < len(text):
        end = text.find("\n", start + _CHUNK) % (len(text) + 1)
        lines = text[start:end].split("\n")
        yield line, lines
        start, line = end + 1, line + len(lines)


def _quickly(first_line: int, lines: list[str]) -> _Rows | None:
    """For lines as they are distributed: plain numbers, and indices that rise."""
    parts = {number: line.split(None, 1) for number, line in enumerate(lines, first_line)}
    parts = {number: words for number, words in parts.items() if words}
    labels = [words[0] for words in parts.values()]
    listed = [words[1].rstrip() for words in parts.values() if len(words) > 1]
    if not listed or any(mark in "".join(labels) for mark in "#:"):
        return None
    words = pc.ascii_split_whitespace(pa.array(listed, pa.large_string()))
    pairs = pc.split_pattern(words.flatten(), ":")
    if not (np.diff(pairs.offsets.to_numpy()) == 2).all():
        return None
    with suppress(pa.ArrowInvalid):
        indices = pc.cast(pc.list_element(pairs, 0), pa.int32()).to_numpy()
        values = pc.cast(pc.list_element(pairs, 1), pa.float64()).to_numpy()
        ends = words.offsets.to_numpy()
        rises = np.diff(indices) > 0
        rises[ends[1:-1] - 1] = True
        in_range = indices.min() >= 0 and indices.max() <= _MAX_INDEX
        if rises.all() and in_range and (np.abs(values) < LARGEST_NUMBER).all():
            counts = np.zeros(len(labels), int)
            counts[[len(words) > 1 for words in parts.values()]] = np.diff(ends)
            return _Rows(labels, list(parts), counts, indices, values)
    return None


def _entry(word: str, line: int, seen: dict[int, float]) -> tuple[int, float]:
    index, _, value = word.partition(":")
    place = f"row {line}, column {index[:20]!r}"
    try:
        position, number = int(index), float(value.replace("−", "-"))
    except ValueError:
        raise InputError(f"{place}: {word[:60]!r} is not index:number") from None
    if position in seen or not 0 <= position <= _MAX_INDEX:
        problem = "is given twice" if position in seen else f"is outside 0 to {_MAX_INDEX:,}"
        raise InputError(f"{place}: the index {problem}")
    if abs(number) >= LARGEST_NUMBER:
        raise InputError(f"{place}: {TOO_LARGE}")
    return position, number


def _carefully(first_line: int, lines: list[str]) -> _Rows:
    rows = _Rows([], [], [], [], [])
    for line, content in enumerate(lines, first_line):
        if not (words := content.partition("#")[0].split()):
            continue
        if ":" in words[0]:
            raise InputError(f"row {line}, column 'label': the label is missing")
        seen: dict[int, float] = {}
        for word in words[1:]:
            if not word.startswith("qid:"):
                seen.update([_entry(word, line, seen)])
        rows.labels.append(words[0])
        rows.lines.append(line)
        rows.counts.append(len(seen))
        rows.indices.extend(seen)
        rows.values.extend(seen.values())
    return rows._replace(indices=np.array(rows.indices, np.int32), values=np.array(rows.values))


def read_libsvm(text: str) -> tuple[Table, Any, int]:
    """A table of the labels alone, the features as a CSR array, and their first index."""
    from scipy.sparse import csr_array

    chunks, entries = [], 0
    for first_line, lines in _chunks(text):
        chunks.append(_quickly(first_line, lines) or _carefully(first_line, lines))
        check_nonzeros(entries := entries + chunks[-1].values.size)
    labels = [label for chunk in chunks for label in chunk.labels]
    numbers, counts, indices, values = (
        np.concatenate(part) for part in list(zip(*chunks, strict=True))[1:]
    )
    first, last = int(indices.min(initial=1)), int(indices.max(initial=0))
    indices -= first
    starts = np.append(0, np.cumsum(counts)).astype(np.int32)
    features = csr_array((values, indices, starts), shape=(len(labels), last - first + 1))
    return (
        Table(["label"], [pa.array(labels, pa.large_string())], numbers.astype(int)),
        features,
        first,
    )
