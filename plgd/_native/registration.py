"""Tells Numba which compiled function stands for which plain one."""

from functools import cache
from typing import Any

from numba.extending import overload, register_jitable

from plgd._core import clock, elementary, random, vectors
from plgd._core.contracts import JITABLE
from plgd._native import kernels_elementary, kernels_linear, system
from plgd._native.objects import OPTIONS

# Fused multiply-adds, but no reordering of sums and no assumption that numbers are finite.
_KERNEL_OPTIONS = {**OPTIONS, "fastmath": {"contract"}}

KERNELS = {
    getattr(plain, twin.__name__): twin
    for plain, twins in (
        (vectors, kernels_linear.VECTORS),
        (elementary, kernels_elementary.ELEMENTARY),
        (random, kernels_elementary.RANDOM),
        (clock, system.CLOCK),
    )
    for twin in twins
}


@cache
def _register(function: Any) -> None:
    if function in KERNELS:
        overload(function, strict=False, jit_options=_KERNEL_OPTIONS)(lambda *_: KERNELS[function])
    else:
        register_jitable(**OPTIONS)(function)


def register_functions() -> None:
    for function in (*KERNELS, *JITABLE):
        _register(function)
