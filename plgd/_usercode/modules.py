"""Loads users' Python files, and seeds the global generators that they may draw from."""

import hashlib
import inspect
import random
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, Self

import numpy as np

from plgd._core.errors import InputError, unknown
from plgd._core.files import check_file
from plgd._core.limits import MAX_CONFIG_BYTES

_folders: list[str] = []  # Those of the files that have been loaded.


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


def load_all(files: Sequence[str]) -> None:
    """Load a run's files, each from the same state of the global generators."""
    for file in files:
        seed_global_generators(0)
        load(file)


@cache
def load(file: str) -> LoadedFile:
    check_file(file, MAX_CONFIG_BYTES)
    path = Path(file).resolve()
    with _importing_from(str(path.parent)), chdir("."), redirect_stdout(sys.stderr):
        module = types.ModuleType(_module_name(path))
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        try:
            exec(compile(load_source(path), str(path), "exec"), vars(module))
        except (Exception, SystemExit) as error:
            sys.modules.pop(module.__name__, None)
            frames = traceback.extract_tb(error.__traceback__)
            lines = ["", *(f", line {f.lineno}" for f in frames if f.filename == str(path))]
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{file}{lines[-1]} fails to load: {cause}") from None
    return LoadedFile(module, GlobalRandomState.capture())


def function_in(file: str, name: str) -> Callable[..., Any]:
    members = vars(load(file).module)
    if not callable(members.get(name)):
        functions = [name for name, member in members.items() if inspect.isfunction(member)]
        if not functions:
            raise InputError(f"{file} defines no function; see docs/your-own.md")
        raise unknown(f"function in {file}:", name, functions)
    return members[name]


def load_source(path: Path) -> bytes:
    """`audit` tells by this function's name that the file is read as code."""
    return path.read_bytes()


def _module_name(path: Path) -> str:
    """Return the file's own name if `import` finds it by that, which a process pool relies on."""
    found = PathFinder.find_spec(path.stem) if path.stem.isidentifier() else None
    holder = getattr(sys.modules.get(path.stem), "__file__", None)
    is_free = path.stem not in sys.modules or holder == str(path)
    if found and found.origin == str(path) and is_free:
        return path.stem
    return f"plgd_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"


@contextmanager
def _importing_from(folder: str) -> Iterator[None]:
    """Hide users' other folders meanwhile, since two folders may each hold a helper.py."""
    others, hidden = {other for other in _folders if other != folder}, {}
    for name, module in list(sys.modules.items()) if others else ():
        top, file = name.partition(".")[0], str(getattr(module, "__dict__", {}).get("__file__"))
        if top != "plgd" and any(file.rpartition(f"/{top}{end}")[0] in others for end in "./"):
            hidden[name] = sys.modules.pop(name)
    sys.path[:] = [folder, *(entry for entry in sys.path if entry not in others)]
    try:
        yield
    finally:
        sys.modules.update(hidden | sys.modules)
        sys.path.remove(folder)
        _folders[:] = dict.fromkeys([folder, *_folders])
        # An import inside a function runs after loading.
        sys.path += [own for own in _folders if own not in sys.path]
