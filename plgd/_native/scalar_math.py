"""Sine, cosine, exp and log without branches or calls, so that loops over them vectorise.

Each reduces its argument exactly (Cody and Waite) and sums a Taylor series to float64's precision.
"""

import math
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic, register_jitable

inlined = register_jitable(forceinline=True, error_model="numpy", fastmath={"contract"})


def _pieces(number: Fraction, count: int) -> tuple[float, ...]:
    """Split `number` into floats. All but the last have 32 bits, so their multiples are exact."""
    pieces = []
    for _ in range(count - 1):
        unit = Fraction(2) ** (math.frexp(number)[1] - 32)
        pieces.append(float(number // unit * unit))
        number -= Fraction(pieces[-1])
    return (*pieces, float(number))


with localcontext(prec=60):
    _LOG_2 = _pieces(Fraction(Decimal(2).ln()), 2)
_HALF_PI = _pieces(Fraction("3.14159265358979323846264338327950288419716939937510582") / 2, 4)
MAX_ANGLE = 1e6  # keeps the count of quarter turns within 21 bits

_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 9))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(1, 9))
_EXP = tuple(1 / math.factorial(k) for k in range(14))
_ATANH = tuple(1 / (2 * k + 1) for k in range(1, 17))
# Adding it rounds to a whole number, which then sits in the low bits.
_SHIFT = 1.5 * 2.0**52


def _bit_cast(source: Any, target: Any) -> Any:
    @intrinsic
    def cast(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return cast


_to_bits = _bit_cast(types.float64, types.int64)
_from_bits = _bit_cast(types.int64, types.float64)


@intrinsic
def _polynomial(typing_context: Any, coefficients: Any, x: Any) -> Any:
    """Apply Horner's rule unrolled, since a loop would keep the caller's from vectorising."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = builder.extract_value(arguments[0], len(coefficients) - 1)
        for power in reversed(range(len(coefficients) - 1)):
            raised = builder.fmul(result, arguments[1], flags=["contract"])
            result = builder.fadd(
                raised, builder.extract_value(arguments[0], power), flags=["contract"]
            )
        return result

    return types.float64(coefficients, types.float64), generate


@inlined
def sin_cos(x: float) -> tuple[float, float]:
    """Return sin x and cos x, for |x| ≤ MAX_ANGLE."""
    shifted = x * (2.0 / math.pi) + _SHIFT
    quarter, turns = _to_bits(shifted), shifted - _SHIFT
    r = x - turns * _HALF_PI[0] - turns * _HALF_PI[1] - turns * _HALF_PI[2] - turns * _HALF_PI[3]
    square = r * r
    s = r + r * square * _polynomial(_SIN, square)
    c = 1.0 + square * _polynomial(_COS, square)
    sine, cosine = (c, s) if quarter & 1 else (s, c)
    return -sine if quarter & 2 else sine, -cosine if (quarter + 1) & 2 else cosine


@inlined
def exp_of_negative(x: float) -> float:
    """Return exp(x), for x ≤ 0 or NaN."""
    x = -750.0 if x < -750.0 else x
    shifted = x * (1.0 / math.log(2.0)) + _SHIFT
    exponent = shifted - _SHIFT
    series = _polynomial(_EXP, x - exponent * _LOG_2[0] - exponent * _LOG_2[1])
    # Scaled in two stages, so that results below the least normal number round properly.
    return series * _from_bits((_to_bits(shifted) + 1023 + 100) << 52) * 2.0**-100


@inlined
def log_1_plus(x: float) -> float:
    """Return log(1 + x) for −0.5 ≤ x ≤ 1, as 2 atanh(s) with s = x/(2 + x) and 2s = x − xs."""
    s = x / (2.0 + x)
    return x - s * (x - 2.0 * s * s * _polynomial(_ATANH, s * s))


@inlined
def log(x: float) -> float:
    """Return log(x), for a positive x that is not subnormal."""
    exponent = (_to_bits(x) - _to_bits(math.sqrt(0.5))) >> 52
    near_one = _from_bits(_to_bits(x) - (exponent << 52))
    count = _from_bits(_to_bits(_SHIFT) + exponent) - _SHIFT
    return count * _LOG_2[0] + (log_1_plus(near_one - 1.0) + count * _LOG_2[1])


@inlined
def unit_fraction(bits: Any) -> float:
    """Return (k + ½)/2⁵², where k is the top 52 of the 64 bits."""
    return _from_bits(np.int64(bits >> np.uint64(12)) | (1023 << 52)) - (1.0 - 2.0**-53)
