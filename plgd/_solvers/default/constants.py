"""The constants that several parts of the default method share. The others stand in their files.

Each is a count or a share, so none has units. A length is a share of the variables' sizes, and a
change of f is a share of f's scale; `State` defines both.
"""

# The precision and the least normal number of float64.
EPS = 2.0**-52
TINY = 2.0**-1022
FEW_ULP = 100 * EPS  # A step of this share of |x| is resolved to a per cent.

# Lengths.
SHORT_LENGTH = 3e-6  # Over such a step f is a cubic, to rounding.
TRUSTED_LENGTH = 1e-3  # A measured Hessian holds this far.
FIRST_LEAP = 0.01  # A probe must go this far to see past a flat spot.
LOCAL_LENGTH = 0.1  # Up to here f is roughly quadratic.
LONGEST_PROBE = 3.0  # Past this, a probe says nothing about the point.

# Probes.
TINY_START = 1e-4  # A smaller |x₀| is checked before it serves as a first guess of a length.
MOST_TRIES = 8  # This bounds each search for the length of a probe.
WIDENING = 30.0  # A probe that shows too little is tried this much longer.
RISE_OVER_NOISE = 1e3  # A probe that rises so far above the noise gives a curvature to a few %.
MOST_RISE = 0.1  # Past this change of f, it is no longer quadratic.

# Tests against the errors.
EQUAL_WITHIN = 4.0  # Values within this many deviations of their noise count as equal.
SIGNIFICANCE = 2.5  # A quantity that is this many times its error is taken to be real.
WITHIN_ERROR = 9.0  # A gap below this many floors is a gradient within three times its error.
FAR_ABOVE_ERROR = WITHIN_ERROR**2  # This is the same for nine times its error.
SLOPE_MISMATCH = 0.4  # The values must miss this share of the gradient's slope to show a bias.
NEAR_FLOOR = 100.0  # Within this many floors, the error is a large part of Newton's step.

# Effort.
PATIENCE = 4  # Fewer steps or rounds without progress happen by chance.
PLAIN_STEPS = 10  # This bounds the steps that are taken where an error misleads Newton's.
REPEATS = (1, 8, 32, 128, 512)  # The calls in an average. The last ends a start at the minimum.
GAP_LEFT = 0.01  # Errors are lowered until the gap is below this share of the decrease.
TIGHTENING = 0.1  # Each level of the inner tolerance then allows about a hundredth of the gap.
