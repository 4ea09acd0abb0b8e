"""The counter-based random draws, against SplitMix64 and the normal distribution."""

import numpy as np
import scipy.stats

from plgd._core.random import bits, normals


def test_bits_are_splitmix64():
    def reference(state, mask=2**64 - 1):
        while True:
            z = state = (state + 0x9E3779B97F4A7C15) & mask
            z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & mask
            z = ((z ^ z >> 27) * 0x94D049BB133111EB) & mask
            yield z ^ z >> 31

    stream = reference(1234567)
    expected = [next(stream) for _ in range(50)]
    assert bits(np.uint64(1234567), np.arange(50, dtype=np.uint64)).tolist() == expected


def test_normals_are_standard_and_independent():
    draws = np.array([normals(7, counter, 9) for counter in range(5000)])
    assert scipy.stats.kstest(draws.ravel(), "norm").pvalue > 1e-3
    beside_next = np.hstack((draws[:-1], draws[1:]))
    assert np.abs(np.cov(beside_next.T) - np.eye(18)).max() < 5 * np.sqrt(2 / 5000)
