"""The compiled forms of the functions in `plgd._core.clock`."""

import time
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_INT, _LONG = ir.IntType(32), ir.IntType(64)


@intrinsic
def _monotonic_nanoseconds(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        timespec = cgutils.alloca_once(builder, ir.ArrayType(_LONG, 2))
        declared = ir.FunctionType(_INT, [_INT, timespec.type])
        clock_gettime = cgutils.get_or_insert_function(builder.module, declared, "clock_gettime")
        builder.call(clock_gettime, [_INT(time.CLOCK_MONOTONIC), timespec])
        seconds, nanoseconds = cgutils.unpack_tuple(builder, builder.load(timespec), 2)
        return builder.add(builder.mul(seconds, _LONG(10**9)), nanoseconds)

    return types.int64(), generate


@intrinsic
def _run_signal_handlers(typing_context: Any) -> Any:
    """Run pending handlers. An exception from one leaves the compiled code as any other would."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        declared = ir.FunctionType(_INT, [])
        check = cgutils.get_or_insert_function(builder.module, declared, "PyErr_CheckSignals")
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, builder.call(check, []))):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate


def now() -> float:
    return 1e-9 * _monotonic_nanoseconds()


def allow_interrupt() -> None:
    _run_signal_handlers()
