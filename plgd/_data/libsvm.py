"""LIBSVM text: a label, then index:value pairs. Entries that are not listed are 0."""

import io
import re
from array import array

import numpy as np
import pyarrow as pa

from plgd._core.errors import InputError
from plgd._core.limits import check_matrix
from plgd._data.table import Table

_LINE = re.compile(r"^[ \t]*[^\s,;#]+([ \t]+(qid|\d+):[^\s:;]+)+[ \t]*(#.*)?$", re.MULTILINE)
_NOT_A_LINE = re.compile(r"^[ \t]*[^\s#]+[ \t]+[^\s:#]+(\s|$)", re.MULTILINE)
_MAX_INDEX = 1_000_000


def looks_like_libsvm(text: str) -> bool:
    head = text[:1_000_000]
    first = _LINE.search(head if len(head) == len(text) else head[: head.rfind(" ")])
    return bool(first and not _NOT_A_LINE.search(head[: first.start()]))


def read_libsvm(text: str) -> Table:
    labels: list[str] = []
    lines = []
    rows, indices, values = array("q"), array("q"), array("d")
    for line, content in enumerate(io.StringIO(text), start=1):
        if not (words := content.partition("#")[0].split()):
            continue
        if ":" in words[0]:
            raise InputError(f"row {line}, column 'label': the label is missing")
        seen = set()
        for word in words[1:]:
            index, _, value = word.partition(":")
            if index == "qid":
                continue
            try:
                position, number = int(index), float(value.replace("−", "-"))
            except ValueError:
                raise InputError(
                    f"row {line}, column {index[:20]!r}: {word[:60]!r} is not index:number"
                ) from None
            if position in seen or not 0 <= position <= _MAX_INDEX:
                problem = (
                    "is given twice" if position in seen else f"is outside 0 to {_MAX_INDEX:,}"
                )
                raise InputError(f"row {line}, column {index!r}: the index {problem}")
            seen.add(position)
            rows.append(len(labels))
            indices.append(position)
            values.append(number)
        labels.append(words[0])
        lines.append(line)

    first, last = min(min(indices, default=1), 1), max(indices, default=0)
    check_matrix(len(labels), last - first + 1)
    columns = np.zeros((last - first + 1, len(labels)))
    columns[np.asarray(indices) - first, np.asarray(rows)] = values
    names = ["label", *map(str, range(first, last + 1))]
    return Table(names, [pa.array(labels, pa.large_string()), *columns], np.array(lines))
