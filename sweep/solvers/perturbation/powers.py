"""Powers of a stack of matrices by squaring, and the sums that they give."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sweep.solvers.stacks import norms

_MOST_SQUARINGS = 40
_CLEAR_SQUARINGS = 20
"""A root that has faded after so many squarings is further than 1e-5 from the unit circle."""
_FADED = 1e-8


class Powers:
    """`powers[k]` is each matrix to the power 2**k."""

    def __init__(self, matrices: np.ndarray) -> None:
        self._squares = [np.ascontiguousarray(matrices)]

    def __getitem__(self, k: int) -> np.ndarray:
        while len(self._squares) <= k:
            self._squares.append(self._squares[-1] @ self._squares[-1])
        return self._squares[k]

    def at(self, points: np.ndarray) -> Powers:
        chosen = Powers(self[0][points])
        chosen._squares += [square[points] for square in self._squares[1:]]
        return chosen

    def contracts(self) -> np.ndarray:
        """Where a power proves that all roots are inside the unit circle."""
        proved = np.zeros(len(self[0]), bool)
        for k in range(2, _CLEAR_SQUARINGS + 4, 2):
            size = norms(self[k])
            proved |= size < 0.5
            if (proved | ~(size < 1e12)).all():
                break
        return proved

    @cached_property
    def limit(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the powers settle, and on what: zero, or the projection on simple unit roots."""
        settled, limit = np.zeros(len(self[0]), bool), np.zeros_like(self[0])
        before = norms(self[3])
        for k in range(4, _CLEAR_SQUARINGS + 1):
            size = norms(self[k])
            settled |= size < _FADED
            level = np.flatnonzero(~settled & (np.abs(size - before) < 1e-9 * size))
            if len(level):
                level = level[norms(self[k][level] - self[k - 1][level]) < 1e-9]
                settled[level], limit[level] = True, self[k][level]
            if (settled | ~(size < 1e12)).all():
                break
            before = size
        return settled, limit

    def sequence(self, rows: np.ndarray, count: int, transposed: bool = False) -> np.ndarray:
        """`out[point, j]` is `rows[point]` times the j-th power, for j below `count`."""
        points, height, width = rows.shape
        out = np.empty((points, count * height, width))
        out[:, :height] = rows[:, : count * height]
        for k in range(max(count - 1, 0).bit_length()):
            done = height << k
            more = min(done, count * height - done)
            power = self[k].mT if transposed else self[k]
            np.matmul(out[:, :more], power, out=out[:, done : done + more])
        return out.reshape(points, count, height, width)

    def sums(self, squares: np.ndarray, first: int = 0, transposed: bool = False) -> np.ndarray:
        """The sums over j of `A'^j squares[point, k] A^j`, where A is `self[first]`."""
        points, count, size, _ = squares.shape
        for k in range(first, _MOST_SQUARINGS):
            if not (norms(self[k]) > _FADED).any():
                break
            power = self[k].mT if transposed else self[k]
            half = (squares.reshape(points, count * size, size) @ power).reshape(squares.shape)
            squares += power.mT[:, None] @ half
        return squares

    def sums_of_rows(self, rows: np.ndarray, transposed: bool = False) -> np.ndarray:
        """`sums` of each row's outer product. The first terms are cheaper one by one."""
        first = rows.shape[2].bit_length()
        terms = self.sequence(rows, 1 << first, transposed).transpose(0, 2, 1, 3)
        return self.sums(terms.mT @ terms.copy(), first, transposed)
