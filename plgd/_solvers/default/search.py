"""The line search. Values within their noise count as equal, and slopes decide between those."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from plgd._core.contracts import Vector
from plgd._solvers.default.site import Point, Site

_DECREASE, _FLATTENING = 1e-4, 0.9  # Wolfe's usual constants
_STRAIGHT = (1.0 + _FLATTENING) / 2.0  # of the promised fall: a parabola is then still too steep
_LONGER, _SHORTER = 4.0, (0.1, 0.5)
_VISIBLE = 10.0  # slacks: a promised fall whose shape the values can tell
# Over a shorter step, f's excess over its tangent falls as t² if all is well, and as t or not at
# all if the gradient or the values err.
_SOUND_POWER = 1.5
_MOST_OVERSHOOTS = 2  # with noisy slopes, more would chase the noise
_MOST_BISECTIONS = 3
USUAL_STRIKES = 2  # unsound trials after which it gives up, so that the errors are measured
PERSISTENT = 40  # strikes: enough to shorten a step to nothing


class Found(NamedTuple):
    point: Point | None
    t: float  # of the point, or of the last trial
    sound: bool  # it went as it would for a smooth function with a true gradient


@dataclass
class Search:
    site: Site
    gradient: Callable[[Vector, float], Vector]
    most_trials: int
    strikes: int = USUAL_STRIKES

    def along(self, here: Point, d: Vector, t: float, slack: float, ceiling: float) -> Found:
        """No value above `ceiling` passes."""
        low, high = 0.0, math.inf
        low_x, low_f, low_g = here.x, here.f, None
        strikes, bisections, overshoots, excess = self.strikes, 0, 0, math.inf
        for _ in range(self.most_trials):
            x = self.site.moved(here.x, t * d)
            if (x == low_x).all():
                break
            f, promised = self.site.trial_value(x), here.g.dot(x - here.x)
            passes = -math.inf < f <= min(here.f + _DECREASE * promised, low_f) + slack
            passes = passes and f <= ceiling
            straight = f - here.f < _STRAIGHT * promised - slack and -promised > _VISIBLE * slack
            if passes and straight and high == math.inf:  # no gradient is needed to go on
                low, low_x, low_f, low_g, t = t, x, f, None, _LONGER * t
                continue
            if passes and math.isfinite(end := (g := self.gradient(x, f)).dot(x - here.x)):
                blind = f > here.f - slack
                if blind and end > -promised and overshoots < _MOST_OVERSHOOTS:
                    overshoots, high = overshoots + 1, t
                    t = low + (t - low) * max(promised / (promised - end), _SHORTER[0])
                    continue
                if end >= _FLATTENING * promised:
                    return Found(Point(x, f, g), t, True)
                bisections += high < math.inf
                if bisections > (0 if blind or self.strikes < PERSISTENT else _MOST_BISECTIONS):
                    return Found(None if blind else Point(x, f, g), t, False)
                low, low_x, low_f, low_g, t = t, x, f, g, min(_LONGER * t, (t + high) / 2.0)
                continue
            if low:
                if low_g is None or high < math.inf:
                    break
                high, t = t, (low + t) / 2.0
                continue
            earlier, excess = excess, math.nan if passes else f - here.f - promised
            if math.isfinite(excess) and excess > earlier * (t / high) ** _SOUND_POWER:
                strikes -= 1
                if strikes == 0:
                    break
            shorter = -0.5 * promised / excess if excess > 0.0 else 0.0  # the parabola's least
            high, t = t, t * min(max(shorter, _SHORTER[0]), _SHORTER[1])
        if not low:
            return Found(None, t, False)
        g = self.gradient(low_x, low_f) if low_g is None else low_g
        if not math.isfinite(g.dot(d)):
            return Found(None, low, False)
        return Found(Point(low_x, low_f, g), low, low_g is None or high == math.inf)
