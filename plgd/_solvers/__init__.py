"""The solvers, by name. A new one is a file here and a line below."""

from typing import Any

from plgd._solvers.adaptive_l import AdaptiveL, AdaptiveLLinear
from plgd._solvers.adaptive_l_delta import AdaptiveLDelta
from plgd._solvers.adaptive_lbfgs import AdaptiveLbfgs
from plgd._solvers.adgd import AdaptiveGradientDescent
from plgd._solvers.constant import Constant
from plgd._solvers.scipy_peers import ConjugateGradient, Lbfgsb

SOLVERS: dict[str, Any] = {
    "adaptive-lbfgs": AdaptiveLbfgs,
    "constant": Constant,
    "adaptive-l": AdaptiveL,
    "adaptive-l-linear": AdaptiveLLinear,
    "adaptive-l-delta": AdaptiveLDelta,
    "adgd": AdaptiveGradientDescent,
    "l-bfgs-b": Lbfgsb,
    "cg": ConjugateGradient,
}
DEFAULT_SOLVER = "adaptive-lbfgs"
