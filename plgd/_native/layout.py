"""How an object looks to compiled code: a row of 8-byte words, passed by pointer.

The first `METHOD_SLOTS` words point to its methods, in the order of the protocol it implements. Its
fields follow: a number or a pointer takes one word, and an array takes Numba's own array struct.
"""

import dataclasses
import typing
from functools import cache
from typing import Any

from numba.core import types

from plgd._core import contracts
from plgd._core.contracts import Matrix, Vector

ARRAY_HEADER = 5  # meminfo, parent, nitems, itemsize, data; then the shape and the strides

_PLAIN = {
    float: types.float64,
    int: types.int64,
    bool: types.boolean,
    type(None): types.none,
    Vector: types.float64[::1],
    Matrix: types.float64[:, ::1],
}


class Pointer(types.Type):
    """The Numba type of a dataclass, or of any object that implements a protocol."""

    def __init__(self, cls: Any) -> None:
        self.cls = cls
        super().__init__(f"Pointer({cls.__module__}.{cls.__qualname__})")


def is_protocol(cls: Any) -> bool:
    return typing.Protocol in cls.__bases__


def numba_type(annotation: Any) -> Any:
    return _PLAIN[annotation] if annotation in _PLAIN else Pointer(annotation)


def methods_of(protocol: Any) -> list[str]:
    return [name for name in vars(protocol) if not name.startswith("_")]


# There is room for the longest protocol, since a further method would overwrite the first field.
METHOD_SLOTS = max(
    len(methods_of(cls))
    for cls in vars(contracts).values()
    if isinstance(cls, type) and is_protocol(cls)
)


@cache
def signature_of(cls: Any, method: str) -> Any:
    """Return a method's Numba signature, read from its annotations, with `self` first."""
    hints = typing.get_type_hints(getattr(cls, method), include_extras=True)
    result = numba_type(hints.pop("return"))
    return result(Pointer(cls), *map(numba_type, hints.values()))


@cache
def fields_of(cls: Any) -> dict[str, tuple[int, Any]]:
    """Return each field's first word and Numba type. Text fields are left out."""
    if is_protocol(cls):
        return {}
    hints = typing.get_type_hints(cls, include_extras=True)
    fields, word = {}, METHOD_SLOTS
    for field in dataclasses.fields(cls):
        if hints[field.name] is not str:
            kind = numba_type(hints[field.name])
            fields[field.name] = (word, kind)
            word += ARRAY_HEADER + 2 * kind.ndim if isinstance(kind, types.Array) else 1
    return fields
