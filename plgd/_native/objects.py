"""Teaches Numba the layout: fields, direct method calls, and calls through a protocol."""

import inspect
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_method,
    register_jitable,
    register_model,
    unbox,
)

from plgd._native.layout import Pointer, fields_of, is_protocol, methods_of, signature_of

# Division by zero gives infinity, as in NumPy. No fastmath: it would drop the NaN checks.
OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

register_model(Pointer)(models.OpaqueModel)


@unbox(Pointer)
def _from_address(kind: Any, address: Any, c: Any) -> Any:
    return NativeValue(c.pyapi.long_as_voidptr(address))


def _word(builder: Any, this: Any, index: int, holding: Any) -> Any:
    """A pointer to word `index` of an object, as one to the LLVM type `holding`."""
    byte = builder.gep(this, [ir.IntType(64)(8 * index)])
    return builder.bitcast(byte, holding.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Pointer

    def generic_resolve(self, owner: Pointer, name: str) -> Any:
        return fields_of(owner.cls).get(name, (0, None))[1]


@lower_getattr_generic(Pointer)
def _get(context: Any, builder: Any, owner: Pointer, this: Any, name: str) -> Any:
    index, kind = fields_of(owner.cls)[name]
    value = context.unpack_value(
        builder, kind, _word(builder, this, index, context.get_data_type(kind))
    )
    return impl_ret_borrowed(context, builder, kind, value)


@lower_setattr_generic(Pointer)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (owner, given), (this, value) = signature.args, arguments
    index, kind = fields_of(owner.cls)[name]
    if not isinstance(kind, types.Number | types.Boolean):
        raise TypeError(f"compiled code can assign only to number fields, and {name} is {kind}")
    value = context.cast(builder, value, given, kind)
    context.pack_value(
        builder, kind, value, _word(builder, this, index, context.get_data_type(kind))
    )


@cache
def _through_table(protocol: Any, name: str) -> Any:
    """A function that calls the method whose address is in the object's own table."""
    slot, wanted = methods_of(protocol).index(name), signature_of(protocol, name)

    @intrinsic
    def call(typing_context: Any, this: Any, rest: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = [values[0]] + [
                value if isinstance(want, Pointer) else context.cast(builder, value, have, want)
                for value, have, want in zip(
                    cgutils.unpack_tuple(builder, values[1]), rest, wanted.args[1:], strict=True
                )
            ]
            convention = context.call_conv
            function = convention.get_function_type(wanted.return_type, wanted.args)
            method = builder.load(_word(builder, values[0], slot, function.as_pointer()))
            status, result = convention.call_function(
                builder, method, wanted.return_type, wanted.args, arguments
            )
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return result

        return wanted.return_type(this, rest), generate

    return lambda this, *rest: call(this, rest)


_callable_from_numba = cache(register_jitable(**OPTIONS))


@cache
def _expose_method(name: str) -> None:
    @overload_method(Pointer, name, strict=False, jit_options=OPTIONS)
    def choose(this: Pointer, *rest: Any) -> Any:
        if is_protocol(this.cls):
            return _through_table(this.cls, name)
        if not hasattr(this.cls, name):
            return None
        method = _callable_from_numba(getattr(this.cls, name))
        return lambda this, *rest: method(this, *rest)


@cache
def expose(cls: Any) -> None:
    """Let compiled code call the methods of `cls`, and of the classes that it holds."""
    for name, _ in inspect.getmembers(cls, inspect.isfunction):
        if not name.startswith("__"):
            _expose_method(name)
    for _, kind in fields_of(cls).values():
        if isinstance(kind, Pointer):
            expose(kind.cls)
