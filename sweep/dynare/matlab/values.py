"""MATLAB's values, for a whole batch of points at once.

The number of axes tells numbers apart:

    0   a scalar, the same at every point       2   a matrix, the same at every point
    1   a scalar for each point                 3   a matrix for each point, points first

Text is `str`, a struct is a `dict`, a function handle is callable. No value is ever changed in
place. Where points would take different paths, `Split` asks for them to be run apart.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from sweep.dynare import limits
from sweep.dynare.source import Unreadable

NUMBER = (np.ndarray, np.generic)
EMPTY = np.zeros((0, 0))
ZERO, ONE, NAN = np.float64(0), np.float64(1), np.float64(np.nan)


class Split(Exception):
    """Run the points with the same label together, and the others apart."""

    def __init__(self, labels: np.ndarray) -> None:
        self.labels = labels


class Stopped(Exception):
    """An error that the file raises or may expect, so that its `try` catches it."""


class Unavailable(Unreadable):
    """A value that we do not have, though asking for it changed nothing: the time, a plot."""


class Unknown:
    """What a variable holds after `Unavailable`. The file is refused only if a result needs it."""

    def __init__(self, cause: str) -> None:
        self.cause = cause


class Lazy:
    """A field of a struct that is worked out if it is read."""

    def __init__(self, compute: Callable[[], Any]) -> None:
        self._compute: Callable[[], Any] | None = compute

    @property
    def pending(self) -> bool:
        return self._compute is not None

    def value(self) -> Any:
        if self._compute is not None:
            self._value, self._compute = self._compute(), None
        return self._value


class String(str):
    """Text in double quotes. It is one thing, where `'text'` is a row of characters."""

    @classmethod
    def of(cls, value: Any) -> String:
        if isinstance(value, NUMBER):
            x = float(uniform(scalar(value)))
            if not x.is_integer():
                raise Unavailable("A fraction as a string is not available.")
            return cls(int(x))
        return cls(text(value))


class Cell:
    def __init__(self, items: np.ndarray) -> None:
        self.items = items

    @classmethod
    def of(cls, values: Iterable[Any], row: bool = False) -> Cell:
        items = np.fromiter(values, dtype=object)
        return cls(items.reshape((1, -1) if row else (-1, 1)))

    def flat(self) -> list[Any]:
        return list(self.items.ravel(order="F"))


class Rows(Cell):
    """A matrix of characters with several rows."""


def force(value: Any) -> Any:
    return value.value() if type(value) is Lazy else value


def describe(value: Any) -> str:
    if isinstance(value, Unknown):
        raise Unavailable(value.cause)
    if isinstance(value, NUMBER):
        return "a {} by {} matrix".format(*shape(value)) if value.ndim > 1 else "a number"
    kinds = {dict: "a struct", Cell: "a cell array", Rows: "rows of text"}
    return "text" if isinstance(value, str) else kinds.get(type(value), "a function")


def number(value: Any) -> Any:
    """`value` as floating-point numbers."""
    if isinstance(value, NUMBER):
        return value if value.dtype == float else value.astype(float)
    if isinstance(value, str):
        return tidy(np.array([list(map(ord, value))], float)) if value else EMPTY
    raise Unreadable(f"A number is needed here, not {describe(value)}.")


def matrix(value: Any) -> np.ndarray:
    """`value` with two axes, or three if it varies. Booleans stay booleans."""
    if not isinstance(value, NUMBER):
        value = number(value)
    return value if value.ndim > 1 else value.reshape((*value.shape, 1, 1))


def tidy(array: np.ndarray) -> Any:
    """Turn a 1 by 1 matrix into a scalar."""
    return array[..., 0, 0][()] if array.shape[-2:] == (1, 1) else array


def scalar(value: Any) -> Any:
    value = number(value)
    if value.ndim > 1:
        raise Unreadable(f"One number is needed here, not {describe(value)}.")
    return value


def shape(value: Any) -> tuple[int, ...]:
    if isinstance(value, NUMBER):
        return value.shape[-2:] if value.ndim > 1 else (1, 1)
    if isinstance(value, Rows):
        return len(value.items), max(map(len, value.flat()), default=0)
    if isinstance(value, Cell):
        return value.items.shape
    describe(value)
    return (min(len(value), 1), len(value)) if isinstance(value, str) else (1, 1)


def count(value: Any) -> int:
    rows, columns = shape(value)
    return rows * columns


def flat(array: np.ndarray) -> np.ndarray:
    """A matrix's elements, column after column, along the last axis."""
    return array.swapaxes(-1, -2).reshape((*array.shape[:-2], array.shape[-2] * array.shape[-1]))


