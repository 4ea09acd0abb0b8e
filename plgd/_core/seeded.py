"""Hands a generator to a user's function that has a parameter `rng`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from plgd._core.signatures import signature_of

_STREAMS = ("problem", "value", "gradient", "reference", "start", "units", "prox")


def stream(seed: int, purpose: str, *more: int) -> np.random.Generator:
    """Return a generator. `plgd._spec.streams` gives a run's, with its problem in `more`."""
    return np.random.default_rng([seed, _STREAMS.index(purpose), *more])


def takes_rng(function: Callable[..., Any]) -> bool:
    """Return whether it has a parameter `rng`, other than one whose default is a numeric seed."""
    try:
        found = signature_of(function).parameters.get("rng")
    except (TypeError, ValueError):  # some built-ins have no signature
        return False
    return found is not None and (
        found.default is found.empty or isinstance(found.default, np.random.Generator | None)
    )


def with_rng(function: Callable[..., Any], rng: np.random.Generator) -> Callable[..., Any]:
    return partial(function, rng=rng) if takes_rng(function) else function
