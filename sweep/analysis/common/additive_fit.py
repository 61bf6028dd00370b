"""An output as a sum of smooth effects, one a factor, fitted together by least squares.

In a short Sobol sequence the fine detail of one coordinate can predict another. A fit on one
factor then takes credit for the other's effect, unless that effect is taken out first.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.analysis.common.parameter_space import is_number

HIGHEST_DEGREE = 8
MOST_COLUMNS = 1024
MOST_VALUES = 2**23


def polynomials(values: np.ndarray, degree: int) -> np.ndarray:
    """Columns for a smooth effect of a parameter: powers of its rank, or its labels."""
    codes, levels = pd.factorize(values, sort=is_number(values))
    if not is_number(values):
        return np.equal.outer(codes, np.arange(1, min(len(levels), 32))).astype(float)
    rank = (2 * codes + 1) / len(levels) - 1
    return np.polynomial.legendre.legvander(rank, min(degree, len(levels) - 1))[:, 1:]


class AdditiveFit:
    """Each factor is a list of columns. With too few rows or too many, every effect is 0."""

    def __init__(self, factors: Sequence[Sequence[np.ndarray]]) -> None:
        n, k = len(factors[0][0]), sum(map(len, factors))
        degree = min(HIGHEST_DEGREE, min(n // 4, MOST_COLUMNS, MOST_VALUES // n) // k)
        self.bases = [np.empty((n, 0))] * len(factors)
        if degree:
            bases = [np.hstack([polynomials(v, degree) for v in factor]) for factor in factors]
            if sum(basis.shape[1] for basis in bases) <= n // 2:
                self.bases = [basis - basis.mean(axis=0) for basis in bases]
        self.sizes = np.array([basis.shape[1] for basis in self.bases])
        self.degree = degree if self.sizes.any() else 0
        whole = np.hstack(self.bases)
        self._inverse = np.linalg.pinv(whole.T @ whole, rtol=1e-8, hermitian=True)

    def fitted(self, y: np.ndarray) -> np.ndarray:
        """The sum of the effects."""
        whole = np.hstack(self.bases)
        return whole @ (self._inverse @ (whole.T @ y))

    def effects(self, y: np.ndarray) -> np.ndarray:
        """Centred, over (factor, row, element), for outputs (row, element)."""
        slopes = self._inverse @ np.vstack([basis.T @ y for basis in self.bases])
        each = np.split(slopes, np.cumsum(self.sizes)[:-1])
        return np.stack([basis @ own for basis, own in zip(self.bases, each, strict=True)])
