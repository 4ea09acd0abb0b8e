"""Copies Python objects into the layout that compiled code reads, and their numbers back."""

import struct
from functools import cache
from typing import Any

import numpy as np
from numba.core import types

from plgd._native.cache import method_table
from plgd._native.layout import ARRAY_HEADER, METHOD_SLOTS, Pointer, fields_of, is_protocol

_NUMBERS = {types.float64: float, types.int64: int, types.boolean: bool}


@cache
def _packing_of(cls: Any) -> tuple[struct.Struct, list[tuple[str, int, Any]]]:
    """Return a class's struct format, and each field's name, first word and Python type."""
    codes = "q" * METHOD_SLOTS
    fields: list[tuple[str, int, Any]] = []
    for name, (word, kind) in fields_of(cls).items():
        if isinstance(kind, types.Array):
            codes += "q" * (ARRAY_HEADER + 2 * kind.ndim)
            fields.append((name, word, np.ndarray))
        else:
            codes += "d" if kind == types.float64 else "q"
            fields.append((name, word, kind.cls if isinstance(kind, Pointer) else _NUMBERS[kind]))
    return struct.Struct(codes), fields


class CompiledView:
    """One object, laid out as compiled code reads it. It shares its arrays with the original."""

    def __init__(self, original: Any, views: "CompiledViews") -> None:
        self.original = original
        self._held: list[CompiledView] = []  # An address alone would not keep them alive.
        self.packing, self.fields = _packing_of(original.__class__)
        values: list[Any] = [0] * METHOD_SLOTS
        for name, _, kind in self.fields:
            value = getattr(original, name)
            if kind in (float, int, bool):
                values.append(value)
            elif kind is np.ndarray:
                if not (value.flags.c_contiguous and value.dtype == np.float64):
                    raise TypeError(f"{name} must be a C-contiguous float64 array")
                # With no meminfo, Numba counts no references: the original keeps the array alive.
                values += [0, 0, value.size, 8, value.ctypes.data, *value.shape, *value.strides]
            elif value is None:
                values.append(0)
            else:
                self._held.append(views.of(value, kind))
                values.append(self._held[-1].address)
        self.words = np.frombuffer(bytearray(self.packing.pack(*values)), np.int64)
        self.address: int = self.words.ctypes.data

    def copy_back(self) -> None:
        values = self.packing.unpack(self.words.data)
        for name, word, kind in self.fields:
            if kind in (float, int, bool):
                setattr(self.original, name, kind(values[word]))


class CompiledViews:
    """The views of one run. An object that two others hold has one view."""

    def __init__(self) -> None:
        self._by_identity: dict[int, CompiledView] = {}

    def of(self, original: Any, role: Any) -> CompiledView:
        if id(original) not in self._by_identity:
            self._by_identity[id(original)] = CompiledView(original, self)
        view = self._by_identity[id(original)]
        if is_protocol(role):
            table = method_table(original.__class__, role)
            view.words[: len(table)] = table
        return view

    def copy_back(self) -> None:
        for view in self._by_identity.values():
            view.copy_back()
