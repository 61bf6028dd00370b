"""Powers of a stack of matrices by squaring, and the sums that they give."""

from __future__ import annotations

import math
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
        self._sizes: dict[int, np.ndarray] = {}

    def __getitem__(self, k: int) -> np.ndarray:
        while len(self._squares) <= k:
            self._squares.append(self._squares[-1] @ self._squares[-1])
        return self._squares[k]

    def size(self, k: int) -> np.ndarray:
        if k not in self._sizes:
            self._sizes[k] = norms(self[k])
        return self._sizes[k]

    def at(self, points: np.ndarray) -> Powers:
        chosen = Powers(self[0][points])
        chosen._squares += [square[points] for square in self._squares[1:]]
        return chosen

    def contracts(self) -> np.ndarray:
        """Where a power proves that all roots are inside the unit circle."""
        proved = np.zeros(len(self[0]), bool)
        for k in range(2, _CLEAR_SQUARINGS + 4, 2):
            size = self.size(k)
            proved |= size < 0.5
            if (proved | ~(size < 1e12)).all():
                break
        return proved

    @cached_property
    def limit(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the powers settle, and on what: zero, or the projection on simple unit roots."""
        settled, limit = np.zeros(len(self[0]), bool), np.zeros_like(self[0])
        for k in range(6, _CLEAR_SQUARINGS + 1):
            size, before = self.size(k), self.size(k - 1)
            settled |= size < _FADED
            level = np.flatnonzero(~settled & (np.abs(size - before) < 1e-9 * size))
            if len(level):
                level = level[norms(self[k][level] - self[k - 1][level]) < 1e-9]
                settled[level], limit[level] = True, self[k][level]
            if (settled | ~(size < 1e12)).all():
                break
        return settled, limit

    @cached_property
    def depth(self) -> int:
        """After how many squarings all the powers have faded."""
        faded = (k for k in range(_MOST_SQUARINGS) if not (self.size(k) > _FADED).any())
        return next(faded, _MOST_SQUARINGS)

    def sequence(
        self, rows: np.ndarray, count: int, transposed: bool = False, first: int = 0
    ) -> np.ndarray:
        """`out[point, j]` is `rows[point]` times the j-th power of `self[first]`."""
        points, height, width = rows.shape
        out = np.empty((points, count * height, width))
        out[:, :height] = rows[:, : count * height]
        for k in range(max(count - 1, 0).bit_length()):
            done = height << k
            more = min(done, count * height - done)
            power = self[first + k].mT if transposed else self[first + k]
            np.matmul(out[:, :more], power, out=out[:, done : done + more])
        return out.reshape(points, count, height, width)

    def covariance(self, columns: np.ndarray) -> np.ndarray:
        """The sum over j of `A^j columns (A^j columns)'`."""
        points, size, count = columns.shape
        early = min((size // max(count, 1)).bit_length(), self.depth)
        terms = self.sequence(columns.mT, 1 << early, True).reshape(points, count << early, size)
        total = terms.mT @ terms.copy()
        for k in range(early, self.depth):
            total += self[k] @ total @ self[k].mT
        return np.asarray(total)

    def squared_sums(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The sums over j of `(left[a] A^j right[b])^2`, as `out[point, a, b]`.

        `left` takes the low bits of j and `right` the high ones. Each vector's terms are summed as
        outer products, and a result is the inner product of two such sums.
        """
        (points, height, size), count = left.shape, right.shape[1]
        most = (2 * size).bit_length()
        balanced = round((self.depth + math.log2(max(count, 1) / max(height, 1))) / 2)
        low = min(max(balanced, 0), self.depth, most)
        high = min(self.depth - low, most)
        before = _outer_sums(self.sequence(left, 1 << low))
        after = _outer_sums(self.sequence(right, 1 << high, True, self.depth - high))
        for k in range(low, self.depth - high):
            if height <= count:
                before += self[k].mT[:, None] @ before @ self[k][:, None]
            else:
                after += self[k][:, None] @ after @ self[k].mT[:, None]
        flat = size * size
        return before.reshape(points, height, flat) @ after.reshape(points, count, flat).mT


def _outer_sums(terms: np.ndarray) -> np.ndarray:
    """From `terms[point, j, a]`, the sum over j of each vector's outer product with itself."""
    terms = terms.transpose(0, 2, 1, 3)
    # With the same array on both sides numpy calls syrk, which is slower at these sizes.
    return terms.mT @ terms.copy()
