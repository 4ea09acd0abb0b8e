"""The linear solver that three of these problems stop early."""

from typing import NamedTuple

import numpy as np

from plgd._core.contracts import Matrix, Vector


class Solved(NamedTuple):
    x: Matrix
    steps: Matrix  # α, with a row for each iteration
    turns: Matrix  # β


def conjugate_gradients(A: Matrix, b: Matrix, tolerance: float, most: int, x: Matrix) -> Solved:
    """For all of b's columns at once, from x, until each residual is within tolerance·‖b‖."""
    residual = b - A @ x
    direction, squares, goal = residual, (residual**2).sum(0), tolerance**2 * (b**2).sum(0)
    steps, turns = list[Vector](), list[Vector]()
    while len(steps) < most and (squares > goal).any() and (squares > 0).all():
        image = A @ direction
        steps.append(squares / (direction * image).sum(0))
        x, residual = x + steps[-1] * direction, residual - steps[-1] * image
        earlier, squares = squares, (residual**2).sum(0)
        turns.append(squares / earlier)
        direction = residual + turns[-1] * direction
    return Solved(x, np.array(steps), np.array(turns))
