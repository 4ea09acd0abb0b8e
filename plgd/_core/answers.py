"""Checks on the arrays and numbers that come from users' code."""

from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError
from plgd._core.limits import MAX_DIMENSION

_FLOAT64 = np.dtype(np.float64)


def real_copy(given: Any, what: str) -> Vector:
    try:
        if hasattr(given, "detach"):  # NumPy cannot read a PyTorch tensor that tracks gradients
            given = given.detach().cpu().tolist()
        if given is None or np.iscomplexobj(given):
            raise TypeError
        return np.array(given, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be real and numeric, not {given!r:.80}") from None


def as_start(given: Any) -> Vector:
    x0 = as_shaped_start(given)
    if x0.ndim != 1:
        raise InputError(f"x0 must be a flat array; its shape is {x0.shape}")
    return x0


def as_shaped_start(given: Any) -> Any:
    if isinstance(given, np.ndarray) and given.size > MAX_DIMENSION:
        raise InputError(f"x0 has {given.size:,} entries; the limit is {MAX_DIMENSION:,}")
    x0 = real_copy(given, "x0")
    if not 1 <= x0.size <= MAX_DIMENSION:
        raise InputError(f"x0 must have 1 to {MAX_DIMENSION:,} numbers; its shape is {x0.shape}")
    if not np.isfinite(x0).all():
        index = ", ".join(map(str, np.argwhere(~np.isfinite(x0))[0]))
        raise InputError(f"x0[{index}] is not finite")
    return x0


def as_value(given: Any, name: str = "fun") -> float:
    if isinstance(given, float):
        return float(given)
    if isinstance(given, tuple):
        raise InputError(f"{name} returned a tuple; if it is (value, gradient), pass jac=True")
    value = real_copy(given, f"the value of {name}")
    if value.size != 1:
        raise InputError(f"{name} must return one number, not an array of shape {value.shape}")
    return float(value.item())


def as_vector(given: Any, n: int, what: str = "the gradient") -> Vector:
    """Return a new float64 vector of length n, so that the user's function may reuse its buffer."""
    is_float64 = type(given) is np.ndarray and given.dtype is _FLOAT64
    vector = given.copy() if is_float64 else real_copy(given, what)
    if vector.shape in ((n, 1), (1, n)):
        return vector.ravel()
    if vector.shape != (n,):
        raise InputError(f"{what} has shape {vector.shape}, but x0 has shape {(n,)}")
    return vector
