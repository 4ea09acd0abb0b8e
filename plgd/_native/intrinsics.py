"""What Numba lacks, written in LLVM's own code: SIMD arithmetic, a clock and a check for signals.

`Lanes` is eight float64s as one value, which LLVM maps to the CPU's SIMD width. Sums written with
it have one order on every CPU, and need no `fastmath`.
"""

import time
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_INT, _LONG = ir.IntType(32), ir.IntType(64)
_LANES = ir.VectorType(ir.DoubleType(), WIDTH)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return a pointer into the array in argument 0, at the flat index in argument 1."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _LANES.as_pointer())


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (Lanes()(array, types.int64), generate) if _is_contiguous(array) else None


@intrinsic
def store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.int64, value), generate) if _is_contiguous(array) else None


@intrinsic
def misalignment(typing_context: Any, array: Any) -> Any:
    """Return how many entries the array's start lies past the start of a cache line."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.ptrtoint(data, _LONG)
        return builder.and_(builder.lshr(address, address.type(3)), address.type(WIDTH - 1))

    return types.int64(array), generate


@intrinsic
def broadcast(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_LANES(None), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT, WIDTH)(None))

    return Lanes()(types.float64), generate


@intrinsic
def multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        declared = ir.FunctionType(_LANES, [_LANES] * 3)
        name = f"llvm.fmuladd.v{WIDTH}f64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, declared, name), arguments
        )

    return Lanes()(a, b, c), generate


@intrinsic
def sum_lanes(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, count = arguments[0], WIDTH
        while count > 1:
            count //= 2
            low, high = (
                builder.shuffle_vector(lanes, lanes, ir.VectorType(_INT, count)(list(picked)))
                for picked in (range(count), range(count, 2 * count))
            )
            lanes = builder.fadd(low, high)
        return builder.extract_element(lanes, _INT(0))

    return types.float64(value), generate


@intrinsic
def monotonic_nanoseconds(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        timespec = cgutils.alloca_once(builder, ir.ArrayType(_LONG, 2))
        declared = ir.FunctionType(_INT, [_INT, timespec.type])
        clock_gettime = cgutils.get_or_insert_function(builder.module, declared, "clock_gettime")
        builder.call(clock_gettime, [_INT(time.CLOCK_MONOTONIC), timespec])
        seconds, nanoseconds = cgutils.unpack_tuple(builder, builder.load(timespec), 2)
        return builder.add(builder.mul(seconds, _LONG(10**9)), nanoseconds)

    return types.int64(), generate


@intrinsic
def run_signal_handlers(typing_context: Any) -> Any:
    """Run pending handlers. An exception from one leaves the compiled code as any other would."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        declared = ir.FunctionType(_INT, [])
        check = cgutils.get_or_insert_function(builder.module, declared, "PyErr_CheckSignals")
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, builder.call(check, []))):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate
