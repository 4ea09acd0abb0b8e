"""The option `workers`, which evaluates the points of finite differences side by side."""

import math
import multiprocessing
import numbers
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from plgd._core.answers import as_value
from plgd._core.errors import InputError

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
_MOST_PROCESSES = 1024
_VALUES_COMPARED = 3


@contextmanager
def map_of(workers: Any, function: Any) -> Iterator[Map | None]:
    """Yield the map that the option asks for, or None. `function` is what it will be given."""
    if callable(workers) or workers is None:
        yield workers
        return
    is_count = isinstance(workers, numbers.Integral) and not isinstance(workers, bool)
    if not (is_count and (workers == -1 or 1 <= workers <= _MOST_PROCESSES)):
        raise InputError(
            f"workers must be a number of processes from 1 to {_MOST_PROCESSES:,}, -1 for one on "
            f"each core, or a function like map, not {workers!r:.60}"
        )
    if workers == 1 or function is None:
        yield None
        return
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"workers={workers} sends fun and args to other processes, and they cannot be pickled "
            f"({error}). Define fun at the top level of a module, or pass the map of a thread pool"
        ) from None
    with multiprocessing.Pool(None if workers == -1 else int(workers)) as pool:
        yield pool.map


def probe(fun: Callable[..., Any], args: tuple[Any, ...], request: dict[str, Any], x: Any) -> Any:
    """Return the value at x, or NaN if the function raises there, as for any other probe."""
    try:
        with np.errstate(all="ignore"):
            return fun(x, *args, **request)
    except InputError:
        raise
    except Exception:
        return math.nan


def varies(function: Callable[[Any], Any], x: Any) -> bool:
    """Return whether the function has fresh noise, which all copies of it would draw alike."""
    first, *others = (as_value(function(x.copy())) for _ in range(_VALUES_COMPARED))
    return any(other != first for other in others)
