"""Low-precision inputs and outputs."""

import math
from dataclasses import dataclass
from typing import Any

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Objective, Vector, jitable
from plgd._core.parameters import parameter
from plgd._noise.base import ValueNoise


@jitable
def _rounded(x: Any, bits: int) -> Any:
    """The nearest number with `bits` significant bits, by Veltkamp's splitting."""
    spread = x * (2.0 ** (53 - bits) + 1.0)
    return spread - (spread - x)


@dataclass(kw_only=True)
class Rounding(ValueNoise):
    """Rounds x, the value and the gradient to fewer bits, keeping the range. Δ is measured."""

    capabilities = Capabilities(asks_only_at_x=False)
    bits: int = parameter(
        24, "significant bits: float32 has 24, float16 11, bfloat16 8", at_least=2, at_most=52
    )

    def level(self) -> float:
        return math.nan

    def value(self, objective: Objective, x: Vector) -> float:
        return self.with_value_error(_rounded(objective.value(_rounded(x, self.bits)), self.bits))

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        return _rounded(objective.gradient(_rounded(x, self.bits)), self.bits)
