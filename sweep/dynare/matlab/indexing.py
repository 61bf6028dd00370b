"""Reading and writing parts of matrices, text and cell arrays. Subscripts count from 1."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.dynare.matlab import values as v
from sweep.dynare.source import Unreadable


def is_colon(subscript: Any) -> bool:
    return isinstance(subscript, str) and subscript == ":"


def _positions(subscript: Any, length: int, grow: bool = False) -> np.ndarray:
    """Positions from 0, in the subscript's own shape."""
    if is_colon(subscript):
        return np.arange(length).reshape(-1, 1)
    array = v.uniform(v.matrix(subscript))
    if array.dtype == bool:
        found = np.flatnonzero(v.flat(array))
        array = (found.reshape(1, -1) if len(array) == 1 else found.reshape(-1, 1)) + 1.0
    if array.size:
        if not ((array >= 1) & (array == np.floor(array)) & (array < 2**31)).all():
            raise Unreadable("A subscript must be a whole number from 1.")
        if array.max() > length and not grow:
            raise Unreadable(f"The subscript {array.max():g} is beyond the last element, {length}.")
    return array.astype(np.intp) - 1


def _at_most_two(subscripts: Sequence[Any]) -> Sequence[Any]:
    if any(not is_colon(extra) and v.whole(extra) != 1 for extra in subscripts[2:]):
        raise Unreadable("Arrays of more than two dimensions are not supported.")
    return subscripts[:2]


def _select(array: np.ndarray, subscripts: Sequence[Any]) -> np.ndarray:
    rows, columns = array.shape[-2:]
    if len(subscripts) > 1:
        down, across = map(_positions, _at_most_two(subscripts), (rows, columns))
        v.require_room((*array.shape[:-2], down.size, across.size))
        return array[..., v.flat(down)[:, None], v.flat(across)]
    if not subscripts:
        return array
    at = _positions(subscripts[0], rows * columns)
    if 1 in at.shape and (rows == 1) != (columns == 1) and not is_colon(subscripts[0]):
        at = at.reshape((1, -1) if rows == 1 else (-1, 1))
    v.require_room((*array.shape[:-2], *at.shape))
    return v.flat(array)[..., at]


def read(value: Any, subscripts: Sequence[Any]) -> Any:
    """`value(subscripts)`."""
    if isinstance(value, v.Rows):
        if len(subscripts) != 2 or not is_colon(subscripts[1]):
            raise Unreadable("Rows of text can only be read whole, as in names(i,:).")
        lines = list(_select(value.items, subscripts).ravel())
        return lines[0].ljust(v.shape(value)[1]) if len(lines) == 1 else v.Rows.of(lines)
    if isinstance(value, v.Cell):
        return v.Cell(_select(value.items, subscripts))
    if isinstance(value, dict):
        if _select(np.zeros((1, 1)), subscripts).size != 1:
            raise Unreadable("Arrays of structs are not supported.")
        return value
    array = v.matrix(value)
    if len(subscripts) == 1 and type(at := subscripts[0]) is np.float64:
        rows, columns = array.shape[-2:]
        if 1 <= at <= rows * columns and at.is_integer() and not isinstance(value, str):
            column, row = divmod(int(at) - 1, rows)
            return array[..., row, column][()]
    found = _select(array, subscripts)
    return v.characters(found) if isinstance(value, str) else v.tidy(found)


def contents(value: Any, subscripts: Sequence[Any]) -> list[Any]:
    """`value{subscripts}`."""
    if type(value) is not v.Cell:
        raise Unreadable(f"Braces need a cell array, not {v.describe(value)}.")
    return v.Cell(_select(value.items, subscripts)).flat()


def write(value: Any, subscripts: Sequence[Any], part: Any) -> Any:
    """`value` after `value(subscripts) = part`."""
    if isinstance(part, dict) and not isinstance(value, v.Cell):
        return read(part, subscripts)
    if type(value) is v.Cell or (type(part) is v.Cell and not v.count(value)):
        items = value.items if type(value) is v.Cell else np.empty((0, 0), object)
        part = part if type(part) is v.Cell else v.Cell.of([part])
        return v.Cell(_replace(items, subscripts, part.items))
    found = _replace(v.matrix(value), subscripts, v.matrix(part))
    if isinstance(part, str) and (isinstance(value, str) or not v.count(value)):
        lines = [v.characters(row[None]) for row in v.uniform(found)]
        return lines[0] if len(lines) == 1 else v.Rows.of(lines)
    return v.tidy(found)


def _replace(array: np.ndarray, subscripts: Sequence[Any], part: np.ndarray) -> np.ndarray:
    rows, columns = old = array.shape[-2:]
    if len(subscripts) == 1:
        at = v.flat(_positions(subscripts[0], rows * columns, grow=True))
        if (needed := int(at.max(initial=-1)) + 1) > rows * columns:
            if rows > 1 and columns > 1:
                raise Unreadable("A matrix cannot grow by one subscript.")
            rows, columns = (needed, 1) if rows > 1 else (1, needed)
        across, down = np.divmod(at, max(rows, 1))
        wanted: tuple[int, ...] = at.shape
    else:
        first, second = _at_most_two(subscripts)
        free = list(old)
        if old == (0, 0):
            both = is_colon(first) and is_colon(second)
            free = list(part.shape[-2:]) if both else [v.count(part)] * 2
        down = v.flat(_positions(first, free[0], grow=True))[:, None]
        across = v.flat(_positions(second, free[1], grow=True))
        rows = max(rows, int(down.max(initial=-1)) + 1)
        columns = max(columns, int(across.max(initial=-1)) + 1)
        wanted = (len(down), len(across))
        v.require_room(wanted)
    if v.count(part) == 1:
        filling = part.reshape(part.shape[:-2] + (1,) * len(wanted))
    elif part.shape[-2:] == wanted:
        filling = part
    elif v.count(part) == np.prod(wanted) and (
        len(wanted) == 1 or (1 in wanted and 1 in v.shape(part))
    ):
        filling = v.flat(part).reshape(part.shape[:-2] + wanted)
    else:
        raise Unreadable(f"{v.count(part)} values do not fit the {np.prod(wanted)} places given.")
    size = (*v.points_of([array, part]), rows, columns)
    v.require_room(size)
    found = np.zeros(size, np.result_type(array, part) if array.size else part.dtype)
    if found.dtype == object:
        found.fill(v.EMPTY)
    found[..., : old[0], : old[1]] = array
    found[..., down, across] = filling
    return found


def delete(value: Any, subscripts: Sequence[Any]) -> Any:
    """`value` after `value(subscripts) = []`."""
    rows, columns = v.shape(value)
    lengths = (rows * columns,) if len(subscripts) == 1 else (rows, columns)
    partial = [k for k, subscript in enumerate(subscripts) if not is_colon(subscript)] or [0]
    if len(partial) > 1 or len(subscripts) not in (1, 2):
        raise Unreadable("Only whole rows or columns can be deleted.")
    (axis,) = partial
    kept = np.ones((1, lengths[axis]), bool)
    kept[0, _positions(subscripts[axis], lengths[axis])] = False
    return read(value, [kept if k == axis else ":" for k in range(len(subscripts))])
