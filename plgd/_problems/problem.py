"""`plgd.Problem`, the form in which users and `make_problem` hand over a problem."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from plgd._core.errors import InputError


@dataclass(frozen=True)
class Problem:
    """A function `fun(x)`, its exact gradient `jac(x)` and a start `x0`.

    Where they are known, add the gradient's Lipschitz constant `L`, the Polyak-Łojasiewicz
    constant `mu` and the least value `f_star`. `bounds` are as SciPy's `minimize` takes them.

    Solvers are served `inexact_fun(x)` and `inexact_jac(x)` where they are given, and `fun` and
    `jac` are then the reference that judges them. With `inexact_fun` alone, or with no gradient
    at all, they are served values alone. Without `jac`, the reference gradient is central
    differences of `fun`. A function that has a parameter `rng` gets a seeded NumPy generator.

    A served function may have further keywords with defaults, such as ``tol=1e-6``, which a solver
    can set in its call. If it has a parameter `charge`, it can add to a cost: ``charge(inner=17)``.
    `metrics` maps names to functions of x, such as a test error, which are recorded and which no
    solver sees. `constants` maps names to values, which go to the solvers that require them.
    """

    fun: Callable[..., Any]
    jac: Any = None
    x0: Any = None
    L: float | None = None
    mu: float | None = None
    f_star: float | None = None
    _: KW_ONLY
    bounds: Any = None
    inexact_fun: Callable[..., Any] | None = None
    inexact_jac: Callable[..., Any] | None = None
    metrics: Mapping[str, Callable[..., Any]] | None = None
    constants: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.x0 is None:
            raise InputError("x0 is missing: write Problem(fun, jac, x0), or Problem(fun, x0=...)")
        for name in ("fun", "jac", "inexact_fun", "inexact_jac"):
            given = getattr(self, name)
            if not callable(given) and (given is not None or name == "fun"):
                raise InputError(
                    f"{name} must be a function, not {given!r:.80}. "
                    "The order is Problem(fun, jac, x0); without jac, write x0=..."
                )
        for name, example in (("metrics", '"test_error": function'), ("constants", '"rows": 4000')):
            given = {} if getattr(self, name) is None else getattr(self, name)
            if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
                raise InputError(f"{name} must be a dict with names as keys, as in {{{example}}}")
        for name, metric in (self.metrics or {}).items():
            if not callable(metric):
                raise InputError(f"the metric {name} must be a function of x, not {metric!r:.80}")
