"""Follows a module's imports, to find the files of plgd and the other packages that it runs."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

from plgd._locations import PACKAGE

# Patterns are used because parsing every file would add a third of a second to each job.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_STRING = r'""".*?"""|"(?:[^"\\]|\\.)*"|' + r"'(?:[^'\\]|\\.)*'"
# This matches a docstring or a comment, or else, as its group, any other string. A test checks that
# no other string in triple quotes starts a line.
_PROSE = re.compile(rf'^ *r?""".*?"""|#[^\n]*|({_STRING})', re.MULTILINE | re.DOTALL)
# Plain-Python runs must not depend on the compiler, nor any job on the whole public interface. No
# result depends on how jobs are started, or on how they supervise their workers.
_NOT_FOLLOWED = {"plgd", "plgd._native", "plgd._pipeline.steps", "plgd._workers.worker"}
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
def without_prose(path: Path) -> str:
    """Return one of plgd's sources without its comments, docstrings and blank lines."""
    code = _PROSE.sub(lambda match: match[1] or "", path.read_text(encoding="utf-8"))
    return "\n".join(filter(None, map(str.rstrip, code.split("\n"))))


@cache
def _imports_of(module: str) -> frozenset[str]:
    """Return what importing a module loads directly, and what its functions may import."""
    if (path := _file_of(module)) is None:
        return frozenset()
    found = {module.rpartition(".")[0] or module}  # Python runs the package's __init__.py first.
    for source, names, plain in _IMPORT.findall(without_prose(path)):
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
    content = without_prose(path).encode() if path.suffix == ".py" else path.read_bytes()
    return hashlib.sha256(path.name.encode() + content).digest()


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
