"""`plgd.Problem`, the form in which users and `make_problem` hand over a problem."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from plgd._core.errors import InputError


@dataclass(frozen=True)
class Problem:
    """A problem of your own, for a study.

    Write a function that returns one, and name that function and its file in a config. Any of the
    functions below that has a parameter ``rng`` gets a seeded NumPy generator.

    Parameters
    ----------
    fun : callable
        ``fun(x)`` returns the exact value, by which the runs are judged.
    jac : callable, optional
        ``jac(x)`` returns the exact gradient. Without it, central differences of `fun` judge the
        runs.
    x0 : array_like
        The start.
    L, mu, f_star : float, optional
        The gradient's Lipschitz constant, the Polyak-Łojasiewicz constant and the least value. Some
        solvers require them. Without `f_star`, the study solves the exact problem to find it.
    x_star : array_like, optional
        A minimiser. It supplies the constant ``radius``, ‖x₀ − x*‖, and adds the metric
        ``x_error``, ‖x − x*‖.
    bounds : scipy.optimize.Bounds or sequence, optional
        A (low, high) for each variable, with None for no bound.
    inexact_fun, inexact_jac : callable, optional
        Solvers call these in place of `fun` and `jac`. With `inexact_fun` alone, or with no
        gradient at all, they get only values. These functions may have further keywords with
        defaults, such as ``tol=1e-6``, which a solver can set in its call. With a parameter
        ``charge`` they can add to a cost, as in ``charge(inner=17)``.
    penalty, prox : callable, optional
        With these, the objective is ``fun(x) + penalty(x)``, and `f_star` is its least value.
        ``prox(v, step)`` minimises step·penalty(x) + ½‖x − v‖². A penalty may be infinite outside
        a set, and its prox is then the projection. Only solvers that take a prox can run.
    inexact_prox : callable, optional
        Solvers call this in place of `prox`. It may have further keywords, as `inexact_jac` may.
    metrics : dict, optional
        Names and functions of x, such as a test error. They are recorded, and no solver sees them.
    constants : dict, optional
        Names and values. A solver gets those that it has as parameters with no default.

    Examples
    --------
    >>> def bowl(n=3):
    ...     return Problem(lambda x: x @ x, lambda x: 2 * x, x0=[1.0] * n, L=2, f_star=0)
    >>> bowl().x0
    [1.0, 1.0, 1.0]
    """

    fun: Callable[..., Any]
    jac: Any = None
    x0: Any = None
    L: float | None = None
    mu: float | None = None
    f_star: float | None = None
    _: KW_ONLY
    x_star: Any = None
    bounds: Any = None
    inexact_fun: Callable[..., Any] | None = None
    inexact_jac: Callable[..., Any] | None = None
    penalty: Callable[..., Any] | None = None
    prox: Callable[..., Any] | None = None
    inexact_prox: Callable[..., Any] | None = None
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
        self._check_penalty()
        for name, example in (("metrics", '"test_error": function'), ("constants", '"rows": 4000')):
            given = {} if getattr(self, name) is None else getattr(self, name)
            if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
                raise InputError(f"{name} must be a dict with names as keys, as in {{{example}}}")
        for name, metric in (self.metrics or {}).items():
            if not callable(metric):
                raise InputError(f"the metric {name} must be a function of x, not {metric!r:.80}")

    def _check_penalty(self) -> None:
        for name in ("penalty", "prox", "inexact_prox"):
            if (given := getattr(self, name)) is not None and not callable(given):
                raise InputError(f"{name} must be a function, not {given!r:.80}")
        if self.penalty and not self.prox:
            raise InputError(
                "a penalty needs its exact prox(v, step), which minimises step·penalty(x) + "
                "½‖x − v‖². For a set, that is the projection"
            )
        if (self.prox or self.inexact_prox) and not self.penalty:
            raise InputError(
                "a prox needs its penalty(x). For a set, that is 0 inside and infinity outside"
            )
        if self.penalty and self.bounds is not None:
            raise InputError(
                "a problem cannot have both bounds and a penalty. Make the penalty infinite "
                "outside the bounds, and let its prox keep within them"
            )
