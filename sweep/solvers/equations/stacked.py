"""A sparse LU of the whole stacked Jacobian, for what elimination by periods cannot do."""

from __future__ import annotations

import numpy as np

from sweep.solvers.equations.saddle import Saddle
from sweep.solvers.equations.sparsity import Sparsity
from sweep.solvers.equations.units import Units


class Stacked:
    """One factorisation by SuperLU, which may pivot across periods."""

    exact = True
    cost = 20.0

    def __init__(
        self, layout: Sparsity, jacobian: np.ndarray, units: Units, saddle: Saddle | None
    ) -> None:
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components
        from scipy.sparse.linalg import splu

        periods, size = len(jacobian), layout.size
        row, column, shift = layout.table.T
        self._weights = units.by_equation[:size]
        first = np.arange(periods)[:, None] * size
        rows, columns = first + row, first + column + shift * size
        inside = (columns >= 0) & (columns < periods * size)
        parts = [((jacobian * self._weights[row])[inside], rows[inside], columns[inside])]
        _, last, lead = layout.blocks(jacobian[-1])
        if saddle and saddle.closes:
            closing = lead[:, layout.led] @ saddle.ahead.T
            last[:, layout.lagged] += closing
            i, s = np.nonzero(closing)
            end = (periods - 1) * size
            parts.append((closing[i, s] * self._weights[i], end + i, end + layout.lagged[s]))
        values, *places = map(np.concatenate, zip(*parts, strict=True))
        shape = periods * size, periods * size
        self.orientation, self._lu = 1, None
        if not np.isfinite(values).all():
            return
        try:
            self._lu = lu = splu(sparse.csc_array((values, places), shape))
        except RuntimeError:  # Exactly singular.
            return
        negative = np.count_nonzero(lu.U.diagonal() < 0) + periods * (
            np.linalg.slogdet(last)[0] < 0
        )
        # The two permutations' parity is that of the number of their cycles.
        links = sparse.csr_array((np.ones(shape[0]), (lu.perm_r, lu.perm_c)), shape)
        negative += shape[0] - connected_components(links, directed=False)[0]
        self.orientation = 1 - 2 * int(negative % 2)

    def solve(self, residuals: np.ndarray, step: np.ndarray) -> None:
        right = (residuals * self._weights).ravel()
        step[1:-1] = self._lu.solve(right).reshape(residuals.shape) if self._lu else np.nan
