"""All the random numbers of a run, from its problem's identity and its seed.

The solver has no part in them, so all solvers meet the same noise. Nor has the name of any file.
"""

import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from plgd._core.digest import digest
from plgd._core.files import looks_like_a_path
from plgd._core.seeded import stream
from plgd._spec.spec import Spec

# The variants of a problem share these, so that a sweep changes only its parameter.
_SHARED_BY_VARIANTS = ("start", "units", "problem")


class RandomKeys(NamedTuple):
    """The seeds of the streams that belong to a setting, and not to its problem alone."""

    gradient_noise: int
    value_noise: int
    solver: int


class Streams:
    def __init__(self, spec: Spec, data: Mapping[str, str]) -> None:
        """`data` has a digest of the content of each file or folder that the problem names."""
        problem, noise = spec.problem, spec.noise
        values = {name: _by_content(value, data) for name, value in problem.parameters.items()}
        if problem.built_in_name and problem.input_file:  # Its texts say how to read the file.
            values = {k: v for k, v in values.items() if k == "data" or not isinstance(v, str)}
        name = f"{problem.name} {spec.namesake}" if spec.namesake else problem.name
        self._variant = name, values
        self._noise = noise.name, {k: v for k, v in noise.parameters.items() if not _is_path(v)}

        files = [k for k, v in problem.parameters.items() if values.get(k, v) != v or _is_path(v)]
        member = {key: values.get(key) for key in (*spec.member, *files) if key in values}
        self._problem = name + str(values.get("id", "")) + (digest(member) if member else "")

    def generator(self, seed: int, purpose: str) -> np.random.Generator:
        identity = self._problem if purpose in _SHARED_BY_VARIANTS else digest(self._variant)
        return stream(seed, purpose, zlib.crc32(identity.encode()))

    def keys(self, seed: int) -> RandomKeys:
        text = digest([[self._variant, self._noise], seed])
        return RandomKeys(int(text[:15], 16), int(text[15:30], 16), int(text[30:45], 16))


def _by_content(value: Any, data: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [_by_content(item, data) for item in value]
    return data.get(value, value) if isinstance(value, str) else value


def _is_path(value: Any) -> bool:
    return isinstance(value, str) and looks_like_a_path(value)
