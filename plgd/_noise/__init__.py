"""The noise models, by name. A new one is a file here and a line below."""

from plgd._core.registry import Registry

_PLACES = {
    "sphere": "sphere.Sphere",
    "gaussian": "unbounded.Gaussian",
    "student-t": "unbounded.StudentT",
    "against": "against.Against",
    "bias": "bias.Bias",
    "by-coordinate": "by_coordinate.ByCoordinate",
    "relative": "relative.Relative",
    "composite": "composite.Composite",
    "top-k": "top_k.TopK",
    "quantise": "quantise.Quantise",
    "value": "base.ValueNoise",
    "finite-differences": "finite_differences.FiniteDifferences",
    "rounding": "rounding.Rounding",
}
NOISE_MODELS = Registry(__name__, _PLACES)
