"""MATLAB's operators. What would be complex there is NaN here, and so fails the point."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.dynare.matlab import values as v
from sweep.dynare.source import Unreadable

_ELEMENTWISE: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    ".*": operator.mul,
    "./": operator.truediv,
    ".\\": lambda a, b: b / a,
    ".^": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "~=": operator.ne,
    "&": np.logical_and,
    "|": np.logical_or,
}
_ON_SCALARS = _ELEMENTWISE | {sign: _ELEMENTWISE["." + sign] for sign in "*/\\^"}
LARGEST_SQUARE = 500
"""The most rows of a matrix that is inverted, factored or raised to a power."""


def elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    operands = tuple(map(v.number, operands))
    if all(operand.ndim < 2 for operand in operands):
        return function(*operands)
    arrays = list(map(v.matrix, operands))
    try:
        size = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        raise _misfit(*operands) from None
    v.require_room(size)
    return v.tidy(function(*arrays))


def _misfit(*operands: Any) -> Unreadable:
    return Unreadable(f"The sizes do not agree: {' and '.join(map(v.describe, operands))}.")


def binary(sign: str, a: Any, b: Any) -> Any:
    if type(a) is np.float64 and type(b) is np.float64:
        return _ON_SCALARS[sign](a, b)
    if type(a) is v.String or type(b) is v.String:
        return _on_strings(sign, a, b)
    a, b = v.number(a), v.number(b)
    if a.ndim < 2 and b.ndim < 2:
        return _ON_SCALARS[sign](a, b)
    scaling = (sign in "*/" and b.ndim < 2) or (sign in "*\\" and a.ndim < 2)
    if sign in _ELEMENTWISE or scaling:
        return elementwise(_ON_SCALARS[sign], a, b)
    if sign == "*":
        if a.shape[-1] != b.shape[-2]:
            raise _misfit(a, b)
        v.require_room((*v.points_of([a, b]), a.shape[-2], b.shape[-1]))
        return v.tidy(a @ b)
    if sign == "\\":
        return solve(a, b)
    if sign == "/":
        return transpose(solve(transpose(b), transpose(a)))
    return v.tidy(np.linalg.matrix_power(square(a), v.whole(b)))


def _on_strings(sign: str, a: Any, b: Any) -> Any:
    if sign == "+":
        v.require_room((1, v.count(a) + v.count(b)))
        return v.String(v.String.of(a) + v.String.of(b))
    if sign not in ("==", "~="):
        raise Unreadable(f"`{sign}` is not supported for text in double quotes.")
    among, word = (a, b) if type(b) is v.String else (b, a)
    shape = among.items.shape if isinstance(among, v.Cell) else (1, 1)
    same = np.array([one == word for one in v.texts(among)], bool).reshape(shape, order="F")
    return v.tidy(same if sign == "==" else ~same)


def unary(sign: str, a: Any) -> Any:
    if sign == "'":
        return transpose(a)
    a = v.number(a)
    return -a if sign == "-" else a == 0 if sign == "~" else a


def transpose(a: Any) -> Any:
    if type(a) is v.Cell:
        return v.Cell(a.items.T)
    if not isinstance(a, v.NUMBER):
        raise Unreadable(f"Transposing {v.describe(a)} is not supported.")
    return np.swapaxes(a, -1, -2) if a.ndim > 1 else a


def square(a: Any) -> np.ndarray:
    array = v.matrix(v.number(a))
    if array.shape[-1] != array.shape[-2] or array.shape[-1] > LARGEST_SQUARE:
        raise Unreadable(
            f"A square matrix of at most {LARGEST_SQUARE} rows is needed, not {v.describe(a)}."
        )
    return array


def solve(a: Any, b: Any) -> Any:
    """`a \\ b`: the solution, or that of least squares. NaN where it is not unique."""
    a, b = v.matrix(v.number(a)), v.matrix(v.number(b))
    if a.shape[-2] != b.shape[-2] or a.shape[-2] < a.shape[-1]:
        raise _misfit(a, b)
    square(a[..., : a.shape[-1], :])
    points = v.points_of([a, b])
    v.require_room((*points, *b.shape[-2:]))
    if a.shape[-2] > a.shape[-1]:
        q, a = np.linalg.qr(a)
        b = q.swapaxes(-1, -2) @ b
    sign, _ = np.linalg.slogdet(a)
    singular = np.asarray(np.abs(sign) != 1)[..., None, None]
    a = np.where(singular, np.eye(a.shape[-1]), a)
    found = np.linalg.solve(a, np.broadcast_to(b, points + b.shape[-2:]))
    return v.tidy(np.where(singular, np.nan, found))


def span(*ends: Any) -> Any:
    """`first:last` or `first:step:last`."""
    if not all(map(v.count, ends)):
        return np.zeros((1, 0))
    first, *middle, last = (float(v.uniform(v.scalar(end))) for end in ends)
    step = middle[0] if middle else 1.0
    steps = (last - first) / step if step else -1.0
    if steps != steps:
        return v.NAN
    length = int(np.floor(min(max(steps, -1.0), 1e15) * (1 + 4e-16) + 4e-16)) + 1
    v.require_room((1, length))
    found = first + step * np.arange(max(length, 0))
    return v.tidy((np.minimum if step > 0 else np.maximum)(found, last)[None])
