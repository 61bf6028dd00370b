"""The small compiled functions that generated kernels call."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import extending, types

from sweep.solvers.jit import kernel

generated = kernel(fastmath={"contract"}, no_cfunc_wrapper=True)
"""Fused multiply-adds are the only liberty taken, so NaN and infinity still show."""

intrinsic: Any = extending.intrinsic
"""Untyped, since compiled callers leave out an intrinsic's first argument."""

exp, log, sqrt = math.exp, math.log, math.sqrt

_LN2 = math.log(2.0)
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_MANTISSA_BITS = 52
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_LOG_SERIES = tuple(2 / k for k in range(21, 0, -2))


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
def power(base: float, exponent: float) -> float:
    return base**exponent


@generated
def power_slope(base: float, exponent: float, value: float) -> float:
    """The derivative of `value = base ** exponent` in the base."""
    if base != 0.0:
        return exponent * value / base
    if exponent > 1.0 or exponent == 0.0:
        return 0.0
    return 1.0 if exponent == 1.0 else math.inf


@generated
def larger(a: float, b: float) -> float:
    """The maximum, or NaN if either is: a kink must not hide an undefined branch."""
    return a if a >= b or a != a else b


@generated
def pick(a: float, b: float, slope_a: float, slope_b: float) -> float:
    """The slope of the active branch of `larger(a, b)`."""
    return slope_a if a >= b else slope_b


@generated
def largest(array: np.ndarray) -> float:
    """The largest absolute value, or NaN. Compared as integers, NaN ranks above infinity."""
    values = pointer(array, 0)
    top = 0
    for k in range(array.size):
        top = max(top, as_bits(abs(values[k])))
    return as_float(top)


@generated
def exp_row(row: Any, count: int) -> None:
    """Replace `count` values by their exponentials, in a loop that vectorises."""
    unusual = 0
    for k in range(count):
        unusual += not abs(row[k]) < 700.0
    if unusual:
        for k in range(count):
            row[k] = math.exp(row[k])
        return
    for k in range(count):
        # Adding _ROUNDER leaves the nearest whole number of doublings in the lowest bits.
        shifted = row[k] * (1 / _LN2) + _ROUNDER
        doublings = shifted - _ROUNDER
        rest = row[k] - doublings * _LN2_HIGH - doublings * _LN2_LOW
        total = 0.0
        for term in range(len(_EXP_SERIES)):
            total = total * rest + _EXP_SERIES[term]
        row[k] = as_float(as_bits(total) + (as_bits(shifted) << _MANTISSA_BITS))


@generated
def _all_ordinary(row: Any, count: int) -> bool:
    unusual = 0
    for k in range(count):
        unusual += not ((row[k] > 1e-300) & (row[k] < 1e300))
    return unusual == 0


@generated
def _scaled_log_row(row: Any, count: int, scale: float) -> None:
    for k in range(count):
        # value = 2^doublings * m with m in [sqrt(1/2), sqrt(2)), and log m = 2 artanh(s).
        doublings = (as_bits(row[k]) - _SQRT_HALF_BITS) >> _MANTISSA_BITS
        m = as_float(as_bits(row[k]) - (doublings << _MANTISSA_BITS))
        s = (m - 1.0) / (m + 1.0)
        total = 0.0
        for term in range(len(_LOG_SERIES)):
            total = total * (s * s) + _LOG_SERIES[term]
        row[k] = scale * (np.int32(doublings) * _LN2 + s * total)


@generated
def log_row(row: Any, count: int) -> None:
    """Replace `count` values by their logarithms."""
    if _all_ordinary(row, count):
        _scaled_log_row(row, count, 1.0)
    else:
        for k in range(count):
            row[k] = math.log(row[k])


@generated
def power_row(row: Any, count: int, exponent: float) -> None:
    """Raise `count` values to one power."""
    if _all_ordinary(row, count):
        _scaled_log_row(row, count, exponent)
        exp_row(row, count)
    else:
        for k in range(count):
            row[k] = row[k] ** exponent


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
