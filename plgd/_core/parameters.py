"""Parameters of problems, noise models and solvers: declared once, then checked and listed."""

import dataclasses
import math
import numbers
import os
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from plgd._core.errors import InputError, unknown

REQUIRED: Any = dataclasses.MISSING


class Text(str):
    """A value that a config gives as text, and that stays text even if it spells a number."""


@dataclass(frozen=True)
class Parameter:
    default: Any
    meaning: str
    kind: type = object
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    supplied: str | None = None  # The constant that a study supplies, unless the config sets it.
    counts_if_given: bool = False  # Writing out its default differs from leaving it out.
    one_of: tuple[str, ...] = ()
    switch: bool = False  # Whether a text parameter also takes true and false.
    unless: str = ""  # Another parameter that may be given in place of this required one.
    is_range: bool = False  # Whether its value is two positive numbers, the larger one first.

    def checked(self, value: Any) -> Any:
        """Return the value checked and normalised: `1e-4`, `"0.0001"` and `"1E-4"` are equal."""
        if self.is_range:
            return None if value is None else _as_range(value)
        if self.kind in (int, float):
            return self._in_range(as_number(value, self.kind))
        if self.kind is bool:
            if str(value).lower() not in ("true", "false"):
                raise InputError(f"must be true or false, not {value!r}")
            return str(value).lower() == "true"
        if self.kind is str:
            if self.switch and str(value).lower() in ("true", "false"):
                return str(value).lower()
            if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike):
                raise InputError(f"must be text, not {value!r}; put it in quotes")
            if self.one_of and value not in self.one_of:
                raise InputError(f"must be one of {', '.join(self.one_of)}, not {value!r}")
            return str(value)
        return _untyped(value, expects_number=type(self.default) is int)

    def _in_range(self, number: float) -> float:
        if self.at_least is not None and number < self.at_least:
            raise InputError(f"must be at least {self.at_least:,}, not {number}")
        if self.above is not None and number <= self.above:
            raise InputError(f"must be above {self.above:,}, not {number}")
        if self.at_most is not None and number > self.at_most:
            raise InputError(f"must be at most {self.at_most:,}, not {number}")
        if self.below is not None and number >= self.below:
            raise InputError(f"must be below {self.below:,}, not {number}")
        return number


def parameter(default: Any, meaning: str, **rules: Any) -> Any:
    """Return a dataclass field that users may set. `rules` are `Parameter`'s other fields."""
    declared = Parameter(default, meaning, **rules)
    return dataclasses.field(default=default, metadata={"parameter": declared})


@cache
def parameters_of(cls: Any) -> dict[str, Parameter]:
    kinds = typing.get_type_hints(cls)
    return {
        field.name: dataclasses.replace(field.metadata["parameter"], kind=kinds[field.name])
        for field in dataclasses.fields(cls)
        if "parameter" in field.metadata
    }


def checked_values(
    declared: Mapping[str, Parameter], given: Mapping[str, Any], noun: str = "parameter"
) -> dict[str, Any]:
    values = {}
    for name, value in given.items():
        if name not in declared:
            raise unknown(noun, name, declared)
        try:
            values[name] = declared[name].checked(value)
        except InputError as error:
            raise InputError(f"{name} {error}") from None
    return values


def missing(declared: Mapping[str, Parameter], given: Mapping[str, Any]) -> list[str]:
    required = {name: p for name, p in declared.items() if p.default is REQUIRED}
    return [name for name, p in required.items() if name not in given and p.unless not in given]


def as_number(value: Any, kind: type) -> Any:
    if kind is int and isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    try:
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        hint = "; write decimals with a point" if isinstance(value, str) and "," in value else ""
        raise InputError(f"must be a number, not {value!r}{hint}") from None
    if isinstance(value, bool) or not math.isfinite(number):
        raise InputError(f"must be a finite number, not {value!r}")
    if kind is int and not number.is_integer():
        raise InputError(f"must be a whole number, not {value!r}")
    return kind(number + 0.0)  # adding zero turns -0.0 into 0.0


def _as_range(value: Any) -> list[float]:
    is_pair = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    if is_pair and len(value) == 2:
        larger, smaller = (as_number(end, float) for end in value)
        if larger >= smaller > 0:
            return [larger, smaller]
    raise InputError(
        f"must be two positive numbers with the larger first, as in [1e-2, 1e-10], not {value!r}"
    )


def _untyped(value: Any, expects_number: bool) -> Any:
    """Normalise a parameter that has no declared type. YAML reads `1e-4` as text."""
    if isinstance(value, list):
        return [_untyped(item, expects_number) for item in value]
    if isinstance(value, Text) and not expects_number:
        return str(value)
    if isinstance(value, str):
        try:
            return int(value) if value.lstrip("+-").isdecimal() else as_number(value, float)
        except InputError:
            return value
    if isinstance(value, float):
        return as_number(value, float)
    if value is None or isinstance(value, int):
        return value
    raise InputError(f"must be a number, text, true, false or a list, not {value!r}")
