"""Reading a part of an array from the chunks that hold it, and no others."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.cube.arrays import StoredArray
from sweep.cube.chunks import Chunks

_Piece = tuple[int, Any, slice]
"""Along one dimension: a chunk's number, what to take from it, and where that goes."""


def read_part(chunks: Chunks, array: StoredArray, key: Sequence[Any]) -> np.ndarray:
    """For each dimension, `key` has an index, a rising slice, or an array of rising indices."""
    along = list(map(_pieces, key, array.shape, array.chunks))
    values = np.empty([pieces[-1][2].stop if pieces else 0 for pieces in along], array.dtype)
    wanted = ((array, tuple(piece[0] for piece in box)) for box in itertools.product(*along))
    for box, chunk in zip(itertools.product(*along), chunks.read(wanted), strict=True):
        target: Any = (*(piece[2] for piece in box), ...)
        if chunk is None:
            values[target] = array.fill
            continue
        for axis, (_, taken, _) in enumerate(box):
            chunk = chunk[(slice(None),) * axis + (taken,)]
        values[target] = chunk
    return values[(*(0 if isinstance(k, int | np.integer) else slice(None) for k in key), ...)]


def _pieces(key: Any, length: int, chunk: int) -> list[_Piece]:
    if isinstance(key, np.ndarray):
        key = key % max(length, 1)
        edges = [0, *(np.flatnonzero(np.diff(key // chunk)) + 1).tolist(), len(key)]
        spans = [slice(a, b) for a, b in itertools.pairwise(edges) if b > a]
        return [(int(key[span.start]) // chunk, key[span] % chunk, span) for span in spans]
    wanted = range(length)[key]
    wanted = wanted if isinstance(wanted, range) else range(wanted, wanted + 1)
    pieces, done = [], 0
    while done < len(wanted):
        number, first = divmod(wanted[done], chunk)
        count = min(len(range(first, chunk, wanted.step)), len(wanted) - done)
        taken = slice(first, first + (count - 1) * wanted.step + 1, wanted.step)
        pieces.append((number, taken, slice(done, done + count)))
        done += count
    return pieces


class Column:
    """A long coordinate, indexed like an array. It keeps the chunks that were last read."""

    def __init__(self, chunks: Chunks, array: StoredArray) -> None:
        self._chunks, self._array = chunks, array
        self._first, self._values = 0, np.empty(0, array.dtype)

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        (step,), low, high = self._array.chunks, int(rows.min()), int(rows.max())
        if low < self._first or high >= self._first + len(self._values):
            self._first = low // step * step
            span = slice(self._first, (high // step + 1) * step)
            self._values = read_part(self._chunks, self._array, [span])
        return self._values[rows - self._first]
