"""The noise models, by name. A new one is a file here and a line below."""

from typing import Any

from plgd._noise.against import Against
from plgd._noise.base import ValueNoise
from plgd._noise.bias import Bias
from plgd._noise.finite_differences import FiniteDifferences
from plgd._noise.relative import Relative
from plgd._noise.rounding import Rounding
from plgd._noise.sphere import Sphere

NOISE_MODELS: dict[str, Any] = {
    "sphere": Sphere,
    "against": Against,
    "bias": Bias,
    "relative": Relative,
    "value": ValueNoise,
    "finite-differences": FiniteDifferences,
    "rounding": Rounding,
}
