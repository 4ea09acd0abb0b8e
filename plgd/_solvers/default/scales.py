"""Each variable's curvature, from gradients close to a point. Its inverse is the diagonal.

A probe aims at a small change of f, and so has no units. Its first length is a guess from x.
"""

from collections.abc import Iterable

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default.state import State

FEW = 12  # variables for which a probe or two each is cheap beside a run
_REACH = 1e-2  # a probe's share of a variable's size, and of the energy
_CLEAR = 5.0  # times the noise: a slope, or a change of it, that is surely there
_VISIBLE = 1e-5  # of the gradient itself: a change that float32 would not round away
_GROWTH, _MOST_TRIES = 30.0, 8  # each try grows by a further factor, so any unit is reached
_UNUSED = 1e5  # first probes: if f might ignore a variable that far, it is not sought there
_TOO_FAR = 10.0  # energies: over such a change of f, a curvature says little of the point

# The size of a row of the Hessian, as k random probes show it, is off by a factor whose logarithm
# has a variance of about _CHANCE/k. The limits below are on such logarithms.
_CHANCE = 1.2
_ALIKE = 2.5  # a wider spread of first slopes than this is one of units
_TOO_STIFF = 3.0  # such a row's variable would dominate the others' changes
_OUTLIER = 5.0  # far past chance, even where most variables are alike
_BY_CHANCE = 1.25  # times the variance that chance alone gives
_MOST_CHANGES, _ENOUGH_PROBES = 10, 6  # of the lengths, and probes at one set of them
_LIKELY_GAIN = 100.0  # times the median variable's


def _known_lengths(state: State) -> Vector:
    """From the last measurement; NaN before the first."""
    return _REACH * np.sqrt(state.energy() * state.scales)


def one_by_one(state: State, variables: Iterable[int], noise: Vector) -> Vector:
    """NaN for the other variables."""
    site, (x, _, g), energy = state.site, state.here, state.energy()
    curvatures = np.full(x.size, np.nan)
    lengths = np.fmin(_REACH * np.fmin(state.sizes(), energy / np.abs(g)), _known_lengths(state))
    for i in variables:
        step, wanted, first = np.zeros(x.size), lengths[i], lengths[i]
        farthest = energy / max(abs(g[i]), noise[i]) / 2.0
        sloped = abs(g[i]) > _CLEAR * noise[i]
        for tries in range(1, _MOST_TRIES + 1):
            step[i] = -np.copysign(wanted, g[i])
            probe = site.moved(x, site.inward(x, step))
            if (length := abs(probe[i] - x[i])) == 0.0:
                break
            change = abs(site.probe_gradient(probe)[i] - g[i])
            hidden = _CLEAR * noise[i] + _VISIBLE * abs(g[i])
            if np.isfinite(change) and (change > hidden or sloped or length > farthest / 2):
                curvatures[i] = max(change, hidden) / length  # the most that could be hidden
            if not change * length <= _TOO_FAR * energy:
                wanted = length * np.fmax(np.sqrt(_REACH * energy / change / length), _GROWTH**-2)
                farthest = min(farthest, 2.0 * wanted)
                continue
            boxed_in = length < abs(step[i]) / 2
            idle = not sloped and farthest > _UNUSED * first and length > first
            if change > hidden or length > farthest / 2 or boxed_in or idle:
                break
            wanted = min(_GROWTH**tries * length, farthest)
    return curvatures


def _first_lengths(state: State, noise: Vector) -> Vector:
    """In the user's units if they suit the gradient; else by x; else by the gradient itself."""
    sizes, g = state.sizes(), state.here.g
    sloped = np.abs(g) > _CLEAR * noise

    def spread(guess: Vector) -> float:
        return float(np.std(np.log(np.abs(guess * g)[sloped]))) if sloped.any() else 0.0

    guess = min((np.full(g.size, np.median(sizes)), sizes), key=spread)
    if spread(guess) > _ALIKE:
        guess = np.where(sloped, np.median(np.abs(guess * g)[sloped]) / np.abs(g), guess)
    return _REACH * guess * min(1.0, state.energy() / np.linalg.norm(guess * g))


