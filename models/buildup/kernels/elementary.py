"""`log` and `exp` in plain arithmetic.

A call into the C library keeps a loop scalar. These two inline, so the loops around them
vectorise, and they agree with the library to a few units in the last place.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from sweep.solvers.jit import kernel

FUSED = {"contract"}
"""Fused multiply-adds, and none of the fast-math flags that assume away NaN."""
inner = kernel(fastmath=FUSED, _nrt=False)
"""For kernels that allocate nothing. Counting references to each slice would cost them a fifth."""

_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LN2 = math.log(2)
# ln 2 in two parts; the first is short enough for its multiples to be exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_ATANH = tuple(2 / (2 * k + 1) for k in range(10))
_EXP = tuple(1 / math.factorial(k) for k in range(14))


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


def _to_bits(_: Any, value: Any) -> Any:
    return types.int64(types.float64), _reinterpret


def _from_bits(_: Any, value: Any) -> Any:
    return types.float64(types.int64), _reinterpret


to_bits: Any = intrinsic(_to_bits)
from_bits: Any = intrinsic(_from_bits)


@kernel(fastmath=FUSED, forceinline=True)
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Estrin's scheme, lowest power first: a shallow tree where Horner's rule is a long chain.

    It takes two coefficients more than a multiple of four.
    """
    square, last = x * x, len(coefficients) - 2
    total = coefficients[last] + coefficients[last + 1] * x
    for k in range(last - 4, -1, -4):
        low = coefficients[k] + coefficients[k + 1] * x
        high = coefficients[k + 2] + coefficients[k + 3] * x
        total = total * (square * square) + (low + high * square)
    return total


@kernel(fastmath=FUSED, forceinline=True)
def log(x: float) -> float:
    """The logarithm of a positive, finite, normal number; NaN if `x` is not positive."""
    bits = to_bits(x)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = from_bits(bits - (exponent << _MANTISSA_BITS))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    result = np.int32(exponent) * _LN2 + ratio * _polynomial(_ATANH, ratio * ratio)
    return result if x > 0.0 else math.nan


@kernel(fastmath=FUSED, forceinline=True)
def exp(x: float) -> float:
    """The exponential, for `x` between -700 and 700."""
    doublings = np.floor(x * (1 / _LN2) + 0.5)
    rest = x - doublings * _LN2_HIGH - doublings * _LN2_LOW
    # Adding 2**52 leaves the biased exponent in the low bits, with no conversion to an integer.
    biased = to_bits(doublings + (2.0**_MANTISSA_BITS + _EXPONENT_BIAS))
    return _polynomial(_EXP, rest) * from_bits(biased << _MANTISSA_BITS)


@kernel
def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Zeros that start on a cache line, so that a vector's load does not straddle two."""
    count = 1
    for length in shape:
        count *= length
    room = np.zeros(count + 8)
    start = -np.int64(room.ctypes.data // 8) % 8
    return room[start : start + count].reshape(shape)
