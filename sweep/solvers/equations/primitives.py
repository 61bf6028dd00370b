"""Small compiled functions that the solver shares."""

from __future__ import annotations

import numpy as np

from sweep.solvers.equations.addresses import pointer
from sweep.solvers.equations.late_compiling import generated


@generated
def add_scaled(total: np.ndarray, weight: float, term: np.ndarray) -> None:
    """`total += weight * term` for arrays of one shape, without a temporary."""
    into, values = pointer(total, 0), pointer(term, 0)
    for k in range(min(total.size, term.size)):
        into[k] += weight * values[k]


@generated
def first_outside(table: np.ndarray, columns: np.ndarray, limits: np.ndarray) -> tuple[int, int]:
    """The first row, and place in `columns`, at which `table` leaves `limits`; or (-1, -1)."""
    for row in range(table.shape[0]):
        for k in range(len(columns)):
            if not limits[k, 0] <= table[row, columns[k]] <= limits[k, 1]:
                return row, k
    return -1, -1


@generated
def furthest_from_rest(x: np.ndarray, natural: np.ndarray) -> tuple[float, int]:
    """The largest relative gap between the last two rows of `x`, and its column."""
    scale = np.empty(x.shape[1])
    for column in range(x.shape[1]):
        scale[column] = max(abs(x[-1, column]), 1e-5 * natural[column])
    for row in range(x.shape[0]):
        for column in range(x.shape[1]):
            scale[column] = max(scale[column], abs(x[row, column] - x[-1, column]))
    worst, furthest = 0.0, 0
    for column in range(x.shape[1]):
        gap = abs(x[-2, column] - x[-1, column]) / scale[column]
        if gap > worst:
            worst, furthest = gap, column
    return worst, furthest
