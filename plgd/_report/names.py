"""Settings and solvers as a paper would print them. CSV files keep the plain labels."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from plgd._paper.published import printed_row_of
from plgd._spec.spec import Part

ALGORITHM_1 = "Algorithm 1"
PAPERS_NAMES = {
    "constant": "Alg. constant",
    "adaptive-l": ALGORITHM_1,
    "adaptive-l-linear": ALGORITHM_1,
    "adaptive-l-delta": "Algorithm 2",
}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SYMBOLS = {"mu": "μ", "delta": "Δ", "value_delta": "δ", "delta_share": "Δ/‖∇f(x₀)‖"}


def in_print(number: object) -> str:
    """With all its digits, and a power of ten where that is shorter: 0.01, 10⁻⁷, 2.5·10⁻⁵."""
    text = str(number)
    with suppress(InvalidOperation):
        value = Decimal(text)
        if value.is_finite() and value and ("e" in text or abs(value) < Decimal("0.01")):
            factor = str(value.scaleb(-value.adjusted()).normalize())
            power = "10" + str(value.adjusted()).translate(SUPERSCRIPTS)
            return power if factor == "1" else f"{factor}·{power}"
    return text


def split_label(label: str, names: Collection[str]) -> tuple[str, dict[str, str]]:
    """A label's stem and parameters. Only `names` count, since a title may hold any text."""
    stem, *rest = re.split(f" ({'|'.join(map(re.escape, {*names, 'name', 'file'}))})=", label)
    return stem, dict(zip(rest[::2], rest[1::2], strict=True))


def methods_of(cells: Sequence[Mapping[str, Any]]) -> list[str]:
    """Each cell's solver, except that the paper's two step tests are its one Algorithm 1."""
    labels = [cell["columns"]["solver"] for cell in cells]
    both = [
        index
        for index, cell in enumerate(cells)
        if PAPERS_NAMES.get(labels[index]) == ALGORITHM_1 and not cell["family"]
    ]
    in_paper = all(printed_row_of(cells[index]["spec"]) for index in both)
    if in_paper and len({labels[index] for index in both}) == 2 and ALGORITHM_1 not in labels:
        for index in both:
            labels[index] = ALGORITHM_1
    return labels


class Names:
    def __init__(self, cells: Sequence[Mapping[str, Any]]) -> None:
        self.cells = cells
        self._parameters = {
            kind: {name for cell in cells for name in Part(**cell["spec"][kind]).settings()}
            for kind in ("problem", "noise")
        }
        self._all_sphere = all(cell["spec"]["noise"]["name"] == "sphere" for cell in cells)
        self._first = {c["columns"]["setting"]: i for i, c in reversed(list(enumerate(cells)))}
        printed, other = set[str](), set[str]()
        for cell in cells:
            (printed if printed_row_of(cell["spec"]) else other).add(cell["columns"]["solver"])
        self._in_paper = printed - other

    def _words(self, label: str, kind: str, implied: str, without: str = "") -> list[str]:
        stem, values = split_label(label, self._parameters[kind])
        shown = [f"{_SYMBOLS.get(k, k)} = {in_print(v)}" for k, v in values.items() if k != without]
        return [stem] * (stem != implied) + shown

    def problem(self, cell: int, short: bool = False) -> list[str]:
        """`short` leaves out the problem's name, where its parameters remain."""
        columns = self.cells[cell]["columns"]
        words = self._words(columns["instance"], "problem", columns["problem"] * short)
        return words or [columns["problem"]]

    def noise(self, cell: int, without: str = "") -> list[str]:
        label = self.cells[cell]["columns"]["noise_label"]
        words = self._words(label, "noise", "sphere" * self._all_sphere, without)
        if label != "sphere delta=0" or without:
            return words
        return [] if self.cells[cell].get("instance", {}).get("inexact") else ["exact"]

    def setting(self, label: str, short: bool = False) -> str:
        cell = self._first[label]
        return ", ".join([*self.problem(cell, short), *self.noise(cell)])

    def in_figure(self, method: str) -> str:
        """A solver that ran only as the paper ran it goes by the paper's name."""
        return PAPERS_NAMES.get(method, method) if method in self._in_paper else method

    def in_text(self, method: str) -> str:
        name = self.in_figure(method)
        return method if method in name else f"{name} ({method})"
