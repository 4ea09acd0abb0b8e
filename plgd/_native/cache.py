"""Keeps compiled methods on disk.

Numba notices an edit only in a function's own file, so each folder's name has a digest of all the
code that its class imports. The path also names the CPU, since a cluster's nodes may share a home.
"""

import fcntl
import hashlib
import os
import platform
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from plgd._core.monitor import RunMonitor
from plgd._native.calls import Calls
from plgd._native.layout import methods_of, signature_of
from plgd._provenance.code import code_digest

_loaded: dict[tuple[Any, str], Any] = {}  # machine code lives as long as these do


def _target() -> str:
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES
    if features is None:
        features = llvm.get_host_cpu_features().flatten()
    build = (features, platform.machine(), sys.version, numba.__version__, np.__version__)
    return f"{cpu}-{hashlib.sha256(repr(build).encode()).hexdigest()[:12]}"


@cache
def cache_folder() -> Path:
    """Return the first writable place. All are outside the package, which may be read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (os.environ.get("PLGD_CACHE_DIR"), Path(home, "plgd"), ".snakemake/plgd"):
        if root:
            folder = Path(root, _target()).absolute()
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return folder
    return Path(tempfile.mkdtemp(prefix="plgd-"))


@contextmanager
def _locked(folder: Path, wait: bool) -> Iterator[None]:
    """Lock the folder so that only one job compiles. Without `wait`, raise if it is held."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("a") as lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:
            # Where the file system has no locks, each job compiles. Numba writes by renaming, and
            # a folder holds one signature, so that is only slower.
            pass
        yield


def _read(stored: Any, signature: Any, folder: Path) -> Any:
    """Return the cached code, or None. A damaged entry is removed."""
    context = cpu_target.target_context
    rtsys.initialize(context)
    try:
        # The public `load_overload` first imports all of Numba's library, SciPy included.
        # docs/development.md gives what that costs.
        return stored._load_overload(signature, context)
    except Exception:  # unpickling a damaged file can raise anything
        for path in folder.glob("*/*.nb[ic]"):
            path.unlink(missing_ok=True)
        return None


def _compiled(cls: Any, method: str, wait: bool = True) -> Any:
    if (cls, method) in _loaded:
        return _loaded[cls, method]
    function, signature = getattr(cls, method), signature_of(cls, method)
    code = code_digest(cls.__module__, "plgd._native")
    folder = cache_folder() / f"{cls.__name__}.{method}-{code}"
    with _locked(folder, wait):
        users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            stored = FunctionCache(function)
        finally:
            numba.config.CACHE_DIR = users_setting
        result = _read(stored, signature, folder)
        if result is None:
            from plgd._native.compiler import compile_method

            from_python = cls is Calls or (cls, method) == (RunMonitor, "run")
            result = compile_method(method, signature, from_python)
            with suppress(OSError):  # a full cache only makes the next job slower
                stored.save_overload(signature, result)
    _loaded[cls, method] = result
    return result


def load_methods(methods: Sequence[tuple[Any, str]]) -> None:
    """Load or compile each (class, name) pair. Jobs that start together share the work."""
    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    for wait in (False, True):  # the first pass skips what another job is compiling
        for cls, name in methods:
            with suppress(BlockingIOError):
                _compiled(cls, name, wait)


@cache
def method_table(cls: Any, protocol: Any) -> list[int]:
    """Return the addresses of the methods by which `cls` implements `protocol`."""
    results = [_compiled(cls, method) for method in methods_of(protocol)]
    return [r.library.get_pointer_to_function(r.fndesc.llvm_func_name) for r in results]


def entry_point(cls: Any, method: str) -> Any:
    """Return a compiled method that Python can call. It takes its objects by address."""
    return _compiled(cls, method).entry_point
