"""Where the entries of one period's Jacobian belong."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.solvers.equations.late_compiling import generated

Entry = tuple[int, int, int]
"""Row, column and period (-1, 0 or 1) of a slope."""


@dataclass(frozen=True)
class Sparsity:
    size: int
    entries: Sequence[Entry]

    @cached_property
    def table(self) -> np.ndarray:
        return np.array(self.entries, np.intp).reshape(-1, 3)

    @cached_property
    def lagged(self) -> np.ndarray:
        """The unknowns that appear with a lag."""
        return np.unique(self.table[self.table[:, 2] < 0, 1])

    @cached_property
    def led(self) -> np.ndarray:
        return np.unique(self.table[self.table[:, 2] > 0, 1])

    @cached_property
    def places(self) -> np.ndarray:
        """For each entry in another period, its unknown's place in `lagged` followed by `led`."""
        _, column, period = self.table.T
        later = len(self.lagged) + self.led.searchsorted(column)
        return np.where(period < 0, self.lagged.searchsorted(column), later)

    def subtract_product(self, total: np.ndarray, jacobian: np.ndarray, step: np.ndarray) -> None:
        """Take the stacked Jacobian times `step`, which has rows for both ends, from `total`."""
        _subtract_product(self.table, jacobian, total, step)

    def blocks(self, values: np.ndarray) -> np.ndarray:
        """The dense lag, current and lead blocks from one period's entries."""
        row, column, period = self.table.T
        blocks = np.zeros((3, self.size, self.size), values.dtype)
        blocks[period + 1, row, column] = values
        return blocks


@generated
def _subtract_product(
    entries: np.ndarray, jacobian: np.ndarray, total: np.ndarray, step: np.ndarray
) -> None:
    for t in range(len(jacobian)):
        for k in range(len(entries)):
            total[t, entries[k, 0]] -= jacobian[t, k] * step[t + 1 + entries[k, 2], entries[k, 1]]
