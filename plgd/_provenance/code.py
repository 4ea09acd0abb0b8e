"""Which of plgd's files, and which packages, a piece of plgd rests on. Read from its imports."""

import re
import sys
from functools import cache
from pathlib import Path

from plgd._core.digest import digest_of_files
from plgd._locations import PACKAGE

_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
# These only list the parts, or choose a path. Following them would tie each part to all others.
_CROSSROADS = ("plgd", "plgd._noise", "plgd._problems", "plgd._solvers", "plgd._native")


def _file_of(module: str) -> Path | None:
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@cache
def _imports_of(module: str) -> frozenset[str]:
    """Also those inside functions."""
    found, path = set(), _file_of(module)
    for source, names, plain in _IMPORT.findall(path.read_text(encoding="utf-8") if path else ""):
        found.add(source or plain)
        if source.partition(".")[0] == "plgd":
            found |= set(filter(_file_of, (f"{source}.{n}" for n in re.findall(r"\w+", names))))
    return frozenset(found)


@cache
def _reached_from(*modules: str) -> frozenset[str]:
    reached, waiting = set(modules), list(modules)
    while waiting:
        for name in _imports_of(waiting.pop()) - reached - set(_CROSSROADS):
            reached.add(name)
            if name.startswith("plgd."):
                waiting.append(name)
    return frozenset(reached)


@cache
def code_digest(*modules: str) -> str:
    """Of these modules, all of plgd that they import, and data files named `<module>_*.json`."""
    own = (_file_of(name) for name in _reached_from(*modules) if name.startswith("plgd."))
    paths = [path.relative_to(PACKAGE) for path in own if path]
    data = [f"{path.with_suffix('')}_*.json" for path in paths]
    return digest_of_files(PACKAGE, [*map(str, paths), *data])


@cache
def packages_of(module: str) -> frozenset[str]:
    """The other packages that a part imports. What `_core` needs depends on how it is run."""
    own = [n for n in _reached_from(module) if n.startswith("plgd.") and "._core" not in n]
    imported = {name.partition(".")[0] for source in own for name in _imports_of(source)}
    return frozenset(imported - sys.stdlib_module_names - {"plgd"})
