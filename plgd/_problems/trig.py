"""The paper's system of nonlinear equations."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from plgd._core import vectors
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Matrix, Vector
from plgd._core.errors import InputError
from plgd._core.limits import check_matrix
from plgd._core.parameters import parameter
from plgd._core.vectors import dot, moved, residual_gradient, sin_and_cos, times
from plgd._problems.properties import ProblemProperties, dimension_option, instance_seed_option

# The paper's m = 32 and m = 128 lie 17 and 94 million draws into one random stream. This file
# holds the generator's state at those points; tests/problems/test_exact.py checks it.
PAPER_STATES = Path(__file__).with_name("trig_states.json")


@dataclass(kw_only=True)
class Trig:
    """An ill-conditioned system of m trigonometric equations. It is ‖A sin x + B cos x − E‖²,
    with ABᵀ = 0."""

    capabilities = Capabilities(knows_L_and_mu=True)
    m: int = parameter(8, "the number of equations; it can be up to n/2", at_least=1)
    n: int = dimension_option(256, at_least=2)
    instance_seed: int = instance_seed_option()
    # With √2 (A|B) = QR, f is ½‖R (sin x, cos x) − target‖², and R's zeros need not be read.
    matrix: Matrix = field(init=False)
    target: Vector = field(init=False)

    def __post_init__(self) -> None:
        if 2 * self.m > self.n:
            raise InputError(f"m must be at most n/2 = {self.n // 2}, not {self.m}")
        check_matrix(self.n, self.n)

    def likely_size(self) -> tuple[int, int]:
        return self.n, 2 * self.m * self.n

    def build(self) -> ProblemProperties:
        m, n = self.m, self.n
        stream = np.random.RandomState(self.instance_seed)
        if (n, self.instance_seed) == (256, 1):
            states = json.loads(PAPER_STATES.read_text())
            if str(m) in states:
                stream.set_state(tuple(states[str(m)]))
        Q = np.linalg.qr(stream.standard_normal((n, n))).Q
        A = stream.random_sample((m, m)) @ Q[:m]
        B = stream.random_sample((m, m)) @ Q[m : 2 * m]
        both = np.hstack((A, B))
        self.matrix = vectors.aligned(np.linalg.qr(math.sqrt(2.0) * both).R)
        self.target = self.matrix @ sin_and_cos(stream.standard_normal(n))
        L = 8.0 * math.sqrt(2.0) * np.linalg.eigvalsh(both @ both.T)[-1]
        mu = min(np.linalg.eigvalsh(A @ A.T)[0], np.linalg.eigvalsh(B @ B.T)[0])
        return ProblemProperties(
            np.ones(n), L=float(L), mu=float(mu), f_star=0.0, mu_is_proven=False
        )

    def value(self, x: Vector) -> float:
        residual = moved(times(self.matrix, sin_and_cos(x)), -1.0, self.target)
        return 0.5 * dot(residual, residual)

    def gradient(self, x: Vector) -> Vector:
        return self.gradient_and_value(x, np.empty(1))

    def gradient_and_value(self, x: Vector, value: Vector) -> Vector:
        # The Jacobian is A diag(cos x) − B diag(sin x); the paper misprints it.
        sines_cosines = sin_and_cos(x)
        residual, weights = residual_gradient(self.matrix, sines_cosines, self.target)
        value[0] = 0.5 * dot(residual, residual)
        return vectors.sin_and_cos_pullback(sines_cosines, weights)
