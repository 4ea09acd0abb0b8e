"""The solvers, by name. A new one is a file here and a line below."""

from plgd._core.registry import Registry

_PLACES = {
    "adaptive-lbfgs": "default.AdaptiveLbfgs",
    "constant": "constant.Constant",
    "adaptive-l": "adaptive_l.AdaptiveL",
    "adaptive-l-linear": "adaptive_l.AdaptiveLLinear",
    "adaptive-l-delta": "adaptive_l_delta.AdaptiveLDelta",
    "adgd": "adgd.AdaptiveGradientDescent",
    "similar-triangles": "similar_triangles.SimilarTriangles",
    "accelerated": "accelerated.Accelerated",
    "proximal-gradient": "proximal.ProximalGradient",
    "fista": "proximal.Fista",
    "adagrad-norm": "adagrad_norm.AdagradNorm",
    "sgd": "sgd.Sgd",
    "averaged-sgd": "averaged_sgd.AveragedSgd",
    "adam": "adam.Adam",
    "noise-tolerant-lbfgs": "noise_tolerant_lbfgs.NoiseTolerantLbfgs",
    "l-bfgs-b": "scipy_methods.Lbfgsb",
    "bfgs": "scipy_methods.Bfgs",
    "cg": "scipy_methods.ConjugateGradient",
    "minuit": "minuit.Minuit",
}
SOLVERS = Registry(__name__, _PLACES)
DEFAULT_SOLVER = "adaptive-lbfgs"
