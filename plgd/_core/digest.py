"""Hashes that are the same in every process and release."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def digest_of_files(folder: Path, patterns: Iterable[str]) -> str:
    paths = sorted(path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    contents = b"".join(path.name.encode() + path.read_bytes() for path in paths)
    return hashlib.sha256(contents).hexdigest()[:16]
