"""The assignment problem. Importing scipy's solver would take longer than a whole small solve."""

from __future__ import annotations

import numpy as np

from sweep.solvers.equations.late_compiling import is_postponed

_MOST_ROWS = 100


def cheapest_pairing(costs: np.ndarray) -> np.ndarray:
    """Each row's column, such that the sum of their finite `costs` is least."""
    if is_postponed() and len(costs) <= _MOST_ROWS:
        return _by_shortest_paths(costs)
    from scipy.optimize import linear_sum_assignment

    return np.asarray(linear_sum_assignment(costs)[1], np.intp)


def _by_shortest_paths(costs: np.ndarray) -> np.ndarray:
    """The Hungarian method: each row in turn takes the cheapest chain of swaps to a free column."""
    size = len(costs)
    reduced, owner = costs - costs.min(axis=1, keepdims=True), np.full(size, -1)
    for new in range(size):
        distance, via, done = reduced[new].copy(), np.full(size, -1), np.zeros(size, bool)
        while owner[column := np.where(done, np.inf, distance).argmin()] >= 0:
            done[column] = True
            onward = distance[column] + reduced[owner[column]]
            nearer = (onward < distance) & ~done
            distance[nearer], via[nearer] = onward[nearer], column
        # These prices keep every cost at zero or above, and make those of the new pairs zero.
        gains = distance[column] - distance[done]
        reduced[:, done] += gains
        reduced[owner[done]] -= gains[:, None]
        reduced[new] -= distance[column]
        while via[column] >= 0:
            owner[column], column = owner[via[column]], via[column]
        owner[column] = new
    return owner.argsort()
