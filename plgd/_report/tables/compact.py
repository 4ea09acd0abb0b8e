"""`study.table`: medians with a column for each solver, ready for a paper."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from plgd._report.names import value_text
from plgd._report.report import Report
from plgd._report.tables import latex, markdown
from plgd._report.tables.model import NONE, number


class MedianTable:
    """A table of medians, as `study.table` returns it."""

    def __init__(
        self,
        report: Report,
        cells: Iterable[tuple[dict[str, Any], str, float, bool, bool]],
        labels: Mapping[str, str],
        digits: int,
    ) -> None:
        rows, solvers, medians, best, marked = zip(*cells, strict=True)
        keys = pd.DataFrame(rows, dtype=object)
        # A parameter is a column only if it tells rows apart. The last one is always kept.
        keys = keys.loc[:, (keys.nunique(dropna=False) > 1) | (keys.columns == keys.columns[-1])]
        row = keys.groupby(list(keys), sort=False, dropna=False).ngroup()
        self._keys, self._labels = keys[~row.duplicated()], labels
        self._solvers = list(dict.fromkeys(solvers))
        self._medians = dict(zip(zip(row, solvers, strict=True), medians, strict=True))
        self._texts = {
            place: (_shown(self._medians[place], digits) + ("†" if is_marked else ""), is_best)
            for place, is_best, is_marked in zip(self._medians, best, marked, strict=True)
        }
        self._titles = [labels.get(name) or report.label_of(name) for name in keys]
        self._titles += [report.solver_text(solver, labels) for solver in self._solvers]

    def _lines(self, escaped: Any, bold: str) -> list[list[str]]:
        def text(value: Any) -> str:
            given = self._labels.get(value, value) if isinstance(value, str) else value
            if not any(label in str(given) for label in self._labels.values() if "$" in label):
                return escaped("" if pd.isna(given) else value_text(given))
            # Only in a label that the caller wrote is text between dollar signs mathematics.
            pieces = re.split(r"(\$[^$]+\$)", given)
            spaced = (" " * p.startswith(" ") + escaped(p) + " " * p.endswith(" ") for p in pieces)
            return "".join(pieces[i] if i % 2 else p for i, p in enumerate(spaced))

        lines = [list(map(text, self._titles))]
        for row, keys in enumerate(self._keys.itertuples(index=False)):
            cells = (self._texts.get((row, solver), ("", False)) for solver in self._solvers)
            shown = [
                bold.format(escaped(cell)) if is_best else escaped(cell) for cell, is_best in cells
            ]
            lines.append([*map(text, keys), *shown])
        return lines

    def to_latex(self) -> str:
        """Return a `tabular` with the rules of the package booktabs."""
        head, *rows = (
            " & ".join(line) + r" \\"
            for line in self._lines(latex.escaped, r"\textbf{{\boldmath {}}}")
        )
        opening = rf"\begin{{tabular}}{{{'l' * self._keys.shape[1]}{'r' * len(self._solvers)}}}"
        return "\n".join(
            [opening, r"\toprule", head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""]
        )

    def to_markdown(self) -> str:
        """Return it as Markdown."""
        head, *rows = self._lines(markdown.escaped, "**{}**")
        return markdown.grid(head, rows, self._keys.shape[1]) + "\n"

    def to_frame(self) -> pd.DataFrame:
        """Return the medians, with the parameters as the index and a column for each solver."""
        rows = range(len(self._keys))
        medians = {
            s: [self._medians.get((row, s), math.nan) for row in rows] for s in self._solvers
        }
        return pd.DataFrame(medians, self._keys.infer_objects().set_index(list(self._keys)).index)

    __repr__ = _repr_markdown_ = to_markdown


def _shown(median: float, digits: int) -> str:
    if math.isinf(median):
        return NONE
    if 0 < abs(median) < 0.01:
        return number(median, f".{digits - 1}e")
    return (
        number(median, f".{digits}g")
        if median % 1 == 0
        else number(median, f"#.{digits}g").rstrip(".")
    )
