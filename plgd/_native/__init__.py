"""The compiled path. This is the only package that imports Numba.

Problems, noise models, solvers and the monitor are plain dataclasses. Here each class is compiled
once, by itself, and objects call each other through tables of function pointers. So the time to
compile is the sum over the parts, where inlining them would make it the product.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from plgd._core.contracts import Monitor, Noise, Objective, Oracle, Solver, Vector
from plgd._core.monitor import RunMonitor
from plgd._native.cache import entry_point, load_methods
from plgd._native.calls import Calls, GivenGradient
from plgd._native.compiled_view import CompiledViews
from plgd._native.layout import methods_of


def load(roles: Iterable[tuple[Any, Any]], whole_runs: bool = True) -> None:
    """Load or compile each (class, protocol) pair, for whole runs or else for single calls."""
    entries = [(RunMonitor, "run")] if whole_runs else [(Calls, n) for n in methods_of(Calls)]
    roles = roles if whole_runs else [*roles, (GivenGradient, Objective)]
    load_methods([*entries, *((cls, name) for cls, role in roles for name in methods_of(role))])


def run_compiled(monitor: RunMonitor, solver: Solver, oracle: Oracle, x0: Vector) -> None:
    """Do what `monitor.run(solver, oracle, x0)` does, in compiled code."""
    views = CompiledViews()
    roles = (monitor, Monitor), (solver, Solver), (oracle, Oracle)
    addresses = [views.of(original, role).address for original, role in roles]
    try:
        entry_point(RunMonitor, "run")(*addresses, x0)
    finally:
        views.copy_back()


def _compiled_call(method: str, objective: Objective, noise: Any) -> Callable[[Vector], Any]:
    call = entry_point(Calls, method)
    view = CompiledViews().of(Calls(objective=objective, noise=noise), Calls)
    # Compiled code does not check the layout of an array.
    return lambda x: call(view.address, np.ascontiguousarray(x, np.float64))


class CompiledObjective:
    def __init__(self, objective: Objective) -> None:
        self.value = _compiled_call("value", objective, None)
        self.gradient = _compiled_call("gradient", objective, None)


class CompiledNoise:
    """It needs `asks_only_at_x`. Values have draws of their own, and so can stay in Python."""

    def __init__(self, noise: Noise, n: int) -> None:
        self.value, self._given = noise.value, GivenGradient(g=np.empty(n))
        self._noisy = _compiled_call("noisy_gradient", self._given, noise)

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        self._given.g[:] = objective.gradient(x)
        return self._noisy(x)
