"""The compiled path. This is the only package that imports Numba.

Problems, noise models, solvers and the monitor are plain dataclasses. Here each class is compiled
once, by itself, and objects call each other through tables of function pointers. So the time to
compile is the sum over the parts, where inlining them would make it the product.
"""

from plgd._core.contracts import Monitor, Oracle, Solver, Vector
from plgd._core.monitor import RunMonitor
from plgd._native.cache import entry_point, load
from plgd._native.compiled_view import CompiledViews

__all__ = ["load", "run_compiled"]


def run_compiled(monitor: RunMonitor, solver: Solver, oracle: Oracle, x0: Vector) -> None:
    """Do what `monitor.run(solver, oracle, x0)` does, in compiled code."""
    views = CompiledViews()
    roles = (monitor, Monitor), (solver, Solver), (oracle, Oracle)
    addresses = [views.of(original, role).address for original, role in roles]
    try:
        entry_point()(*addresses, x0)
    finally:
        views.copy_back()
