"""The linear solver that three of these problems stop early."""

from typing import NamedTuple

import numpy as np

from plgd._core.contracts import Matrix, Vector


class CgResult(NamedTuple):
    x: Matrix
    alphas: Matrix  # the step lengths, with a row for each iteration
    betas: Matrix  # the weights of the previous direction


def conjugate_gradients(
    A: Matrix, b: Matrix, tolerance: float, max_steps: int, x: Matrix
) -> CgResult:
    """Solve Ax = b for all columns at once, from x, until each residual is within tolerance·‖b‖."""
    residual = b - A @ x
    direction, squares, goal = residual, (residual**2).sum(0), tolerance**2 * (b**2).sum(0)
    alphas, betas = list[Vector](), list[Vector]()
    while len(alphas) < max_steps and (squares > goal).any() and (squares > 0).all():
        image = A @ direction
        alphas.append(squares / (direction * image).sum(0))
        x, residual = x + alphas[-1] * direction, residual - alphas[-1] * image
        earlier, squares = squares, (residual**2).sum(0)
        betas.append(squares / earlier)
        direction = residual + betas[-1] * direction
    return CgResult(x, np.array(alphas), np.array(betas))
