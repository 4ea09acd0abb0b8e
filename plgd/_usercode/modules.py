"""Loads users' Python files, and loads one anew when a run has left something behind in it."""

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
from typing import Any

import numpy as np

from plgd._core.errors import InputError
from plgd._core.files import check_file, decode
from plgd._core.limits import MAX_CONFIG_BYTES
from plgd._usercode.global_random import GlobalRandom


@dataclass(frozen=True)
class UserFile:
    module: types.ModuleType
    neighbours: dict[str, types.ModuleType]  # the modules beside it that were loaded with it
    variables: bytes  # a digest, as of loading
    random_before: GlobalRandom
    random: GlobalRandom  # as loading left it


_MOST_ENTRIES = 100_000
_files: dict[str, UserFile] = {}
_folders: list[Path] = []  # whose modules can be imported
_set_aside: dict[Path, dict[str, types.ModuleType]] = {}


def _neighbours(folder: Path) -> dict[str, types.ModuleType]:
    found = {}
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        origin = str(getattr(module, "__dict__", {}).get("__file__"))
        if top != "plgd" and origin.startswith((f"{folder}/{top}.", f"{folder}/{top}/")):
            found[name] = module
    return found


def _enter(folders: list[Path]) -> None:
    """Two folders may each hold a helper.py, so only the present ones' modules stay in sight."""
    for folder in [f for f in _folders if f not in folders]:
        _set_aside[folder] = {name: sys.modules.pop(name) for name in _neighbours(folder)}
        _folders.remove(folder)
        with suppress(ValueError):
            sys.path.remove(str(folder))
    for folder in folders:
        if folder not in _folders:
            sys.modules.update(_set_aside.pop(folder, {}))
            sys.path.append(str(folder))  # for imports inside its functions
            _folders.append(folder)


def _holders(module: types.ModuleType) -> Iterator[tuple[str, Any]]:
    """Its variables, and what its own functions, classes and objects hold."""
    for name, value in list(vars(module).items()):
        yield name, value
        if getattr(value, "__module__", None) == module.__name__:
            held = [*getattr(value, "__dict__", {}).items()]
            if isinstance(value, types.FunctionType):
                defaults = (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values())
                with suppress(ValueError):  # a cell that is still empty
                    defaults += tuple(cell.cell_contents for cell in value.__closure__ or ())
                held += [(name, item) for item in defaults]
            yield from held


def _variables(modules: Iterable[types.ModuleType]) -> bytes:
    """A digest of the modules' counters, lists, arrays and random generators."""
    kinds = (int, float, list, dict, set, random.Random, np.random.Generator, np.random.RandomState)
    found = hashlib.sha256()
    for module in modules:
        for name, value in _holders(module):
            if isinstance(value, np.ndarray):  # a sample, since it is hashed for every run
                value = [value.flat[:: 1 + value.size // _MOST_ENTRIES].tobytes()]
            if isinstance(value, kinds) and not name.startswith("__"):
                with suppress(Exception):  # what cannot be pickled is not watched
                    found.update(pickle.dumps((name, value)))
    return found.digest()


def _source(path: Path) -> bytes | str:
    """Bytes where Python can read them itself, which keeps its `coding:` comments working."""
    text, encoding = decode(path.read_bytes())
    return path.read_bytes() if encoding == "utf-8" else text


def _module_name(path: Path) -> str:
    """Its own, where `import` would find it by that: a pool that spawns its workers needs this."""
    found = PathFinder.find_spec(path.stem) if path.stem.isidentifier() else None
    taken_by = getattr(sys.modules.get(path.stem), "__file__", None)
    if (
        found
        and found.origin == str(path)
        and (path.stem not in sys.modules or taken_by == str(path))
    ):
        return path.stem
    return f"plgd_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"


def load(file: str) -> UserFile:
    if file in _files:
        return _files[file]
    check_file(file, MAX_CONFIG_BYTES)
    path = Path(file).resolve()
    _enter([path.parent])
    module, random_before = types.ModuleType(_module_name(path)), GlobalRandom.now()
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
    neighbours = _neighbours(path.parent)
    variables = _variables([module, *neighbours.values()])
    _files[file] = UserFile(module, neighbours, variables, random_before, GlobalRandom.now())
    return _files[file]


def make_pristine(files: list[str]) -> None:
    """Readies the files of one run, as a new process would find them."""
    for file in files:
        loaded = load(file)
        if _variables([loaded.module, *loaded.neighbours.values()]) != loaded.variables:
            _enter([Path(file).resolve().parent])
            for name in loaded.neighbours:
                sys.modules.pop(name, None)
            del _files[file]
            loaded.random_before.restore()  # so that it draws the same data again
            load(file)
    _enter([Path(file).resolve().parent for file in files])
