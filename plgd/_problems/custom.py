"""A problem made of a user's own functions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from plgd._core.answers import as_start, as_value, as_vector
from plgd._core.contracts import Vector
from plgd._core.errors import InputError
from plgd._core.parameters import Parameter, checked_values
from plgd._problems.facts import Facts

_CONSTANTS = {
    "L": Parameter(None, "", float, above=0),
    "mu": Parameter(None, "", float, above=0),
    "f_star": Parameter(None, "", float),
}


@dataclass(frozen=True)
class Problem:
    """A function `fun(x)`, its exact gradient `jac(x)` and a start `x0`.

    Where they are known, add the gradient's Lipschitz constant `L`, the Polyak-Łojasiewicz
    constant `mu` and the least value `f_star`.
    """

    fun: Callable[[Vector], Any]
    jac: Callable[[Vector], Any]
    x0: ArrayLike
    L: float | None = None
    mu: float | None = None
    f_star: float | None = None


class Custom:
    """Adapts a user's function that returns a `Problem`."""

    python_only: ClassVar[bool] = True

    def __init__(self, function: Callable[..., Any], /, **parameters: Any) -> None:
        self.function, self.parameters = function, parameters

    def build(self) -> Facts:
        self.problem = self.function(**self.parameters)
        if not isinstance(self.problem, Problem):
            raise InputError(f"{self.function.__name__} must return a plgd.Problem(fun, jac, x0)")
        known = {k: v for k in _CONSTANTS if (v := getattr(self.problem, k)) is not None}
        return Facts(as_start(self.problem.x0), **checked_values(_CONSTANTS, known))

    def value(self, x: Vector) -> float:
        return as_value(self.problem.fun(x.copy()))

    def gradient(self, x: Vector) -> Vector:
        return as_vector(self.problem.jac(x.copy()), x.size)
