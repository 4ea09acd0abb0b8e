"""The noise models, by name. A new one is a file here and a line below."""

from typing import Any

from plgd._noise.against import Against
from plgd._noise.base import ValueNoise
from plgd._noise.bias import Bias
from plgd._noise.by_coordinate import ByCoordinate
from plgd._noise.composite import Composite
from plgd._noise.finite_differences import FiniteDifferences
from plgd._noise.quantise import Quantise
from plgd._noise.relative import Relative
from plgd._noise.rounding import Rounding
from plgd._noise.sphere import Sphere
from plgd._noise.top_k import TopK

NOISE_MODELS: dict[str, Any] = {
    "sphere": Sphere,
    "against": Against,
    "bias": Bias,
    "by-coordinate": ByCoordinate,
    "relative": Relative,
    "composite": Composite,
    "top-k": TopK,
    "quantise": Quantise,
    "value": ValueNoise,
    "finite-differences": FiniteDifferences,
    "rounding": Rounding,
}
