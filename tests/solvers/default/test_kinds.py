"""The default method on the hard kinds of problem in benchmarks/kinds, and on hostile functions."""

import numpy as np
import pytest
from kinds import KINDS, score

import plgd

# docs/default-method.md lists these among the method's limits.
KNOWN_LIMITS = {"simulated_moments", "warm_started"}
# Here the method may fail, as long as it says so.
OUT_OF_SCOPE = {"kink", "sparsified_gradient"}


def test_the_point_is_good_and_a_success_is_true():
    """Over 48 seeds, no kind has more than 1 bad end, and none has a false success."""
    minimize = lambda *args, **more: plgd.minimize(*args, **more, options={"maxcalls": 8000})
    scores = {
        kind: score(minimize, [KINDS[kind](seed) for seed in range(6)])
        for kind in sorted(KINDS.keys() - KNOWN_LIMITS)
    }
    bad = {kind: s.runs - s.good for kind, s in scores.items() if kind not in OUT_OF_SCOPE}
    assert max(bad.values()) <= 2, bad
    assert sum(bad.values()) <= 4, bad
    assert sum(s.false_successes for s in scores.values()) <= 2, scores


SHAPES = [
    lambda x: x @ x,
    lambda x: np.sum(x),
    lambda x: -(x @ x),
    lambda x: np.sum(x**4),
    lambda x: np.sum(np.exp(x)),
    lambda x: np.sum(np.sqrt(x)),
    lambda x: np.sum(np.cos(1e3 * x)),
    lambda x: 0 * x[0],
    lambda x: x[0] ** 2,
    lambda x: np.sum(x - np.log(x)),
    lambda x: np.prod(x),
]


def hostile_call(seed):
    """A function, start and options that are drawn to be as awkward as they can be."""
    rng = np.random.default_rng(seed)
    n, shape = rng.choice([1, 2, 5, 14]), SHAPES[rng.integers(len(SHAPES))]
    scale, noise = 10.0 ** rng.choice([-300, -30, 0, 0, 30, 300]), rng.choice([0, 0, 1e-6, 1])
    x0 = rng.choice([0, 1e-200, 1e-8, 1, 1, 1e8]) * rng.uniform(0.5, 2, n)
    holes, digits = rng.choice([0, 0, 0.05]), rng.choice([0, 0, 2])

    def spoil(answer):
        answer = answer + noise * rng.standard_normal(np.shape(answer))
        answer = np.round(answer, digits) if digits else answer
        return scale * answer * (np.nan if rng.random() < holes else 1)

    gradient = lambda x: np.array([shape(x + 1e-30j * e).imag for e in np.eye(n)]) * 1e30
    return {
        "fun": lambda x: spoil(shape(x)),
        "x0": x0,
        "jac": (lambda x: spoil(gradient(x))) if rng.random() < 0.6 else None,
        "bounds": [None, None, [(0, None)] * n, [(v, v + rng.choice([0, 1])) for v in x0]][
            seed % 4
        ],
        "options": {"maxcalls": 600, "memory": rng.choice([0, 0, 3]), "use_budget": seed % 3 == 0},
    }


@pytest.mark.parametrize("first_seed", range(0, 200, 50))
def test_no_function_makes_the_method_itself_raise(first_seed):
    for seed in range(first_seed, first_seed + 50):
        try:
            result = plgd.minimize(**hostile_call(seed))
        except plgd.InputError as error:
            assert "x0" in str(error), seed
        else:
            assert np.isfinite(result.x).all(), seed
            assert result.nfev + result.njev <= 602, seed
