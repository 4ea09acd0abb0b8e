"""`study.table`, and the tables that a config names: a few numbers, ready for a paper."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from plgd._report.names import Labels, keeping_formulas, value_text
from plgd._report.report import Report
from plgd._report.tables import latex, markdown
from plgd._report.tables.model import NONE, Table, number
from plgd._spec.figure_options import TableLayout
from plgd._store.plots import Entry

_BOLD = {
    "best": "The best solver is bold.",
    "tied": "In each comparison the best solver is bold, with any that tie with it.",
    "none": "",
}
_MARKS = {"†": "† Some runs diverged or failed.", "*": "* A budget ended some runs."}


class StudyTable:
    """A table of outcomes, as `study.table` returns it."""

    def __init__(self, report: Report, layout: TableLayout, labels: Labels) -> None:
        self._report, self._layout, self._labels = report, layout, labels
        entries = report.plots.entries(layout)
        names = dict.fromkeys(name for entry in entries for name in entry.keys)
        # Any parameter that varies tells rows apart. A table has at least one column of names.
        others = [name for name in names if name not in (*layout.rows, *layout.columns)]
        varying = [name for name in others if len({e.keys.get(name) for e in entries}) > 1]
        self._rows = [*varying, *layout.rows] or others[-1:]
        has_outcomes = len(layout.outcomes) > 1 or not layout.columns
        self._columns = [""] * has_outcomes + list(layout.columns)  # "" stands for the outcome.
        self._entries = {
            (
                tuple(map(e.keys.get, self._rows)),
                tuple((e.keys | {"": e.outcome}).get(n) for n in self._columns),
            ): e
            for e in entries
        }
        self._row_keys, self._column_keys = map(_grouped, zip(*self._entries, strict=True))

    def _text(self, name: str, value: Any) -> str:
        if name == "solver":
            return self._report.solver_text(value, self._labels)
        if value is None:
            return ""
        return self._title(value) if not name else self._labels.get(value) or value_text(value)

    def _title(self, name: str) -> str:
        return self._labels.get(name) or self._report.label_of(name)

    def _headings(self) -> list[list[str]]:
        """Return each column's headings, from the outermost."""
        return [
            [
                ("" if name in ("", "solver", "problem", "noise") else f"{self._title(name)} = ")
                + self._text(name, value)
                for name, value in zip(self._columns, key, strict=True)
            ]
            for key in self._column_keys
        ]

    def _body(self, escaped: Callable[[str], str], bold: str) -> list[list[str]]:
        def cell(entry: Entry | None) -> str:
            text = escaped(_shown(entry, self._layout)) if entry else ""
            return bold.format(text) if entry and entry.is_best else text

        return [
            [escaped(self._text(*pair)) for pair in zip(self._rows, row, strict=True)]
            + [cell(self._entries.get((row, column))) for column in self._column_keys]
            for row in self._row_keys
        ]

    def _flat_header(self) -> list[str]:
        return [*map(self._title, self._rows), *map(", ".join, self._headings())]

    def to_latex(self) -> str:
        """Return a `tabular` with the rules of the package booktabs."""
        escaped, headings, lines = (
            partial(latex.in_latex, labels=self._labels),
            self._headings(),
            [],
        )
        for level in range(1, len(self._columns)):
            groups = itertools.groupby(headings, lambda own, level=level: own[:level])  # type: ignore[misc]
            spans = (rf"\multicolumn{{{len([*g])}}}{{c}}{{{escaped(k[-1])}}}" for k, g in groups)
            lines.append([""] * len(self._rows) + list(spans))
        lines.append(
            [escaped(t) for t in (*map(self._title, self._rows), *(h[-1] for h in headings))]
        )
        head, body = (
            [" & ".join(line) + r" \\" for line in own]
            for own in (lines, self._body(escaped, r"\textbf{{\boldmath {}}}"))
        )
        opening = rf"\begin{{tabular}}{{{'l' * len(self._rows)}{'r' * len(headings)}}}"
        return "\n".join(
            [opening, r"\toprule", *head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""]
        )

    def to_markdown(self) -> str:
        """Return it as Markdown."""
        escaped = partial(keeping_formulas, labels=self._labels, escaped=markdown.escaped)
        head = list(map(escaped, self._flat_header()))
        return markdown.grid(head, self._body(escaped, "**{}**"), len(self._rows)) + "\n"

    def for_the_page(self, name: str) -> Table:
        """Bold is marked as in Markdown, by two stars at the start of a cell."""
        layout = self._layout
        statistic = (
            f"{layout.estimator}s"
            if isinstance(layout.estimator, str)
            else f"{layout.estimator} quantiles"
        )
        rows, header = self._body(str, "**{}"), [("", title) for title in self._flat_header()]
        notes = [f"These are {statistic} over the seeds.", _BOLD[layout.bold]]
        notes += [
            text for mark, text in _MARKS.items() if any(c.endswith(mark) for r in rows for c in r)
        ]
        return Table(name, name, header, rows, len(self._rows), [" ".join(notes)], self.to_frame())

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers, with the rows' names as the index."""
        values = [
            [getattr(self._entries.get((row, key)), "value", math.nan) for key in self._column_keys]
            for row in self._row_keys
        ]
        index, columns = (
            pd.DataFrame(keys, columns=names).set_index(names).index if names else None
            for keys, names in ((self._row_keys, self._rows), (self._column_keys, self._columns))
        )
        return pd.DataFrame(values, index, columns)

    __repr__ = _repr_markdown_ = to_markdown


def _grouped(keys: Any) -> list[tuple[Any, ...]]:
    """Return each key once. Those that start alike stand together, in order of first appearance."""
    keys, first = list(dict.fromkeys(keys)), dict[Any, int]()
    return sorted(
        keys, key=lambda k: [first.setdefault(k[: n + 1], len(first)) for n in range(len(k))]
    )


def _shown(entry: Entry, layout: TableLayout) -> str:
    def text(value: float) -> str:
        digits = layout.digits
        spec = f".{digits - 1}e" if 0 < abs(value) < 0.01 else f"{'#' * bool(value % 1)}.{digits}g"
        return number(value, spec).rstrip(".")

    shown = text(entry.value) if math.isfinite(entry.value) else NONE
    if layout.errorbar and shown != NONE and not math.isnan(entry.high):
        is_symmetric = layout.errorbar[0] in ("sd", "se")
        shown += (
            f" ± {text(entry.high - entry.value)}"
            if is_symmetric
            else f" ({text(entry.low)} to {text(entry.high)})"
        )
    return shown + ("†" if entry.broke_down else "*" if entry.is_capped else "")
