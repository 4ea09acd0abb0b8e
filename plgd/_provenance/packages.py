"""The installed packages, as they are now. Nothing is imported to find out."""

import hashlib
import os
import re
import sys
from functools import cache
from importlib.metadata import Distribution, distributions
from pathlib import Path

import plgd
from plgd._core.digest import digest
from plgd._provenance.code import code_digest
from plgd._usercode.watch import SITE_FOLDERS


@cache
def _folders() -> list[str]:
    """Those that Snakemake and its jobs both search. Each adds others of its own."""
    extra = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return [*extra, *(entry for entry in sys.path if Path(entry).name in SITE_FOLDERS)]


def _lines_of(module: str, distribution: Distribution) -> list[str]:
    """The names and hashes of a module's files, from the record that its installer left."""
    lines = (distribution.read_text("RECORD") or "").splitlines()
    return sorted(x for x in lines if x.startswith((f"{module}/", f"{module}.")) and ",sha" in x)


@cache
def _distribution_of() -> dict[str, Distribution]:
    """By module, for those that are named otherwise than their package, as sklearn is."""
    return {
        module: distribution
        for distribution in reversed(list(distributions(path=_folders())))
        for module in set(re.findall(r"^\w+", distribution.read_text("RECORD") or "", re.MULTILINE))
    }


@cache
def package_state(module: str) -> str | None:
    """The version and a hash, which shows a reinstall under the same version. None if absent."""
    if module == "python":
        return f"{sys.version_info.major}.{sys.version_info.minor} "
    if module == "plgd":
        parts = ("_minimize", "_noise", "_problems", "_solvers", "theory")
        return f"{plgd.__version__} {code_digest(*(f'plgd.{name}' for name in parts))}"
    named = next(iter(distributions(name=module, path=_folders())), None)
    if found := named or _distribution_of().get(module):
        files = hashlib.sha256("".join(_lines_of(module, found)).encode()).hexdigest()[:12]
        # Not `found.version`, which parses the whole description.
        about = found.read_text("METADATA") or found.read_text("PKG-INFO") or ""
        version = re.search(r"^Version: (.*)", about, re.MULTILINE)
        return f"{version[1].strip() if version else ''} {files}"
    return None


@cache
def environment_state() -> str:
    """Changes when anything is installed, upgraded or removed, or Numba is switched on or off."""
    patterns = ("*.dist-info", "*.egg*", "*.pth", "*.py", "*.so", "*/__init__.py")
    names = [
        str(path.relative_to(folder))
        for folder in _folders()
        for pattern in patterns
        for path in Path(folder).glob(pattern)
    ]
    return digest([sorted(names), os.environ.get("NUMBA_DISABLE_JIT")])[:16]
