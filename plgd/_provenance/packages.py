"""The state of installed packages. Nothing is imported to find it out."""

import hashlib
import os
import re
import sys
from functools import cache
from importlib.metadata import Distribution, distributions
from pathlib import Path

import plgd
from plgd._core.digest import digest
from plgd._locations import SITE_FOLDERS
from plgd._problems import PROBLEMS
from plgd._provenance.code import code_digest
from plgd._solvers import SOLVERS


@cache
def _search_path() -> list[str]:
    """Return the folders that both Snakemake and its jobs search. Each also has others."""
    extra = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return [*extra, *(entry for entry in sys.path if Path(entry).name in SITE_FOLDERS)]


def _installed_files(module: str, distribution: Distribution) -> list[str]:
    """Return the names and hashes of a module's files, from the record that its installer left."""
    record = distribution.read_text("RECORD") or ""
    lines = re.findall(rf"^{re.escape(module)}[/.].*,sha.*", record, re.MULTILINE)
    return sorted(line.rstrip("\r") for line in lines)


def distribution_of(module: str) -> Distribution | None:
    for distribution in distributions(name=module, path=_search_path()):
        return distribution
    # A module may be named otherwise than its package, as sklearn is.
    for distribution in distributions(path=_search_path()):
        record = "\n" + (distribution.read_text("RECORD") or "")
        if f"\n{module}/" in record or f"\n{module}." in record:
            return distribution
    return None


@cache
def package_state(module: str) -> str | None:
    """Return the version and a hash, which shows a reinstall of that version. None if absent."""
    if module == "python":
        return f"{sys.version_info.major}.{sys.version_info.minor} "
    if module == "plgd":
        public = [f"plgd.{name}" for name in ("_minimize", "_problems", "_solvers", "theory")]
        return f"{plgd.__version__} {code_digest(*public, *PROBLEMS.modules, *SOLVERS.modules)}"
    if (distribution := distribution_of(module)) is None:
        return None
    files = hashlib.sha256("".join(_installed_files(module, distribution)).encode()).hexdigest()
    # `distribution.version` would parse the whole description, which is slow.
    metadata = distribution.read_text("METADATA") or distribution.read_text("PKG-INFO") or ""
    version = re.search(r"^Version: (.*)", metadata, re.MULTILINE)
    return f"{version[1].strip() if version else ''} {files[:12]}"


@cache
def environment_state() -> str:
    """Return a digest that changes when any package is installed, upgraded or removed."""
    patterns = ("*.dist-info", "*.egg*", "*.pth", "*.py", "*.so", "*/__init__.py")
    names = [
        str(path.relative_to(folder))
        for folder in _search_path()
        for pattern in patterns
        for path in Path(folder).glob(pattern)
    ]
    return digest([sorted(names), os.environ.get("NUMBA_DISABLE_JIT")])[:16]
