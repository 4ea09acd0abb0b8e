"""A mean of roughly the last half of a sequence, at any time and in constant memory.

The points are summed in blocks that end at the powers of two. The last half is the current block,
and a part of the block before it, for which that block's mean stands in. So points as early as a
quarter of the way have some weight. See Le Roux, "Anytime Tail Averaging" (2019).
"""

from typing import NamedTuple

from plgd._core.contracts import Vector, jitable
from plgd._core.vectors import moved


class TailAverage(NamedTuple):
    points: int
    earlier_points: int  # Those before the current block.
    previous_block: Vector  # Each of these three is a mean.
    current_block: Vector
    mean: Vector


@jitable
def empty_tail(x0: Vector) -> TailAverage:
    return TailAverage(0, 0, x0, x0, x0)


@jitable
def with_point(tail: TailAverage, x: Vector) -> TailAverage:
    points, earlier, previous = tail.points + 1, tail.earlier_points, tail.previous_block
    if points > 2 * earlier:
        earlier, previous = tail.points, tail.current_block
    in_block = points - earlier
    current = moved(x, 1.0 - 1.0 / in_block, moved(tail.current_block, -1.0, x))
    share_of_previous = max(1.0 - in_block / (points / 2), 0.0)
    mean = moved(current, share_of_previous, moved(previous, -1.0, current))
    return TailAverage(points, earlier, previous, current, mean)
