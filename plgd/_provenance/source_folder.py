"""A study's folder `source` keeps what it takes to run the study again, apart from the data."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from typing import Any

import plgd
from plgd._core.files import write_text, written_whole
from plgd._provenance.files import file_state, is_listing
from plgd._provenance.origin import changed_code
from plgd._provenance.packages import distribution_of
from plgd._provenance.sources import Sources
from plgd._spec.analysis_options import AnalysisOptions
from plgd._store.plots import bound_functions
from plgd._store.records import Origin

SOURCE = "source"
CONFIG, REQUIREMENTS = f"{SOURCE}/config.yaml", f"{SOURCE}/requirements.txt"


def copies_of(origin: Origin) -> dict[str, str]:
    """Return where in the study's folder each of the users' Python files is kept."""
    scripts = (name for name, state in origin.files.items() if name.endswith(".py") and state)
    return {n: _place_of(n) for n in (*origin.imported, *scripts) if not is_listing(n)}


def _place_of(name: str) -> str:
    is_outside = os.path.relpath(name).startswith(os.pardir)
    place = f"outside{os.path.abspath(name)}" if is_outside else os.path.relpath(name)  # noqa: PTH100
    return f"{SOURCE}/{place}"


def keep_code(folder: Path, origin: Origin) -> None:
    """Copy the users' Python files, if they are still as the runs found them."""
    for name in copies_of(origin) if not changed_code(origin, Sources()) else ():
        if name not in origin.files or origin.files[name] == file_state(name):
            keep_copy(folder, name)


def keep_copy(folder: Path, name: str) -> None:
    with suppress(OSError):  # Another job may be making the same copy.
        code, copy = Path(name).read_bytes(), folder / _place_of(name)
        if not copy.exists() or copy.read_bytes() != code:
            with written_whole(copy) as scratch:
                scratch.write_bytes(code)


def bound_files(options: AnalysisOptions) -> list[str]:
    """Return the files of the bounds that the config's figures name, with those they import."""
    code = (Sources().code_of(bound.file, None) for bound in bound_functions(options))
    return sorted({str(path) for own in code for path in own.files})


def write_requirements(folder: Path, environments: Sequence[Mapping[str, Any]]) -> None:
    """Pin the packages that the runs used, as `Results` lists them, and those that plgd needs."""
    pins, pythons = {}, set()
    with suppress(PackageNotFoundError):
        for requirement in filter(lambda line: "extra ==" not in line, requires("plgd") or ()):
            with suppress(PackageNotFoundError):
                name = re.split(r"[^\w.-]", requirement)[0]
                pins[name.lower()] = version(name)
    for environment in environments:
        pythons.update(environment["versions"].get("python", ()))
        for module, versions in environment["versions"].items():
            if module != "plgd" and versions[-1] and (distribution := distribution_of(module)):
                pins[distribution.name.lower()] = versions[-1]
    lines = [f"# For Python {', '.join(sorted(pythons))}, with plgd {plgd.__version__}."]
    lines += [f"{name}=={number}" for name, number in sorted(pins.items())]
    write_text(folder / REQUIREMENTS, "\n".join([*lines, ""]))
