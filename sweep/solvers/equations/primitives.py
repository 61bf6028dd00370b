"""Small compiled functions that the solver shares."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import extending, types

from sweep.solvers.jit import kernel

generated = kernel(fastmath={"contract"}, no_cfunc_wrapper=True)
"""Fused multiply-adds are the only liberty taken, so NaN and infinity still show."""

intrinsic: Any = extending.intrinsic
"""Untyped, since compiled callers leave out an intrinsic's first argument."""


@intrinsic
def pointer(_: Any, array: Any, offset: Any) -> Any:
    """The address of an element of a contiguous array.

    numba compiles an index into a pointer many times faster than an index into an array.
    """
    if not (isinstance(array, types.Array) and array.layout == "C"):
        return None

    def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.gep(data, [arguments[1]])

    return types.CPointer(array.dtype)(array, types.intp), lower


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def as_bits(_: Any, value: Any) -> Any:
    return types.int64(types.float64), _reinterpret


@intrinsic
def as_float(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), _reinterpret


@generated
def add_scaled(total: np.ndarray, weight: float, term: np.ndarray) -> None:
    """`total += weight * term` for arrays of one shape, without a temporary."""
    into, values = pointer(total, 0), pointer(term, 0)
    for k in range(min(total.size, term.size)):
        into[k] += weight * values[k]


@generated
def first_outside(table: np.ndarray, columns: np.ndarray, limits: np.ndarray) -> tuple[int, int]:
    """The first row, and place in `columns`, at which `table` leaves `limits`; or (-1, -1)."""
    for row in range(table.shape[0]):
        for k in range(len(columns)):
            if not limits[k, 0] <= table[row, columns[k]] <= limits[k, 1]:
                return row, k
    return -1, -1


@generated
def furthest_from_rest(x: np.ndarray, natural: np.ndarray) -> tuple[float, int]:
    """The largest relative gap between the last two rows of `x`, and its column."""
    scale = np.empty(x.shape[1])
    for column in range(x.shape[1]):
        scale[column] = max(abs(x[-1, column]), 1e-5 * natural[column])
    for row in range(x.shape[0]):
        for column in range(x.shape[1]):
            scale[column] = max(scale[column], abs(x[row, column] - x[-1, column]))
    worst, furthest = 0.0, 0
    for column in range(x.shape[1]):
        gap = abs(x[-2, column] - x[-1, column]) / scale[column]
        if gap > worst:
            worst, furthest = gap, column
    return worst, furthest
