"""Copies Python objects into the layout that compiled code reads, and their numbers back."""

import struct
from typing import Any

import numpy as np
from numba.core import types

from plgd._native.cache import method_table
from plgd._native.layout import METHOD_SLOTS, Pointer, fields_of, is_protocol


class Mirror:
    """One object's words. Arrays are shared with the original, not copied."""

    def __init__(self, original: Any, mirrors: "Mirrors") -> None:
        self.original = original
        self.fields = fields_of(original.__class__)
        values: list[Any] = [0] * METHOD_SLOTS
        self.format = "q" * METHOD_SLOTS
        for name, (_, kind) in self.fields.items():
            value = getattr(original, name)
            if isinstance(kind, types.Array):
                if not (value.flags.c_contiguous and value.dtype == np.float64):
                    raise TypeError(f"{name} must be a C-contiguous float64 array")
                # With no meminfo, Numba counts no references: the original keeps the array alive.
                words = [0, 0, value.size, 8, value.ctypes.data, *value.shape, *value.strides]
            elif isinstance(kind, Pointer):
                words = [0 if value is None else mirrors.of(value, kind.cls).address]
            else:
                words = [value]
            values += words
            self.format += ("d" if kind == types.float64 else "q") * len(words)
        self.words = np.frombuffer(bytearray(struct.pack(self.format, *values)), np.int64)
        self.address: int = self.words.ctypes.data

    def copy_back(self) -> None:
        values = struct.unpack(self.format, self.words.data)
        for name, (word, kind) in self.fields.items():
            if isinstance(kind, types.Number):
                setattr(self.original, name, values[word])
            elif kind == types.boolean:
                setattr(self.original, name, bool(values[word]))


class Mirrors:
    """The mirrors of one run. An object that two others hold has one mirror."""

    def __init__(self) -> None:
        self._by_identity: dict[int, Mirror] = {}

    def of(self, original: Any, role: Any) -> Mirror:
        if id(original) not in self._by_identity:
            self._by_identity[id(original)] = Mirror(original, self)
        mirror = self._by_identity[id(original)]
        if is_protocol(role):
            table = method_table(original.__class__, role)
            mirror.words[: len(table)] = table
        return mirror

    def copy_back(self) -> None:
        for mirror in self._by_identity.values():
            mirror.copy_back()
