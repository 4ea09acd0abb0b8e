"""The solvers, by name. A new one is a file here and a line below."""

from typing import Any

from plgd._solvers.accelerated import Accelerated
from plgd._solvers.adagrad_norm import AdagradNorm
from plgd._solvers.adaptive_l import AdaptiveL, AdaptiveLLinear
from plgd._solvers.adaptive_l_delta import AdaptiveLDelta
from plgd._solvers.adgd import AdaptiveGradientDescent
from plgd._solvers.averaged_sgd import AveragedSgd
from plgd._solvers.constant import Constant
from plgd._solvers.default import AdaptiveLbfgs
from plgd._solvers.minuit import Minuit
from plgd._solvers.noise_tolerant_lbfgs import NoiseTolerantLbfgs
from plgd._solvers.scipy_methods import Bfgs, ConjugateGradient, Lbfgsb
from plgd._solvers.similar_triangles import SimilarTriangles

SOLVERS: dict[str, Any] = {
    "adaptive-lbfgs": AdaptiveLbfgs,
    "constant": Constant,
    "adaptive-l": AdaptiveL,
    "adaptive-l-linear": AdaptiveLLinear,
    "adaptive-l-delta": AdaptiveLDelta,
    "adgd": AdaptiveGradientDescent,
    "similar-triangles": SimilarTriangles,
    "accelerated": Accelerated,
    "adagrad-norm": AdagradNorm,
    "averaged-sgd": AveragedSgd,
    "noise-tolerant-lbfgs": NoiseTolerantLbfgs,
    "l-bfgs-b": Lbfgsb,
    "bfgs": Bfgs,
    "cg": ConjugateGradient,
    "minuit": Minuit,
}
DEFAULT_SOLVER = "adaptive-lbfgs"