def folded(elements: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The inverse of `flat`."""
    return elements.reshape((*elements.shape[:-1], columns, rows)).swapaxes(-1, -2)


def uniform(value: Any) -> Any:
    """A value that decides what happens next, so that all points must share it."""
    if not isinstance(value, np.ndarray) or value.ndim % 2 == 0:
        return value
    same = (value == value[0]) | ((value != value) & (value[0] != value[0]))
    if not same.all():
        raise Split(np.unique(value.reshape(len(value), -1), axis=0, return_inverse=True)[1])
    return value[0]


def whole(value: Any) -> int:
    found = float(uniform(scalar(value)))
    if not found.is_integer():
        raise Unreadable(f"A whole number is needed here, not {found:g}.")
    return int(found)


def truth(value: Any) -> bool:
    if type(value) is np.bool_:
        return bool(value)
    array = matrix(value)
    if uniform((array != array).any(axis=(-2, -1))):
        raise Stopped("A condition is NaN.")
    return bool(count(array) and uniform(array.all(axis=(-2, -1))))


def text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Cell) and value.items.size == 1:
        return text(value.items[0, 0])
    if isinstance(value, NUMBER) and not value.size:
        return ""
    raise Unreadable(f"Text is needed here, not {describe(value)}.")


def texts(value: Any) -> list[str]:
    return list(map(text, value.flat())) if isinstance(value, Cell) else [text(value)]


def characters(codes: Any) -> str:
    return "".join(chr(int(code)) for code in flat(uniform(matrix(codes))))


def require_room(size: Sequence[int]) -> None:
    """Call before making an array of this shape."""
    elements = max(size[-2], 1) * max(size[-1], 1)
    if elements > limits.ARRAY_ELEMENTS:
        raise Unreadable(f"An array may have at most {limits.ARRAY_ELEMENTS:,} elements.")
    if len(size) > 2 and size[0] > 1 and elements * size[0] > limits.ARRAY_ELEMENTS:
        raise Split(np.arange(size[0]) * 2 // size[0])


def points_of(arrays: Iterable[np.ndarray]) -> tuple[int, ...]:
    """The leading axis that some of these matrices have."""
    return max((array.shape[:-2] for array in arrays), default=())


def join(parts: Sequence[Any], axis: int) -> Any:
    """Concatenate downwards (-2) or sideways (-1)."""
    if len(parts) <= 1:
        return parts[0] if parts else EMPTY
    require_room((1, sum(map(count, parts))))
    if any(type(part) is Cell for part in parts) or all(type(part) is String for part in parts):
        cells = [p if type(p) is Cell else Cell.of([p]) for p in parts if count(p)]
        return Cell(np.concatenate([c.items for c in cells], axis) if cells else Cell.of([]).items)
    if any(isinstance(part, str | Rows) for part in parts):
        if axis == -1:
            return "".join(part if isinstance(part, str) else characters(part) for part in parts)
        lines = [line for part in parts for line in texts(part) if line]
        return Rows.of(lines) if len(lines) > 1 else "".join(lines)
    arrays = [array for array in map(matrix, parts) if array.shape[-2:] != (0, 0)]
    if not arrays:
        return EMPTY
    arrays = [array for array in arrays if array.size] or arrays[:1]
    if points := points_of(arrays):
        require_room((*points, 1, sum(map(count, arrays))))
        arrays = [np.broadcast_to(array, points + array.shape[-2:]) for array in arrays]
    if len({array.shape[-1 if axis == -2 else -2] for array in arrays}) > 1:
        raise Unreadable("The parts of this matrix do not fit together.")
    return tidy(np.concatenate(arrays, axis))
