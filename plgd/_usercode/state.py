"""A digest of all that the variables of users' modules hold, to show whether a run changed any.

Pickling is the one protocol by which objects of every type give their state, so it does the walk.
"""

import gc
import hashlib
import pickle
import threading
import types
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

# A larger array is summed and sampled, which is several times quicker than hashing it.
_MOST_BYTES_HASHED = 100_000
_CACHED_FUNCTION = type(cache(int))
# Pickle refuses these. The first hold only other objects, and the second nothing that matters.
_WRAPPERS = (property, staticmethod, classmethod, types.MappingProxyType, types.CellType)
_WITHOUT_STATE = (types.ModuleType, type(threading.Lock()), type(threading.RLock()))


class ModuleState(NamedTuple):
    variables: bytes
    cached_results: bytes  # Those of the functions under `functools.cache` or `lru_cache`.
    cache_misses: int
    has_caches: bool


class _Hash:
    def __init__(self) -> None:
        self.sha = hashlib.sha256()

    def write(self, data: Any) -> None:
        self.sha.update(data.raw() if isinstance(data, pickle.PickleBuffer) else data)


class _Walker(pickle.Pickler):
    """Looks inside the functions and classes that pickle would only name."""

    def __init__(self, own_modules: Collection[str]) -> None:
        self._hash, self._own_modules = _Hash(), own_modules
        self.cached_functions: list[Any] = []
        super().__init__(self._hash, protocol=5)

    def digest(self, value: Any) -> bytes:
        self.dump(value)
        return self._hash.sha.digest()

    def reducer_override(self, value: Any) -> Any:
        if (contents := self._contents(value)) is None:
            return NotImplemented
        return list, (), None, iter(contents)  # Items come last, so that cycles end.

    def _contents(self, value: Any) -> Iterable[Any] | None:
        """Return what stands for the value, or None if its own pickle does."""
        if isinstance(value, type):
            if value.__module__ not in self._own_modules:
                return None if value is list else [id(value)]
            return _members(vars(value))
        if isinstance(value, types.FunctionType):
            # A library's closure, such as a decorator's, may hold the user's objects.
            is_own = value.__globals__.get("__name__") in self._own_modules
            if not is_own and not value.__closure__:
                return [id(value)]
            return value.__defaults__, value.__kwdefaults__, value.__closure__, vars(value)
        if isinstance(value, _CACHED_FUNCTION):
            if value.__module__ in self._own_modules:
                self.cached_functions.append(value)
            return [vars(value)]
        if isinstance(value, _WRAPPERS):
            return gc.get_referents(value)
        if isinstance(value, np.ndarray) and value.nbytes > _MOST_BYTES_HASHED:
            return None if value.dtype.hasobject else _summary(value)
        is_cache_entry = type(value).__name__ == "_lru_list_elem"  # Its cache shows its content.
        return [id(value)] if is_cache_entry or isinstance(value, _WITHOUT_STATE) else None


def _members(namespace: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Return a module's or class's members, apart from those that Python keeps for itself."""
    return [
        (name, value)
        for name, value in list(namespace.items())
        if isinstance(value, types.FunctionType)
        or not (name.startswith("_abc_") or (name.startswith("__") and name.endswith("__")))
    ]


def _summary(array: np.ndarray) -> list[Any]:
    """The sum shows any change of the numbers, and the sample shows a change of their order."""
    if isinstance(array, np.memmap) or not array.flags.writeable:
        return [id(array)]
    raw = np.asarray(array).ravel(order="K").view(np.uint8)
    words = raw[: raw.size // 8 * 8].view(np.uint64)
    sample = words[:: 1 + raw.size // _MOST_BYTES_HASHED]
    return [array.shape, int(words.sum()), sample.tobytes(), raw[-8:].tobytes()]


def state_of(modules: Sequence[tuple[str, types.ModuleType]]) -> ModuleState | None:
    """Return None if they hold something that does not show its state, as a generator does."""
    walker = _Walker({name for name, _ in modules})
    try:
        variables = walker.digest([_members(vars(module)) for _, module in modules])
        functions = list(walker.cached_functions)
        # A hit reorders the entries of a bounded cache.
        results = walker.digest([sorted(gc.get_referents(own), key=id) for own in functions])
    except Exception:
        return None
    misses = sum(own.cache_info().misses for own in functions)
    return ModuleState(variables, results, misses, bool(functions))
