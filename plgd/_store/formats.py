"""What stored files have in common: a format version, strict JSON, and where they were made."""

import json
import math
import os
import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import plgd
from plgd._core.errors import InputError

# Of traces, study.json and the result tables. Raise it only with a migration and a new fixture.
FORMAT_VERSION = 2


class NewerFormat(InputError):
    """A file that must be neither read nor replaced."""


def check_version(stored: Mapping[str, Any], path: Path) -> None:
    if stored["format_version"] > FORMAT_VERSION:
        raise NewerFormat(
            f"{path} has format version {stored['format_version']}, and this plgd reads up to "
            f"{FORMAT_VERSION}. Upgrade plgd, or delete the file and run snakemake again"
        )


def plain(value: Any) -> Any:
    """With None for NaN and infinity, which JSON does not have."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any, **options: Any) -> str:
    return json.dumps(plain(value), allow_nan=False, default=str, **options)


@cache
def cpu_name() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        first: dict[str, str] = {}
        for line in lines:
            if not line.strip():
                break
            key, _, value = line.partition(":")
            first[key.strip()] = value.strip()
        # Virtual machines often give one name to several generations.
        if "model name" in first:
            return f"{first['model name']} ({first.get('cpu family')}/{first.get('model')})"
        return " ".join(
            [platform.machine(), first.get("CPU implementer", ""), first.get("CPU part", "")]
        )
    return platform.machine()


def provenance(packages: Mapping[str, str | None]) -> dict[str, Any]:
    """`packages` are an `Origin`'s."""
    versions = {name: state.rpartition(" ")[0] for name, state in packages.items() if state}
    return {
        "versions": versions | {"plgd": plgd.__version__, "python": platform.python_version()},
        "machine": {
            "cpu": cpu_name(),
            "cores": os.cpu_count(),
            "system": f"{platform.system()} {platform.machine()}",
            "host": platform.node(),
        },
    }
