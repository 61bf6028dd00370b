"""Work on a variable's columns, cut into tasks for whoever has a cluster to run them on.

A stored chunk holds whole paths of a few rows, and an estimator needs whole columns. So each
strip of rows is read once and cut into groups of columns, and each group is then put together.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from sweep.analysis.common import streaming

T = TypeVar("T")
Columns = Iterator[tuple[int, np.ndarray]]
"""As `streaming.columns` gives them."""
Window = dict[str, slice]

MANY_PIECES = 64
"""To stay near this many strips and groups, each may hold eight times the budget."""


@dataclass(frozen=True)
class Pieces(Generic[T]):
    variable: xr.Variable
    chunks: dict[str, int]
    rows: str
    cells: Sequence[str]
    weight: int
    work: Callable[[Columns], T]

    def plan(self) -> Iterator[tuple[list[Any], list[Any]]]:
        """For each window of cells: the arguments of its calls of `read`, and of `finish`."""
        height, first = self.variable.sizes[self.rows], 0
        for window in streaming.windows(self.variable.sizes, self.cells, self.chunks):
            size = self.variable.isel(window).size
            count = math.ceil(size / streaming.BUDGET)
            count = min(count, max(MANY_PIECES, math.ceil(count / 8)))
            chunk, width = self.chunks.get(self.rows, 1), size // height
            step = chunk * math.ceil(height / chunk / count)
            cuts = np.linspace(0, width, min(count, width) + 1).astype(int).tolist()
            strips = [window | {self.rows: slice(at, at + step)} for at in range(0, height, step)]
            yield [(strip, cuts) for strip in strips], [first + cut for cut in cuts[:-1]]
            first += width

    def read(self, task: tuple[Window, list[int]]) -> list[np.ndarray]:
        strip, cuts = task
        lead = [self.rows, *self.cells]
        order = [*lead, *(str(dim) for dim in self.variable.dims if dim not in lead)]
        matrix = streaming.as_matrix(self.variable.isel(strip), order, 1)
        return [np.ascontiguousarray(matrix[:, a:b]) for a, b in pairwise(cuts)]

    def finish(self, first: int, *strips: np.ndarray) -> T:
        width = max(1, streaming.BUDGET // max(self.variable.sizes[self.rows], self.weight))
        return self.work(
            (first + at, np.concatenate([strip[:, at : at + width] for strip in strips]))
            for at in range(0, strips[0].shape[1], width)
        )


cluster: ContextVar[Callable[[Pieces[Any]], list[Any] | None] | None] = ContextVar(
    "cluster", default=None
)
"""Gives what each call of `finish` returned, or None to leave the work to this process."""


def over_columns(
    array: xr.DataArray, rows: str, cells: Sequence[str], weight: int, work: Callable[[Columns], T]
) -> list[T]:
    """What `work` makes of all columns: in one part, or in many on a cluster."""
    pieces = Pieces(array.variable, streaming.chunk_sizes(array), rows, cells, weight, work)
    if (spread := cluster.get()) and (parts := spread(pieces)):
        return parts
    return [work(streaming.columns(array, [rows], cells, weight))]
