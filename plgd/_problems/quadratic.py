"""The paper's degenerate quadratic."""

from dataclasses import dataclass, field

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Vector
from plgd._core.parameters import parameter
from plgd._core.vectors import dot, product
from plgd._problems.properties import ProblemProperties, dimension_option


@dataclass(kw_only=True)
class Quadratic:
    """A convex quadratic. It is ½ Σ dᵢxᵢ², with a tenth of the dᵢ zero and the rest evenly spaced
    from μ to 1."""

    capabilities = Capabilities(knows_L_and_mu=True)
    mu: float = parameter(
        0.01, "μ, the least curvature; small is ill-conditioned", above=0, at_most=1
    )
    n: int = dimension_option(100, at_least=2)
    diagonal: Vector = field(init=False)

    def build(self) -> ProblemProperties:
        zeros = self.n // 10
        self.diagonal = np.concatenate((np.zeros(zeros), np.linspace(self.mu, 1, self.n - zeros)))
        radius = 100.0 * (self.n - zeros) ** 0.5
        return ProblemProperties(
            np.full(self.n, 100.0), L=1.0, mu=self.mu, f_star=0.0, radius=radius
        )

    def value(self, x: Vector) -> float:
        return 0.5 * dot(x, product(self.diagonal, x))

    def gradient(self, x: Vector) -> Vector:
        return product(self.diagonal, x)
