"""Settings, solvers and numbers as a paper would print them. CSV files keep the plain labels."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation

from plgd._paper.published import PAPERS_NAMES, printed_row_of
from plgd._store.plan import split_label
from plgd._store.results import CellResult

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
PROFILE_AXES = {
    "performance": "calls over the best solver's",
    "data": "oracle calls",
    "data_per_dimension": "calls / (n + 1)",
}
_SYMBOLS = {"mu": "μ", "delta": "Δ", "value_delta": "δ", "delta_share": "Δ/‖∇f(x₀)‖"}


def in_print(number: object) -> str:
    """Keep all digits, and use a power of ten where that is shorter: 0.01, 10⁻⁷, 2.5·10⁻⁵."""
    text = str(number)
    with suppress(InvalidOperation):
        value = Decimal(text)
        if value.is_finite() and value and ("e" in text or abs(value) < Decimal("0.01")):
            factor = str(value.scaleb(-value.adjusted()).normalize())
            power = "10" + str(value.adjusted()).translate(SUPERSCRIPTS)
            return power if factor == "1" else f"{factor}·{power}"
    return text


class Names:
    def __init__(self, cells: Sequence[CellResult]) -> None:
        self._problem_parameters = {n for cell in cells for n in cell.spec.problem.given_values}
        self._noise_parameters = {n for cell in cells for n in cell.spec.noise.given_values}
        self._all_noise_is_sphere = all(cell.spec.noise.name == "sphere" for cell in cells)
        self._first_cells = {cell.setting: cell for cell in reversed(cells)}
        others = {cell.labels.solver for cell in cells if not printed_row_of(cell.spec)}
        self._only_as_in_paper = {cell.labels.solver for cell in cells} - others

    def problem(self, cell: CellResult, short: bool = False) -> list[str]:
        """Return the problem's name and parameters. `short` drops the name if there are any."""
        stem, values = split_label(cell.labels.problem, self._problem_parameters)
        if short and values and stem == cell.spec.problem.name:
            return _equations(values)
        return [stem, *_equations(values)]

    def noise(self, cell: CellResult, without_delta: bool = False) -> list[str]:
        stem, values = split_label(cell.labels.noise, self._noise_parameters)
        if without_delta:
            values.pop("delta", None)
        elif cell.labels.noise == "sphere delta=0":
            return [] if cell.info.inexact else ["exact"]
        if stem == "sphere" and self._all_noise_is_sphere:
            return _equations(values)
        return [stem, *_equations(values)]

    def setting(self, label: str, short: bool = False) -> str:
        cell = self._first_cells[label]
        return ", ".join([*self.problem(cell, short), *self.noise(cell)])

    def in_figure(self, method: str) -> str:
        """A solver that ran only as the paper ran it goes by the paper's name."""
        return PAPERS_NAMES.get(method, method) if method in self._only_as_in_paper else method

    def in_text(self, method: str) -> str:
        name = self.in_figure(method)
        return method if method in name else f"{name} ({method})"


def _equations(values: dict[str, str]) -> list[str]:
    return [f"{_SYMBOLS.get(name, name)} = {in_print(value)}" for name, value in values.items()]
