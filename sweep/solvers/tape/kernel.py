"""The one compiled function that runs every model's programs."""

from __future__ import annotations

import math

import numpy as np

from sweep.solvers.jit import kernel
from sweep.solvers.tape.operations import Op


@kernel(no_cfunc_wrapper=True)
def run(code: np.ndarray, work: np.ndarray, first: int, last: int, lanes: int) -> None:
    """Carry out lines `first` to `last` of a `Program`'s code in the first `lanes` of `work`."""
    for line in range(first, last):
        op, out = np.int64(code[line, 0]), code[line, 1]
        a, b, c = code[line, 2], code[line, 3], code[line, 4]
        if op == Op.MULTIPLY.value:
            for k in range(lanes):
                work[out, k] = work[a, k] * work[b, k]
        elif op == Op.ADD.value:
            for k in range(lanes):
                work[out, k] = work[a, k] + work[b, k]
        elif op == Op.SUBTRACT.value:
            for k in range(lanes):
                work[out, k] = work[a, k] - work[b, k]
        elif op == Op.DIVIDE.value:
            for k in range(lanes):
                work[out, k] = work[a, k] / work[b, k]
        elif op == Op.NEGATE.value:
            for k in range(lanes):
                work[out, k] = -work[a, k]
        elif op == Op.ABS.value:
            for k in range(lanes):
                work[out, k] = abs(work[a, k])
        else:
            for k in range(lanes):
                work[out, k] = one(op, work[a, k], work[b, k], work[c, k])


@kernel(no_cfunc_wrapper=True)
def one(op: int | np.int64, a: float, b: float, c: float) -> float:
    """Any operation that `run` has no loop for, on one lane."""
    if op == Op.POWER.value:
        return a**b
    if op == Op.POWER_SLOPE.value:
        return b * c / a if a != 0.0 else b * a ** (b - 1.0) if b != 0.0 else 0.0
    if op == Op.EXP.value:
        return math.exp(a)
    if op == Op.LOG.value:
        return math.log(a)
    if op == Op.WHERE.value:
        return b if a != 0.0 else c
    if op == Op.MIN.value:
        return a if a <= b or a != a else b
    if op == Op.MAX.value:
        return a if a >= b or a != a else b
    if op == Op.LESS.value:
        return 1.0 if a < b else 0.0
    if op == Op.LESS_EQUAL.value:
        return 1.0 if a <= b else 0.0
    if op == Op.EQUAL.value:
        return 1.0 if a == b else 0.0
    if op == Op.NOT_EQUAL.value:
        return 1.0 if a != b else 0.0
    if op == Op.SQRT.value:
        return math.sqrt(a)
    if op == Op.LOG10.value:
        return math.log10(a)
    if op == Op.CBRT.value:
        return math.copysign(abs(a) ** (1 / 3), a)
    if op == Op.SIGN.value:
        return 1.0 if a > 0.0 else -1.0 if a < 0.0 else a
    if op == Op.FLOOR.value:
        return np.floor(a)
    if op == Op.SIN.value:
        return math.sin(a)
    if op == Op.COS.value:
        return math.cos(a)
    if op == Op.TAN.value:
        return math.tan(a)
    if op == Op.ASIN.value:
        return math.asin(a)
    if op == Op.ACOS.value:
        return math.acos(a)
    if op == Op.ATAN.value:
        return math.atan(a)
    if op == Op.SINH.value:
        return math.sinh(a)
    if op == Op.COSH.value:
        return math.cosh(a)
    if op == Op.TANH.value:
        return math.tanh(a)
    if op == Op.ASINH.value:
        return math.asinh(a)
    if op == Op.ACOSH.value:
        return math.acosh(a)
    if op == Op.ATANH.value:
        return math.atanh(a)
    if op == Op.ERF.value:
        return math.erf(a)
    if op == Op.ERFC.value:
        return math.erfc(a)
    if a <= 0.0 and a == np.floor(a):
        return math.nan
    return math.gamma(a) if op == Op.GAMMA.value else math.lgamma(a)
