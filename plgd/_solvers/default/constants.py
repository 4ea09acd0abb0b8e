"""The default method's constants. docs/default-method.md gives the reason for each."""

EPS = 2.0**-52

# The metric.
MOST_DENSE = 200
MOST_PROBED_SINGLY = 12
UNEVEN_SCALES = 1.5
KRYLOV_STEPS = 20

# The descent.
DECREASE, FLATTENING = 1e-4, 0.9
FIRST_REACH, REACH = 0.1, 10.0
PATIENCE = 4
INFINITE = 1e20

# The measurements.
SHORT = 3e-6
SLACK = 4.0
JUMP = 0.01
CLEAR_RISE = 1e3
MOST_RISE = 0.1
FARTHEST = 3.0
MOST_TRIES = 8

# The confirmation.
WITHIN_ERROR = 9.0
NO_GAP = 1e-27
CONTRADICTS = 0.4
LARGE_GAP = 0.05
NEWTON_STEPS = 3
PLAIN_STEPS = 10
CLEAR = 2.5
MOST_IDLE_ROUNDS = 6
SOFTEST = 1e3
FIRST_JUMP, JUMPS = 0.01, 5
NARROW = 1e4
GROWTH = 1e3
NEAR = 1e-3
BELOW_ONE_CALL = 0.75
KEPT_SIZE = 0.01

# The lowering of the error.
REPEATS = (1, 8, 32, 128, 512)
GAP_LEFT = 0.01
TIGHTENING = 0.1
