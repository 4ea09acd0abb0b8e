"""The parameters that a config sets, as columns with a value for each cell."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from plgd._core.errors import InputError
from plgd._core.parameters import parameters_of
from plgd._spec.variation import Variation
from plgd._store.plan import Labels, PlannedCell

Key = tuple[str, str]  # The kind of part, and the parameter's name.
# Every table has these three columns, whether the config sets them or not.
_ALWAYS_COLUMNS = {"mu": ("problem", "mu"), "m": ("problem", "m"), "delta": ("noise", "delta")}


class Parameters:
    """`values` has None for a cell whose part lacks the parameter, or is supplied with it."""

    def __init__(self, cells: Sequence[PlannedCell]) -> None:
        self._cells = cells
        keys = dict.fromkeys(
            (kind, name)
            for kind in Labels._fields
            for cell in cells
            for name in getattr(cell.spec, kind).given_values
        )
        self.values = {key: [_value(cell, *key) for cell in cells] for key in keys}
        for name, key in _ALWAYS_COLUMNS.items():
            if any(cell.axes[name] is not None for cell in cells):
                self.values[key] = [cell.axes[name] for cell in cells]
        if any(ratios := [cell.spec.value_noise_ratio for cell in cells]):
            self.values["solver", "value_noise_ratio"] = list(ratios)

    def further_columns(self, taken: Collection[str]) -> dict[str, Key]:
        """Name the columns that a table lacks. A name that is taken gets its part's kind before."""
        keys = [key for key in self.values if key not in _ALWAYS_COLUMNS.values()]
        uses, columns = Counter(name for _, name in keys), {}
        for kind, name in keys:
            column = name if uses[name] == 1 and name not in taken else f"{kind}_{name}"
            columns[f"{column}_option" if column in taken else column] = kind, name
        return columns


def _value(cell: PlannedCell, kind: str, name: str) -> Any:
    """Find a value without loading a user's file, which may be gone. A spec omits defaults."""
    part = getattr(cell.spec, kind)
    value = part.given_values.get(name, cell.defaults.get(kind, {}).get(name))
    if value is None and part.built_in_name:
        with suppress(InputError):  # The study may come from a fork with further parts.
            value = part.value_of(name)
    if value is None and kind == "problem" and name in parameters_of(Variation):
        value = parameters_of(Variation)[name].default
    return str(value) if isinstance(value, list) else value
