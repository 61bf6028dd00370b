"""Reading a variable in pieces of bounded size, so that a cube may be larger than memory."""

from __future__ import annotations

import itertools
import math
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

BUDGET = 2**22
"""Values in one piece: 32 MB. The work on a piece takes a few times that."""


def chunk_sizes(*arrays: xr.DataArray) -> dict[str, int]:
    """The largest stored chunk along each dimension."""
    sizes: dict[str, int] = {}
    for array in arrays:
        for dim, size in array.encoding.get("preferred_chunks", {}).items():
            sizes[dim] = max(size, sizes.get(dim, 1))
    return sizes


def windows(
    sizes: Mapping[Any, int], split: Sequence[str], chunks: Mapping[str, int], weight: int = 1
) -> Iterator[dict[str, slice]]:
    """Slices of the dimensions `split` that cover an array in C order, each within the budget.

    `weight` counts the values held for each element. The other dimensions stay whole.
    """
    held = weight * math.prod(size for dim, size in sizes.items() if dim not in split)
    steps = {}
    for dim in reversed(split):
        step = max(1, min(sizes[dim], BUDGET // max(held, 1)))
        if chunks.get(dim, 1) <= step < sizes[dim]:
            step -= step % chunks.get(dim, 1)
        steps[dim] = step
        held *= sizes[dim]
    for starts in itertools.product(*(range(0, sizes[dim], steps[dim]) for dim in split)):
        yield {dim: slice(at, at + steps[dim]) for dim, at in zip(split, starts, strict=True)}


def columns(
    array: xr.DataArray, rows: Sequence[str], cells: Sequence[str], weight: int = 1
) -> Iterator[tuple[int, np.ndarray]]:
    """The array as a matrix, a few whole columns at a time, with the number of the first.

    Rows run over the dimensions `rows`. Columns run over `cells`, then the other dimensions.
    `weight` counts the values that the caller will hold for each column.
    """
    order = [*rows, *cells, *(str(d) for d in array.dims if d not in (*rows, *cells))]
    height = math.prod(array.sizes[dim] for dim in rows)
    width = max(1, BUDGET // max(height, weight))
    chunks = chunk_sizes(array)
    first = 0
    for window in windows(array.sizes, cells, chunks):
        part = array.variable.isel(window)
        if part.size <= max(BUDGET, height):
            matrix = as_matrix(part, order, len(rows))
            blocks = (matrix[:, at : at + width] for at in range(0, matrix.shape[1], width))
        else:
            strips = (part.isel(strip) for strip in windows(part.sizes, rows, chunks))
            matrices = (as_matrix(strip, order, len(rows)) for strip in strips)
            blocks = _transposed(matrices, height, part.size // height, width)
        for block in blocks:
            yield first, block
            first += block.shape[1]


def as_matrix(variable: xr.Variable, order: Sequence[str], row_dims: int) -> np.ndarray:
    values = np.asarray(variable.values, dtype=float).transpose(variable.get_axis_num(order))
    return values.reshape(math.prod(values.shape[:row_dims]), -1)


def _transposed(strips: Iterator[np.ndarray], height: int, total: int, width: int) -> Any:
    """Turn strips of rows into blocks of columns, through a temporary file.

    A stored chunk holds whole paths, so reading by column would decompress the cube many times.
    """
    size = np.dtype(float).itemsize
    with tempfile.TemporaryFile() as file:
        row = 0
        for strip in strips:
            for at in range(0, total, width):
                block = np.ascontiguousarray(strip[:, at : at + width])
                file.seek(size * (at * height + row * block.shape[1]))
                file.write(block.data)
            row += len(strip)
        file.seek(0)
        for at in range(0, total, width):
            block = np.empty((height, min(width, total - at)))
            file.readinto(block.data)
            yield block
