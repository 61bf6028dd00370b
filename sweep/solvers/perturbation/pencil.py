"""Linear equations with one lead and one lag, as dense matrices in balanced units."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from sweep.solvers.balancing import Balance
from sweep.solvers.equations.matching import match
from sweep.solvers.stacks import norms, solve


class Linear(NamedTuple):
    """Equations at several points. Every array has the points along its first axis."""

    matrices: np.ndarray
    row_scale: np.ndarray
    units: np.ndarray
    """The balanced unit of each unknown and then of each shock, in the model's own units."""

    def at(self, points: np.ndarray) -> Linear:
        return Linear(*(part[points] for part in self))


@cache
def generic(rows: int, columns: int) -> np.ndarray:
    """A fixed matrix with no pattern, and a norm near 1."""
    squares = np.arange(1, rows * columns + 1).reshape(rows, columns) ** 2
    return (squares * (5**0.5 - 1) / 2 % 1 - 0.5) / max(rows, columns, 1) ** 0.5


def solve_regular(matrices: np.ndarray, sides: np.ndarray, most: float) -> np.ndarray:
    """NaN where a matrix magnifies by more than `most`: a redundant equation leaves no residual."""
    count, size, _ = sides.shape
    probe = np.broadcast_to(generic(size, 1), (count, size, 1))
    solution = solve(matrices, np.concatenate([sides, probe], axis=2))
    solution[~(norms(solution[:, :, -1:]) < most)] = np.nan
    return solution[:, :, :-1]


class Pencil:
    """The layout of `current y + lagged x(-1) + shocked e + led f(+1) = 0`.

    The `states` x are the unknowns y that have a lag, and the `forward` ones f have a lead. Each
    of the distinct `entries` is a row, a column and a shift. Columns from `size` on are shocks.
    """

    def __init__(self, size: int, entries: np.ndarray, shocks: int = 0) -> None:
        rows, columns, shifts = np.asarray(entries, np.intp).reshape(-1, 3).T
        self.size, self.shocks = size, shocks
        self.states = np.flatnonzero(np.bincount(columns[shifts < 0]))
        self.forward = np.flatnonzero(np.bincount(columns[shifts > 0]))
        self.current = slice(0, size)
        self.lagged = slice(size, size + len(self.states))
        self.shocked = slice(self.lagged.stop, self.lagged.stop + shocks)
        self.led = slice(self.shocked.stop, self.shocked.stop + len(self.forward))
        self.given = slice(size, self.shocked.stop)
        """What a decision rule is a function of: the lagged states, and then the shocks."""
        self.width = self.led.stop
        self.owners = np.concatenate(
            [np.arange(size), self.states, size + np.arange(shocks), self.forward]
        )
        """The unknown or shock in each column of the matrices."""
        self._rows, self._columns, self._shifts = rows, columns, shifts
        self._cells = rows * self.width + self.places(columns, shifts)
        self.balance = Balance((size, size + shocks), rows, columns)

    @cached_property
    def driving(self) -> np.ndarray:
        """Whether each state depends only on shocks and on the past of such unknowns."""
        own = self._columns < self.size
        rows, columns, shifts = self._rows[own], self._columns[own], self._shifts[own]
        options: list[list[int]] = [[] for _ in range(self.size)]
        usable = (shifts == 0) & ~np.isin(rows, rows[shifts > 0])
        for row, column in zip(rows[usable].tolist(), columns[usable].tolist(), strict=True):
            options[row].append(column)
        owner = match(options)[0]
        unknowns, equations = np.array(list(owner.items()), np.intp).reshape(-1, 2).T
        while True:
            closed = ~np.isin(equations, rows[~np.isin(columns, unknowns)])
            if closed.all():
                return np.isin(self.states, unknowns)
            unknowns, equations = unknowns[closed], equations[closed]

    def places(self, columns: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Where these dated unknowns and shocks are among the columns of the matrices."""
        return np.select(
            [columns >= self.size, shifts < 0, shifts > 0],
            [
                self.shocked.start + columns - self.size,
                self.lagged.start + np.searchsorted(self.states, columns),
                self.led.start + np.searchsorted(self.forward, columns),
            ],
            columns,
        )

    def fill(self, slopes: np.ndarray, scales: Sequence[np.ndarray] = ()) -> Linear:
        """The equations, from finite `slopes[point, entry]` and, if known, their `balance`."""
        row_scale, units = scales or self.balance(slopes)
        matrices = np.zeros((len(slopes), self.size * self.width))
        matrices[:, self._cells] = slopes * row_scale[:, self._rows] * units[:, self._columns]
        return Linear(matrices.reshape(-1, self.size, self.width), row_scale, units)

    def closed(self, matrices: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """The slopes in the current unknowns, once f(+1) is `expected` times the states."""
        closed = matrices[:, :, self.current].copy()
        closed[:, :, self.states] += matrices[:, :, self.led] @ expected
        return closed
