"""Keeps compiled methods on disk.

Numba notices an edit only in a function's own file, so the folder's name hashes all numerical
sources. It hashes the CPU too: nodes that share a home folder never meet each other's code.
"""

import fcntl
import hashlib
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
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

from plgd._core.referee import Referee
from plgd._locations import numerical_sources_hash
from plgd._native.layout import methods_of, signature_of

_loaded: list[Any] = []  # machine code lives as long as these do


def _target() -> str:
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES
    if features is None:
        features = llvm.get_host_cpu_features().flatten()
    build = (features, platform.machine(), sys.version, numba.__version__, np.__version__)
    return f"{cpu}-{hashlib.sha256(repr(build).encode()).hexdigest()[:12]}"


@cache
def cache_folder() -> Path:
    """The first writable place. None is inside the package, so a read-only install works."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (os.environ.get("PLGD_CACHE_DIR"), Path(home, "plgd"), ".snakemake/plgd"):
        if root:
            folder = Path(root, _target(), numerical_sources_hash()).absolute()
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return folder
    return Path(tempfile.mkdtemp(prefix="plgd-"))


@contextmanager
def _turn_to_use(folder: Path) -> Iterator[None]:
    """Of the jobs that start together, one compiles while the others wait, and then load."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("a") as lock:
        # Where the file system has no locks, each job compiles. Numba writes by renaming, and a
        # folder holds one signature, so that is only slower.
        with suppress(OSError):
            fcntl.lockf(lock, fcntl.LOCK_EX)
        yield


def _compiled(cls: Any, method: str, from_python: bool = False) -> Any:
    function, signature = getattr(cls, method), signature_of(cls, method)
    folder = cache_folder() / f"{cls.__name__}.{method}"
    users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    with _turn_to_use(folder):
        try:
            stored = FunctionCache(function)
        finally:
            numba.config.CACHE_DIR = users_setting
        context = cpu_target.target_context
        rtsys.initialize(context)
        # The public `load_overload` first imports all of Numba's library, SciPy included, which
        # would be a third of a short job's time.
        result = stored._load_overload(signature, context)
        if result is None:
            from plgd._native.compiler import compile_method

            result = compile_method(method, signature, from_python)
            stored.save_overload(signature, result)
    _loaded.append(result)
    return result


@cache
def method_table(cls: Any, protocol: Any) -> list[int]:
    """The addresses of the methods by which `cls` serves `protocol`."""
    results = [_compiled(cls, method) for method in methods_of(protocol)]
    return [r.library.get_pointer_to_function(r.fndesc.llvm_func_name) for r in results]


@cache
def entry_point() -> Any:
    """`Referee.run`, taking its three objects by address."""
    return _compiled(Referee, "run", from_python=True).entry_point
