"""What these problems make of a solver's request `tol`."""

import math
from typing import Any

from plgd._core.errors import InputError
from plgd._core.parameters import as_number

TIGHTEST, LOOSEST = 1e-12, 0.5


def checked_tolerance(tol: Any) -> float:
    """A solver may tighten or loosen without limit, so a request outside the range is clipped."""
    try:
        number = as_number(tol, float)
    except InputError as error:
        raise InputError(f"the request tol {error}") from None
    if number < 0:
        raise InputError(f"the request tol must not be negative, as {tol!r} is")
    return min(max(number, TIGHTEST), LOOSEST)


def sample_size(tol: Any, most: int) -> int:
    """Return the size of a sample whose mean has `tol` times the deviation of a single draw."""
    return min(math.ceil(checked_tolerance(tol) ** -2 * (1 - 1e-12)), most)
