"""Tells numba how to compile the functions of `addresses`."""

from __future__ import annotations

from typing import Any

from numba import extending, types

from sweep.solvers.equations.addresses import as_bits, as_float, pointer

intrinsic: Any = extending.intrinsic
"""Untyped, since compiled callers leave out an intrinsic's first argument."""
_typed: Any = extending.type_callable
_lowered: Any = extending.lower_builtin


def _pointer_type(array: Any, offset: Any) -> Any:
    if isinstance(array, types.Array) and array.layout == "C":
        return types.CPointer(array.dtype)(array, types.intp)
    return None


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


_typed(pointer)(lambda _: _pointer_type)
_typed(as_bits)(lambda _: lambda value: types.int64(types.float64))
_typed(as_float)(lambda _: lambda bits: types.float64(types.int64))
_lowered(pointer, types.Array, types.intp)(_address)
_lowered(as_bits, types.float64)(_reinterpret)
_lowered(as_float, types.int64)(_reinterpret)
