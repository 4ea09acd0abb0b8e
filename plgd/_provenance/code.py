"""Follows a module's imports, to find the files of plgd and the other packages that it runs."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

from plgd._locations import PACKAGE

# A pattern is used because parsing every file would add a third of a second to each job.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
# Plain-Python runs must not depend on the compiler, nor any job on the whole public interface.
_NOT_FOLLOWED = {"plgd", "plgd._native"}
# These only give the parts their names. Adding a part to one must not make every trace stale.
_LISTS_OF_PARTS = {"plgd._noise", "plgd._problems", "plgd._solvers"}
_DATA_SUFFIXES = (".csv", ".css", ".html", ".js", ".json")


@cache
def _file_of(module: str) -> Path | None:
    """Return a module's source, or None if it is not one of plgd's."""
    package, *names = module.split(".")
    stem = PACKAGE.joinpath(*names)
    candidates = (stem / "__init__.py", stem.with_suffix(".py")) if package == "plgd" else ()
    return next((path for path in candidates if path.is_file()), None)


@cache
def _imports_of(module: str) -> frozenset[str]:
    """Return what importing a module loads directly, and what its functions may import."""
    if (path := _file_of(module)) is None:
        return frozenset()
    found = {module.rpartition(".")[0] or module}  # Python runs the package's __init__.py first.
    for source, names, plain in _IMPORT.findall(path.read_text(encoding="utf-8")):
        found.add(source or plain)
        if _file_of(source):  # The names may be modules too.
            found |= set(filter(_file_of, (f"{source}.{n}" for n in re.findall(r"\w+", names))))
    return frozenset(found)


@cache
def modules_run_by(*modules: str) -> frozenset[str]:
    """Return these modules, and all of plgd's that they import, directly or not."""
    reached, waiting = set(modules), list(modules)
    while waiting:
        new = set(filter(_file_of, _imports_of(waiting.pop()))) - reached - _NOT_FOLLOWED
        reached |= new
        waiting += new
    return frozenset(reached)


@cache
def _data_files_in(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.suffix in _DATA_SUFFIXES]


@cache
def _hash_of(path: Path) -> bytes:
    return hashlib.sha256(path.name.encode() + path.read_bytes()).digest()


@cache
def code_digest(*modules: str) -> str:
    """Return a digest of all the code that these modules run, and of the data files beside it."""
    names = (modules_run_by(*modules) - _LISTS_OF_PARTS).union(modules)
    sources = {path for name in names if (path := _file_of(name))}
    data = {path for source in sources for path in _data_files_in(source.parent)}
    return hashlib.sha256(b"".join(map(_hash_of, sorted(sources | data)))).hexdigest()[:16]


@cache
def packages_of(module: str) -> frozenset[str]:
    """Return the other packages that it imports. What `_core` needs depends on how it is run."""
    own = [name for name in modules_run_by(module) if not name.startswith("plgd._core")]
    imported = {name.partition(".")[0] for source in own for name in _imports_of(source)}
    return frozenset(imported - sys.stdlib_module_names - {"plgd"})
