"""The operations of a tape, and how numpy carries out each on a row of lanes."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum, auto
from typing import Any

import numpy as np


class Op(IntEnum):
    """Those before `NEGATE` take two arguments, those from `WHERE` on three, the rest one."""

    ADD = 0
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    MIN = auto()
    """NaN if either argument is, as is `MAX`: a kink must not hide an undefined branch."""
    MAX = auto()
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    NOT_EQUAL = auto()
    NEGATE = auto()
    ABS = auto()
    SQRT = auto()
    EXP = auto()
    LOG = auto()
    LOG10 = auto()
    CBRT = auto()
    SIGN = auto()
    FLOOR = auto()
    SIN = auto()
    COS = auto()
    TAN = auto()
    ASIN = auto()
    ACOS = auto()
    ATAN = auto()
    SINH = auto()
    COSH = auto()
    TANH = auto()
    ASINH = auto()
    ACOSH = auto()
    ATANH = auto()
    ERF = auto()
    ERFC = auto()
    GAMMA = auto()
    LGAMMA = auto()
    WHERE = auto()
    """`b` where `a` is not zero, else `c`."""
    POWER_SLOPE = auto()
    """The slope in `a` of `c = a ^ b`."""


def _each(function: Callable[[float], float]) -> Callable[..., None]:
    def guarded(value: float) -> float:
        try:
            return function(value)
        except OverflowError:
            return math.inf
        except ValueError:
            return math.nan

    def apply(a: np.ndarray, out: np.ndarray) -> None:
        out[:] = [guarded(value) for value in a.tolist()]

    return apply


def _where(a: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray) -> None:
    out[:] = np.where(a, b, c)


def _power_slope(a: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray) -> None:
    np.divide(b * c, a, out)
    if not a.all():
        out[:] = np.where(a, out, np.where(b, b * a ** (b - 1), 0.0))


_SPELLED_OTHERWISE: dict[Op, Callable[..., Any]] = {
    Op.MIN: lambda a, b, out: np.minimum(a, b, out=out),
    Op.MAX: lambda a, b, out: np.maximum(a, b, out=out),
    Op.NEGATE: np.negative,
    Op.ERF: _each(math.erf),
    Op.ERFC: _each(math.erfc),
    Op.GAMMA: _each(math.gamma),
    Op.LGAMMA: _each(math.lgamma),
    Op.WHERE: _where,
    Op.POWER_SLOPE: _power_slope,
}
IN_NUMPY = [_SPELLED_OTHERWISE.get(op) or getattr(np, op.name.lower()) for op in Op]
"""For each operation, a function of its arguments and then of the row that it fills."""
