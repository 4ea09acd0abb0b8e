"""What is known of a problem instance, beside its value and gradient."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from plgd._core.box import Box
from plgd._core.contracts import Vector
from plgd._core.limits import MAX_DIMENSION
from plgd._core.parameters import parameter
from plgd._core.penalty import PROX, Penalty

# The names that built-in problems may measure, for checking a config before any run.
BUILT_IN_METRICS = ("test_loss", "test_accuracy", "x1", "x2", "x3")
# The study itself supplies a solver's parameter that has one of these names and no default.
STANDARD_CONSTANTS = (
    "L",
    "mu",
    "delta",
    "value_delta",
    "ratio",
    "f_star",
    "radius",
    "bounds",
    "rng",
)
MADE_FOR_EACH_RUN = ("rng", "bounds", PROX)  # It supplies these too.


@dataclass(frozen=True)
class ProblemProperties:
    x0: Vector
    L: float | None = None
    mu: float | None = None
    f_star: float | None = None
    mu_is_proven: bool = True
    warning: str = ""  # why no minimiser exists, if none does
    radius: float | None = None  # the distance from x₀ to the nearest minimiser
    x_star: Vector | None = None
    inexact: bool = False  # whether what solvers are served differs from the reference
    values_only: bool = False
    box: Box | None = None
    penalty: Penalty | None = None
    dataset: Any = None  # The contents of the user's data file, if there is one.
    stand_in: Any = None  # A plain-Python objective to use instead, as for sparse data.
    row_loss: Any = None  # A regression's loss, for the solvers that request rows.
    l1: Vector | None = None  # A regression's weight of each variable in its penalty.
    charges: bool = False  # Whether the served functions charge costs.
    metrics: dict[str, Callable[[Vector], Any]] = field(default_factory=dict)
    constants: dict[str, Any] = field(
        default_factory=dict
    )  # These are beside `STANDARD_CONSTANTS`.

    @property
    def may_keep_state(self) -> bool:
        """Whether a run could leave something behind, such as an inner solver's warm start."""
        return self.inexact or bool(self.penalty and self.penalty.is_inexact)


def dimension_option(default: int, at_least: int = 1) -> Any:
    return parameter(default, "number of variables", at_least=at_least, at_most=MAX_DIMENSION)


def instance_seed_option() -> Any:
    return parameter(1, "seed of the generated instance", at_least=0, at_most=2**32 - 1)
