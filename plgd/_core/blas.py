"""SciPy's BLAS wrappers. On short vectors they cost a third of what NumPy's operators do.

They load on first use, because a compiled job never needs them and SciPy is slow to import.
"""

from typing import Any

_ROUTINES = ("ddot", "dnrm2", "daxpy", "dger")


def load() -> None:
    from scipy.linalg import blas

    globals().update({name: getattr(blas, name) for name in _ROUTINES})


def __getattr__(name: str) -> Any:
    if name not in _ROUTINES:
        raise AttributeError(name)
    load()
    return globals()[name]
