"""What all stored files share: the format version, and strict JSON."""

import dataclasses
import json
import math
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from plgd._core.errors import InputError
from plgd._core.files import write_text

# A new column or record field needs no new version. A changed meaning does, with a migration.
FORMAT_VERSION = 2
REMEDY = "Delete it and run snakemake again"

_Record = TypeVar("_Record")


class NewerFormat(InputError):
    """A file from a later release, which must be neither read nor replaced."""


class NotMadeYet(InputError):
    """A file that the study has yet to make, or to bring up to date."""


def check_version(stored: Mapping[str, Any], path: Path) -> None:
    if stored["format_version"] > FORMAT_VERSION:
        raise NewerFormat(
            f"{path} has format version {stored['format_version']}, and this plgd reads up to "
            f"{FORMAT_VERSION}. Upgrade plgd, or delete the file and run snakemake again"
        )


def _plain(value: Any) -> Any:
    """Return the value in JSON's types, with None for NaN and infinity, which JSON lacks."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return _plain(vars(value)) if dataclasses.is_dataclass(value) else value


def to_json(value: Any, indent: int | None = None) -> str:
    return json.dumps(_plain(value), allow_nan=False, default=str, indent=indent)


@cache
def _field_types(cls: Any) -> dict[str, Any]:
    return {field.name: field.type for field in dataclasses.fields(cls)}


def from_json(cls: Callable[..., _Record], stored: Mapping[str, Any]) -> _Record:
    """Return the dataclass for a stored dict. A field that it lacks keeps its default."""
    types = _field_types(cls)
    known = {name: value for name, value in stored.items() if name in types}
    nans = {k: math.nan for k, value in known.items() if value is None and types[k] is float}
    return cls(**known | nans)


def write_json(path: Path, content: Mapping[str, Any], indent: int | None = None) -> None:
    write_text(path, to_json({"format_version": FORMAT_VERSION, **content}, indent))


def read_json(path: Path, parse: Callable[[Any], _Record]) -> _Record:
    """Return what `parse` makes of a file's content, or raise an error that names the remedy."""
    try:
        stored = json.loads(path.read_bytes())
        check_version(stored, path)
        return parse(stored)
    except FileNotFoundError:
        raise NotMadeYet(f"{path} is missing. Run snakemake to make it") from None
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError, UnicodeError):
        raise InputError(f"{path} is damaged. {REMEDY}") from None