def _all_at_once(state: State, lengths: Vector, noise: Vector) -> Vector:
    """Equilibrates the Hessian's rows by random probes, after Bradley and Murray (2011)."""
    site, (x, _, g), energy = state.site, state.here, state.energy()
    curvatures, squares, count = np.full(x.size, np.nan), np.zeros(x.size), 0
    factors: Vector | float
    changes = 0
    while changes <= _MOST_CHANGES:
        step = site.inward(x, lengths * site.signs(x.size))
        change = site.probe_gradient(site.moved(x, step)) - g
        squares, count = squares + (change * lengths / energy) ** 2, count + 1
        rows = energy * np.sqrt(squares / count)
        seen = rows > lengths * (2.0 * noise + _VISIBLE**1.5 * np.abs(g))
        slopes = np.abs(g) * lengths
        # A variable that slopes and shows no curvature is at least this flat.
        bounds = np.where(np.abs(g) > _CLEAR * noise, _VISIBLE * np.abs(g) / lengths, np.nan)
        if not np.isfinite(rows).all():
            factors = 1.0 / _GROWTH
        elif not seen.any():
            curvatures = bounds
            if not 0.0 < slopes.max() < energy:
                break
            factors = _GROWTH
        else:
            curvatures = np.where(seen, rows / lengths / lengths, np.nan)
            usual = np.median(rows[seen])
            logs, chance = np.log(rows[seen] / usual), _CHANCE / count
            starved = ~seen & (np.abs(g) > _CLEAR * noise) & (slopes < np.median(slopes) / _CLEAR)
            uneven = logs.var() > 1.0 + 3.0 * chance or logs.max() > _TOO_STIFF
            uneven = uneven or starved.any() or (count > 1 and logs.min() < -2 * _OUTLIER)
            if not uneven or changes == _MOST_CHANGES:
                logs = np.log(curvatures)
                if count > 1 and np.nanvar(logs) < _BY_CHANCE * chance:
                    middle = np.nanmean(logs)
                    return np.where(np.abs(logs - middle) > _OUTLIER, curvatures, np.exp(middle))
                if count == _ENOUGH_PROBES:
                    break
                continue
            level = min(usual, _REACH * energy / x.size)
            factors = np.where(seen, np.sqrt(level / rows), np.where(starved, _GROWTH, 1.0))
        lengths, squares, count, changes = lengths * factors, np.zeros(x.size), 0, changes + 1
    return curvatures


def measure_curvatures(state: State, noise: Vector) -> Vector:
    """NaN where none showed."""
    if (n := state.here.x.size) <= _ENOUGH_PROBES:  # random probes would be no fewer
        return one_by_one(state, range(n), noise)
    sizes, known = state.sizes(), _known_lengths(state)
    if np.isnan(known).any():
        return _all_at_once(state, _first_lengths(state, noise), noise)
    return _all_at_once(state, known * min(1.0, _REACH / np.median(known / sizes)), noise)


def scales_from(curvatures: Vector, state: State) -> Vector:
    """Where no curvature showed, a variable keeps its scale, or is like the others for its size."""
    sizes, g = state.sizes(), state.free_gradient()
    scales = 1.0 / np.abs(curvatures)
    seen = (scales > 0.0) & (scales < np.inf)
    usual = np.median((scales / sizes / sizes)[seen]) if seen.any() else 1 / state.span()
    scales = np.where(seen, scales, np.where(state.scales > 0, state.scales, sizes * sizes * usual))
    # Near an inflection a curvature is small by chance, so no variable may promise too much.
    gains = scales * g * g
    most = max(2.0 * state.energy(), _LIKELY_GAIN * float(np.median(gains)))
    return np.where(gains > most, most / g / g, scales)
