"""Where the entries of one period's Jacobian belong."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Entry = tuple[int, int, int]
"""Row, column and period (-1, 0 or 1) of a slope."""


@dataclass(frozen=True)
class Sparsity:
    """The entries that vary come first, then `constants`."""

    size: int
    entries: Sequence[Entry]
    constants: Sequence[float]
    switching: Sequence[Entry]
    """Entries that pass through min or max."""

    @property
    def varying(self) -> int:
        return len(self.entries) - len(self.constants)

    def complete(self, jacobian: np.ndarray) -> np.ndarray:
        """Every entry in every period, from the varying ones that the kernel wrote."""
        return np.hstack([jacobian, np.tile(self.constants, (len(jacobian), 1))])

    def blocks(self, values: np.ndarray) -> np.ndarray:
        """The dense lag, current and lead blocks from one period's complete entries."""
        row, column, period = np.array(self.entries).T
        blocks = np.zeros((3, self.size, self.size), values.dtype)
        blocks[period + 1, row, column] = values
        return blocks
