"""The parameters that a config sets, as columns with a value for each cell."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from plgd._core.errors import InputError, unknown
from plgd._core.parameters import as_number, parameters_of
from plgd._spec.variation import Variation
from plgd._store.plan import Labels, PlannedCell, split_label

Key = tuple[str, str]  # The kind of part, and the parameter's name.
WHOLE_PART = ""  # As the name in a key, it stands for the problem, noise model or solver itself.
CONDITION = ("problem", "L/mu")  # Only the runs can tell this one.
NULL = "null"  # On an axis, this stands for a parameter that the part has, and that is None.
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

    @cached_property
    def names(self) -> dict[Key, str]:
        """Each parameter's shortest name."""
        always = {key: name for name, key in _ALWAYS_COLUMNS.items() if key in self.values}
        further = self.further_columns([*Labels._fields, *always.values()])
        return always | {key: name for name, key in further.items()}

    def has(self, name: str) -> bool:
        """Return whether the name, which may be ambiguous, is that of a parameter or a part."""
        spellings = (text for kind, own in self.values for text in (own, f"{kind}_{own}"))
        return name in (*Labels._fields, "condition", "L/mu", *self.names.values(), *spellings)

    def words(self) -> list[str]:
        """Return the names of all the parts and parameters, and the values that are text."""
        parts = (name for c in self._cells for k in Labels._fields for name in self.names_of(c, k))
        values = (value for own in self.values.values() for value in own if isinstance(value, str))
        keys = [*self.names.values(), *(name for _, name in self.values)]
        return list(dict.fromkeys([*Labels._fields, *keys, *parts, *values]))

    def at(self, key: Key, index: int) -> Any:
        """Return a cell's value, which is None only if its part has no such value."""
        cell, value = self._cells[index], self.values[key][index]
        is_set = key[1] in (*getattr(cell.spec, key[0]).parameters, *cell.defaults.get(key[0], ()))
        return NULL if value is None and is_set else value

    def key_of(self, name: str, may_be_condition: bool = False) -> Key:
        """Look up a column's name. It may always be written with its kind, as in `solver_step`."""
        known = {kind: (kind, WHOLE_PART) for kind in Labels._fields}
        if may_be_condition:  # A parameter that is called `condition` takes that name for itself.
            known |= dict.fromkeys(("condition", "L/mu"), CONDITION)
        known |= {own: key for key, own in self.names.items()}
        if key := known.get(name) or {f"{k}_{own}": (k, own) for k, own in self.values}.get(name):
            return key
        if len(kinds := [f"{kind}_{own}" for kind, own in self.values if own == name]) > 1:
            raise InputError(f"{name} is a parameter of several parts; write {' or '.join(kinds)}")
        raise unknown("parameter", name, known)

    def without_seed(self, where: Mapping[str, Any]) -> dict[str, Any]:
        """A parameter that the config calls `seed` takes that name for itself."""
        return {name: own for name, own in where.items() if name != "seed" or self.has(name)}

    def cells_where(self, where: Mapping[str, Any]) -> list[int]:
        """Return the cells with these values. A solver that lacks such an option is kept."""
        cells = list(range(len(self._cells)))
        for name, given in self.without_seed(where).items():
            kind, own = self.key_of(str(name))
            wanted = [NULL if value is None else value for value in as_list(given)]
            if own == WHOLE_PART:
                has = [self.names_of(cell, kind) for cell in self._cells]
            else:
                values = (self.at((kind, own), index) for index in range(len(self._cells)))
                has = [[] if value is None else [value] for value in values]
            present = {_comparable(value): value for values in has for value in values}
            for value in wanted:
                if _comparable(value) not in present:
                    raise unknown(f"value of {name}:", str(value), map(str, present.values()))
            chosen = set(map(_comparable, wanted))
            keeps_others = kind == "solver" and own != WHOLE_PART
            cells = [
                cell
                for cell in cells
                if chosen & set(map(_comparable, has[cell])) or (keeps_others and not has[cell])
            ]
        if not cells:
            raise InputError("no run has all the values in where")
        return cells

    def label_parts(self, cell: PlannedCell, kind: str) -> tuple[str, dict[str, str]]:
        """Return the part's title or name, and the text of each value that its label shows."""
        return split_label(getattr(cell.labels, kind), [n for k, n in self.values if k == kind])

    def names_of(self, cell: PlannedCell, kind: str) -> list[str]:
        """Return all that a user may call a part, from the most general to the most specific."""
        stem = self.label_parts(cell, kind)[0]
        return [getattr(cell.spec, kind).name, stem, getattr(cell.labels, kind)]


def as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | range) else [given]


def _comparable(value: Any) -> Any:
    """YAML reads 1e-3 as text, which must still equal the number."""
    with suppress(InputError):
        return as_number(value, float)
    return str(value).lower() if str(value).lower() in ("true", "false") else str(value)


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
