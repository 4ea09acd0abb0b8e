"""Loads users' Python files, and makes sure that no run sees state that an earlier one left."""

import hashlib
import importlib
import random
import sys
import traceback
import types
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, Self

import numpy as np

from plgd._core.errors import InputError
from plgd._core.files import check_file
from plgd._core.limits import MAX_CONFIG_BYTES
from plgd._usercode.state import ModuleState, state_of
from plgd._usercode.watch import is_users_file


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
    random_after: GlobalRandomState


_loaded: dict[str, LoadedFile] = {}
_random_before: dict[str, GlobalRandomState] = {}  # By file, from when it was first loaded.
_importable_folders: list[Path] = []
_hidden_modules: dict[Path, dict[str, types.ModuleType]] = {}
_own_folders: set[str] = set()
_library_modules: set[str] = set()
_files_of_run: list[str] = []
_clean_state: ModuleState | None = None  # That before any run. None is unknown.


def load(file: str) -> LoadedFile:
    """Execute the file, unless it is loaded already."""
    global _clean_state
    if file in _loaded:
        return _loaded[file]
    check_file(file, MAX_CONFIG_BYTES)
    if not _random_before:
        _library_modules.update(sys.modules)
    # A file that is loaded again must draw the same data again.
    _random_before.setdefault(file, GlobalRandomState.capture()).restore()
    path, _clean_state = Path(file).resolve(), None
    _own_folders.update(f"{folder}/" for folder in (Path.cwd(), path.parent))
    _import_only_from([path.parent])
    module = types.ModuleType(_module_name(path))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        sys.modules.pop(module.__name__, None)
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = f", line {frames[-1].lineno}" if frames else ""
        raise InputError(f"{file}{line} fails to load: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(path.parent))
    _loaded[file] = LoadedFile(module, GlobalRandomState.capture())
    return _loaded[file]


def restore(files: Sequence[str] | None = None) -> None:
    """Leave the files of a run, by default the latest, as a new process would find them.

    They are loaded again only if they hold other values than at first, since loading may be slow.
    """
    global _clean_state
    _files_of_run[:] = _files_of_run if files is None else files
    imported: list[str] = []
    if _clean_state is None or _state() != _clean_state:
        imported = _unload_all()
    is_any_new = any(file not in _loaded for file in _files_of_run)
    for file in _files_of_run:
        load(file)
    _import_only_from([Path(file).resolve().parent for file in _files_of_run])
    if is_any_new:
        for name in imported:  # One that a function imports would otherwise look like a change.
            with suppress(Exception, SystemExit):
                importlib.import_module(name)
        _clean_state = _state()


def accept_cached_results() -> bool:
    """Count what the build of a problem has just added to a `functools.cache` as clean.

    Return False if it has instead changed what an earlier build had left there.
    """
    global _clean_state
    if _clean_state is None or not _clean_state.has_caches or (state := _state()) is None:
        return True
    if state.cache_misses > _clean_state.cache_misses:
        _clean_state = state._replace(variables=_clean_state.variables)
    return state.cached_results == _clean_state.cached_results


def _own_modules() -> dict[str, types.ModuleType]:
    """Return the imported Python files that lie in the working folder, or in a loaded file's."""
    found = {}
    for name in sorted(sys.modules.keys() - _library_modules):
        path = str(getattr(sys.modules[name], "__dict__", {}).get("__file__"))
        if path.endswith(".py") and path.startswith(tuple(_own_folders)) and is_users_file(path):
            found[name] = sys.modules[name]
        else:
            _library_modules.add(name)
    return found


def _state() -> ModuleState | None:
    hidden = [(name, m) for modules in _hidden_modules.values() for name, m in modules.items()]
    return state_of(sorted([*_own_modules().items(), *hidden], key=lambda pair: id(pair[1])))


def _unload_all() -> list[str]:
    """Forget all modules together, since they may share one. Return those that were imported."""
    names = list(_own_modules())
    for name in names:
        del sys.modules[name]
    _loaded.clear()
    _hidden_modules.clear()
    return names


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
