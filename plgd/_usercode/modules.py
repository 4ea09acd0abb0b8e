"""Loads users' Python files, and makes sure that no run sees state that an earlier one left."""

import hashlib
import pickle
import random
import sys
import traceback
import types
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, Self

import numpy as np

from plgd._core.errors import InputError
from plgd._core.files import check_file, decode
from plgd._core.limits import MAX_CONFIG_BYTES

_WATCHED_TYPES = (int, float, list, dict, set)
_GENERATOR_TYPES = (random.Random, np.random.Generator, np.random.RandomState)
# The state is hashed before every run, so a larger array is only sampled.
_MOST_ENTRIES_HASHED = 100_000


def _torch_generator() -> Any:
    return getattr(sys.modules.get("torch"), "default_generator", None)


def seed_global_generators(key: int) -> None:
    """Seed the generators that code reaches without being given one, as `np.random.rand` does."""
    random.seed(key)
    np.random.seed(key % 2**32)
    if torch := _torch_generator():
        torch.manual_seed(key)


@dataclass(frozen=True)
class GlobalRandomState:
    python: Any
    numpy: Any
    torch: Any

    @classmethod
    def capture(cls) -> Self:
        torch = _torch_generator()
        return cls(random.getstate(), np.random.get_state(), torch and torch.get_state())

    def restore(self) -> None:
        random.setstate(self.python)
        np.random.set_state(self.numpy)
        if self.torch is not None:
            _torch_generator().set_state(self.torch)


@dataclass(frozen=True)
class LoadedFile:
    module: types.ModuleType
    siblings: dict[str, types.ModuleType]  # The modules in its folder that were loaded with it.
    state: bytes  # A digest of their variables, just after loading.
    random_before: GlobalRandomState
    random_after: GlobalRandomState


_loaded: dict[str, LoadedFile] = {}
_importable_folders: list[Path] = []
_hidden_modules: dict[Path, dict[str, types.ModuleType]] = {}


def load(file: str) -> LoadedFile:
    """Execute the file, unless it is loaded already."""
    if file in _loaded:
        return _loaded[file]
    check_file(file, MAX_CONFIG_BYTES)
    path = Path(file).resolve()
    _import_only_from([path.parent])
    module, random_before = types.ModuleType(_module_name(path)), GlobalRandomState.capture()
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(_source(path), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        sys.modules.pop(module.__name__, None)
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = f", line {frames[-1].lineno}" if frames else ""
        raise InputError(f"{file}{line} fails to load: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(path.parent))
    siblings = _modules_from(path.parent)
    state = _state_of([module, *siblings.values()])
    _loaded[file] = LoadedFile(module, siblings, state, random_before, GlobalRandomState.capture())
    return _loaded[file]


def restore(files: list[str]) -> None:
    """Leave the files of one run as a new process would find them, reloading any that changed."""
    for file in dict.fromkeys(files):
        loaded = load(file)
        if _state_of([loaded.module, *loaded.siblings.values()]) != loaded.state:
            _import_only_from([Path(file).resolve().parent])
            for name in loaded.siblings:
                sys.modules.pop(name, None)
            del _loaded[file]
            loaded.random_before.restore()  # The file must draw the same data again.
            load(file)
    _import_only_from([Path(file).resolve().parent for file in files])


def _source(path: Path) -> bytes | str:
    """Return bytes where Python can decode them itself, so that `coding:` comments still work."""
    text, encoding = decode(path.read_bytes())
    return path.read_bytes() if encoding == "utf-8" else text


def _module_name(path: Path) -> str:
    """Return the file's own name if `import` finds it by that, which a process pool relies on."""
    found = PathFinder.find_spec(path.stem) if path.stem.isidentifier() else None
    holder = getattr(sys.modules.get(path.stem), "__file__", None)
    is_free = path.stem not in sys.modules or holder == str(path)
    if found and found.origin == str(path) and is_free:
        return path.stem
    return f"plgd_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"


def _modules_from(folder: Path) -> dict[str, types.ModuleType]:
    found = {}
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        origin = str(getattr(module, "__dict__", {}).get("__file__"))
        if top != "plgd" and origin.startswith((f"{folder}/{top}.", f"{folder}/{top}/")):
            found[name] = module
    return found


def _import_only_from(folders: list[Path]) -> None:
    """Hide the modules of users' other folders, since two folders may each hold a helper.py."""
    for folder in [f for f in _importable_folders if f not in folders]:
        _hidden_modules[folder] = {name: sys.modules.pop(name) for name in _modules_from(folder)}
        _importable_folders.remove(folder)
        with suppress(ValueError):
            sys.path.remove(str(folder))
    for folder in folders:
        if folder not in _importable_folders:
            sys.modules.update(_hidden_modules.pop(folder, {}))
            sys.path.append(str(folder))  # An import inside a function runs after loading.
            _importable_folders.append(folder)


def _variables_of(module: types.ModuleType) -> Iterator[tuple[str, Any]]:
    """Yield the module's variables, and those that its own functions, classes and objects hold."""
    for name, value in list(vars(module).items()):
        yield name, value
        if getattr(value, "__module__", None) != module.__name__:
            continue
        yield from list(getattr(value, "__dict__", {}).items())
        if isinstance(value, types.FunctionType):
            held = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
            with suppress(ValueError):  # A closure's cell may still be empty.
                held += [cell.cell_contents for cell in value.__closure__ or ()]
            yield from ((name, item) for item in held)


def _state_of(modules: Iterable[types.ModuleType]) -> bytes:
    """Return a digest of the modules' counters, lists, arrays and random generators."""
    found = hashlib.sha256()
    for module in modules:
        for name, value in _variables_of(module):
            if isinstance(value, np.ndarray):
                value = [value.reshape(-1)[:: 1 + value.size // _MOST_ENTRIES_HASHED].tobytes()]
            if isinstance(value, _WATCHED_TYPES + _GENERATOR_TYPES) and not name.startswith("__"):
                with suppress(Exception):  # What cannot be pickled is not watched.
                    found.update(pickle.dumps((name, value)))
    return found.digest()
