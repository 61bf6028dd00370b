"""Units for equations and variables in which a sparse matrix's entries are near 1.

The least-squares scaling of Curtis and Reid (1972) comes first, because its result is the same
whatever units the matrix came in. Sinkhorn's iteration then undoes the pull of tiny entries.
"""

from __future__ import annotations

import numpy as np

from sweep.solvers.stacks import scatter

_SWEEPS = 3
_PATTERNS_KEPT = 8


class Balance:
    """For matrices of one `shape` with entries at `rows` and `columns`, which may repeat."""

    def __init__(self, shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray) -> None:
        self._shape, self._rows, self._columns = shape, rows, columns
        self._fits: dict[bytes, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Powers of two to multiply the rows and the columns by, from `values[point, entry]`.

        A point whose entries are all within a factor of two of the first point's gets its units.
        """
        sizes = np.abs(values)
        apart = ~((sizes <= 2 * sizes[:1]) & (sizes[:1] <= 2 * sizes)).all(axis=1)
        apart[:1] = True
        source = (np.cumsum(apart) - 1) * apart
        by_row, by_column = self._scales(sizes[apart])
        return by_row[source], by_column[source]

    def _scales(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        height, width = self._shape
        present = (sizes > 0) & (sizes < np.inf)
        logs = np.log2(np.where(present, sizes, 1.0))
        by_row, by_column = scatter(logs, self._rows, height), scatter(logs, self._columns, width)
        alike: dict[bytes, list[int]] = {}
        for point, pattern in enumerate(present):
            alike.setdefault(pattern.tobytes(), []).append(point)
        for key, points in alike.items():
            counts, shares, solver = self._fit(key)
            by_column[points] = (by_row[points] @ shares - by_column[points]) @ solver
            by_row[points] = -by_row[points] / counts - by_column[points] @ shares.T

        sizes = np.exp2(logs + by_row[:, self._rows] + by_column[:, self._columns]) * present
        for _ in range(_SWEEPS):
            for scale, index in ((by_column, self._columns), (by_row, self._rows)):
                sums = scatter(sizes, index, scale.shape[1])
                sums[sums == 0] = 1.0
                sizes /= sums[:, index]
                scale -= np.log2(sums)
        return np.exp2(np.rint(by_row)), np.exp2(np.rint(by_column))

    def _fit(self, key: bytes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The normal equations for one pattern of nonzero entries, with the rows eliminated."""
        if key not in self._fits:
            if len(self._fits) == _PATTERNS_KEPT:
                del self._fits[next(iter(self._fits))]
            cells = self._rows * self._shape[1] + self._columns
            pattern = scatter(np.frombuffer(key, bool)[None] * 1.0, cells, *self._shape)[0]
            counts = np.maximum(pattern.sum(axis=1), 1.0)
            shares = pattern / counts[:, None]
            # The ridge fixes the factor that could move freely from all rows to all columns.
            normal = np.diag(pattern.sum(axis=0) + 1e-8) - pattern.T @ shares
            self._fits[key] = counts, shares, np.linalg.inv(normal)
        return self._fits[key]
