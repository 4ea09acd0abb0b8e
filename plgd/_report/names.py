"""Settings, solvers and numbers as a paper would print them. CSV files keep the plain labels."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation

from plgd._core.parameters import Parameter
from plgd._paper.published import PAPERS_NAMES, printed_row_of
from plgd._spec.figure_options import MATHEMATICS
from plgd._spec.part import BUILT_IN, NO_NOISE, Part
from plgd._store.plan import NO_NOISE_LABEL, split_label
from plgd._store.plots import PanelName
from plgd._store.results import CellResult

Labels = Mapping[str, str]  # The user's words for our names.
NO_LABELS: Labels = {}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SYMBOLS = {"mu": "μ", "delta": "Δ", "value_delta": "δ", "delta_share": "Δ/‖∇f(x₀)‖", "L/mu": "L/μ"}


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


def value_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        is_short = float(text := f"{value:.6g}") == value  # A value from a config usually is.
        return in_print(text if is_short else f"{value:.3g}")
    return str(value)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"


def keeping_formulas(text: str, labels: Labels, escaped: Callable[[str], str]) -> str:
    """Escape a text, but not the formulas between dollar signs that came from a user's label."""
    formulas = {found for label in labels.values() for found in MATHEMATICS.findall(label)}
    pieces = re.split(f"({'|'.join(map(re.escape, formulas))})", text) if formulas else [text]
    for index, piece in list(enumerate(pieces))[::2]:
        before, after = (" " * has_space for has_space in (piece[:1] == " ", piece[1:][-1:] == " "))
        pieces[index] = before + escaped(piece.strip(" ")) + after
    return "".join(pieces)


class Names:
    def __init__(self, cells: Sequence[CellResult]) -> None:
        self._problem_parameters = {n for cell in cells for n in cell.spec.problem.given_values}
        self._noise_parameters = {n for cell in cells for n in cell.spec.noise.given_values}
        self._all_noise_is_sphere = all(cell.spec.noise.name == "sphere" for cell in cells)
        self._some_noise_is_added = any(cell.spec.noise != NO_NOISE for cell in cells)
        self._first_cells = {cell.setting: cell for cell in reversed(cells)}
        self._solvers = _solver_names(cells)

    def problem_parts(self, cell: CellResult) -> tuple[str, dict[str, str]]:
        return split_label(cell.labels.problem, self._problem_parameters)

    def noise_parts(self, cell: CellResult) -> tuple[str, dict[str, str]]:
        """Return the noise model's name and its values. The name is "" if it is implied."""
        if cell.labels.noise in (NO_NOISE_LABEL, "sphere delta=0"):
            return NO_NOISE_LABEL if self._some_noise_is_added else "", {}
        stem, values = split_label(cell.labels.noise, self._noise_parameters)
        return "" if stem == "sphere" and self._all_noise_is_sphere else stem, values

    def problem(
        self, cell: CellResult, short: bool = False, labels: Labels = NO_LABELS
    ) -> list[str]:
        """Return the problem's name and parameters. `short` drops the name if there are any."""
        stem, values = self.problem_parts(cell)
        if short and values and stem == cell.spec.problem.name:
            return equations(values, labels)
        return [stem, *equations(values, labels)]

    def noise(
        self, cell: CellResult, without_delta: bool = False, labels: Labels = NO_LABELS
    ) -> list[str]:
        stem, values = self.noise_parts(cell)
        if without_delta:
            values.pop("delta", None)
        return [stem] * bool(stem) + equations(values, labels)

    def in_brief(self, cell: CellResult, name: str, value: str) -> str:
        """Show a problem's parameter. A switch is named if it is on, and a choice speaks alone."""
        if value in ("true", "false"):
            return name if value == "true" else ""
        is_choice = getattr(declared_parameters(cell.spec.problem).get(name), "one_of", ())
        return value if is_choice else equations({name: value})[0]

    def setting(self, label: str) -> str:
        cell = self._first_cells[label]
        return ", ".join([*self.problem(cell), *self.noise(cell)])

    def panel(self, panel: PanelName, where: Mapping[str, object], labels: Labels) -> str:
        """Name a plot's panel, in the user's words. A noise model is left out if it is implied."""
        words = []
        for name, value in panel:
            if name == "setting":
                cell = self._first_cells[value]
                words = [
                    *self.problem(cell, "problem" in where, labels),
                    *self.noise(cell, labels=labels),
                ]
            elif name not in ("problem", "noise"):
                text = labels.get(value, value) if isinstance(value, str) else value_text(value)
                words.append(f"{labels.get(name, symbol_of(name))} = {text}")
            elif value != NO_NOISE_LABEL and not (value == "sphere" and self._all_noise_is_sphere):
                words.append(value)
        return ", ".join(labels.get(word, word) for word in words)

    def solver(self, label: str) -> str:
        """Return the one name that a solver has on the page, and in tables and figures."""
        return self._solvers.get(label, label)


def _solver_names(cells: Sequence[CellResult]) -> dict[str, str]:
    """A solver that reruns a row of the paper takes the paper's name, unless two would share it."""
    in_paper = {cell.method for cell in cells if printed_row_of(cell.spec)}
    names = {
        c.method: PAPERS_NAMES.get(c.method, c.method) if c.method in in_paper else c.method
        for c in cells
    }
    uses = Counter(names.values())
    return {c.judged_as: names[c.method] if uses[names[c.method]] == 1 else c.method for c in cells}


def declared_parameters(part: Part) -> dict[str, Parameter]:
    """Return a built-in part's. A user's file may be gone, and a fork's part is unknown."""
    is_known = part.built_in_name in BUILT_IN[part.kind]
    return part.definition.parameters | part.variation_parameters() if is_known else {}


def symbol_of(parameter: str) -> str:
    return _SYMBOLS.get(parameter, parameter)


def equations(values: dict[str, str], labels: Labels = NO_LABELS) -> list[str]:
    return [
        f"{labels.get(n, symbol_of(n))} = {labels.get(v, in_print(v))}" for n, v in values.items()
    ]


def in_settings(count: int, total: int) -> str:
    """Return " in 2 of 3 settings", or nothing if there is only one."""
    every = "both" if total == 2 else f"all {total:,}"
    share = f"{count:,} of {total:,}" if count < total else every
    return f" in {share} settings" if total > 1 else ""


def listed(names: Iterable[str], most: int = 4, last: str = "and") -> str:
    """Return "a, b and c", or "a, b, c and 5 others"."""
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
