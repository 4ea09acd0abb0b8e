"""Teaches Numba the layout: fields, direct method calls, and calls through a protocol."""

import inspect
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, signature
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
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
    """Return a pointer to word `index` of an object, cast to point to the LLVM type `holding`."""
    byte = builder.gep(this, [ir.IntType(64)(8 * index)])
    return builder.bitcast(byte, holding.as_pointer())


@infer_getattr
class _Members(AttributeTemplate):
    key = Pointer

    def generic_resolve(self, owner: Pointer, name: str) -> Any:
        if inspect.isfunction(getattr(owner.cls, name, None)):
            return types.BoundFunction(_method_template(name), owner)
        return fields_of(owner.cls).get(name, (0, None))[1]


@lower_getattr_generic(Pointer)
def _get(context: Any, builder: Any, owner: Pointer, this: Any, name: str) -> Any:
    index, kind = fields_of(owner.cls)[name]
    value = context.unpack_value(
        builder, kind, _word(builder, this, index, context.get_data_type(kind))
    )
    return impl_ret_borrowed(context, builder, kind, value)


@lower_setattr_generic(Pointer)
def _set(context: Any, builder: Any, typed: Any, arguments: Any, name: str) -> None:
    (owner, given), (this, value) = typed.args, arguments
    index, kind = fields_of(owner.cls)[name]
    if not isinstance(kind, types.Number | types.Boolean):
        raise TypeError(f"compiled code can assign only to number fields, and {name} is {kind}")
    value = context.cast(builder, value, given, kind)
    context.pack_value(
        builder, kind, value, _word(builder, this, index, context.get_data_type(kind))
    )


@cache
def compiled_method(name: str, argument_types: tuple[Any, ...], from_python: bool = False) -> Any:
    """Return Numba's compile result for a method of the first argument's class."""
    jit = numba.njit(no_cpython_wrapper=not from_python, **OPTIONS)
    dispatcher = jit(getattr(argument_types[0].cls, name))
    dispatcher.compile(argument_types)
    return dispatcher.overloads[argument_types]


def _call_through_table(context: Any, builder: Any, name: str, typed: Any, values: Any) -> Any:
    """Call the method whose address is in the object's own table."""
    protocol, convention = typed.args[0].cls, context.call_conv
    wanted = signature_of(protocol, name)
    arguments = [
        value if isinstance(want, Pointer) else context.cast(builder, value, have, want)
        for value, have, want in zip(values, typed.args, wanted.args, strict=True)
    ]
    function = convention.get_function_type(wanted.return_type, wanted.args)
    slot = _word(builder, values[0], methods_of(protocol).index(name), function.as_pointer())
    status, result = convention.call_function(
        builder, builder.load(slot), wanted.return_type, wanted.args, arguments
    )
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


@cache
def _method_template(name: str) -> Any:
    """Type and lower a method call. Numba's `overload_method` would compile a wrapper as well."""

    @lower_builtin((Pointer, name), Pointer, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, typed: Any, values: Any) -> Any:
        if is_protocol(typed.args[0].cls):
            return _call_through_table(context, builder, name, typed, values)
        method = compiled_method(name, tuple(typed.args))
        context.add_linking_libs([method.library])
        return context.call_internal(builder, method.fndesc, method.signature, values)

    class Method(AbstractTemplate):
        key = (Pointer, name)

        def generic(self, given: Any, keywords: Any) -> Any:
            given = tuple(map(types.unliteral, given))
            if is_protocol(self.this.cls):
                result = signature_of(self.this.cls, name).return_type
            else:
                result = compiled_method(name, (self.this, *given)).signature.return_type
            return signature(result, *given, recvr=self.this)

    return Method
