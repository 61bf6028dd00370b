"""The sparsity of the block elimination, and a pivot order that suits sample Jacobians.

With A, B and C a period's slopes in the lagged, current and led unknowns, the elimination runs
backward in time: M_t = B_t - C_t G_{t+1} and G_t = M_t^{-1} A_t.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching, shortest_path

from sweep.solvers.equations.sparsity import Sparsity

_SAFE = 1e-2
"""The least size of a pivot, relative to the largest entry left in its row."""
_ORDERS_TRIED = 16


def paired_rows(layout: Sparsity) -> np.ndarray:
    """For each unknown, a row of B of its own, or -1 if terms have cancelled and left none."""
    now = layout.blocks(np.ones(len(layout.entries), bool))[1]
    return np.asarray(maximum_bipartite_matching(csr_array(now), perm_type="row"))


def carried_pattern(layout: Sparsity) -> np.ndarray:
    """Which entries of G can differ from zero in any period."""
    lag, now, lead = layout.blocks(np.ones(len(layout.entries), bool))
    row_of = paired_rows(layout)
    carried = np.zeros_like(now)
    while True:
        # An unknown responds to whatever the equations that it can reach respond to.
        reaches = np.isfinite(shortest_path(csr_array((now | lead @ carried)[row_of])))
        grown = reaches @ lag[row_of]
        if (grown == carried).all():
            return carried
        carried = grown


def pivot_orders(
    layout: Sparsity, switches: np.ndarray, jacobians: Sequence[np.ndarray]
) -> Iterator[list[tuple[int, int]]]:
    """Several orders of (row, column) pivots, each sparse and safe for all `jacobians`.

    `switches` marks the entries that pass through a kink.
    """
    lag, now, lead = layout.blocks(np.ones(len(layout.entries), bool))
    pattern = np.hstack([now | lead @ carried_pattern(layout), lag])
    switching = layout.blocks(switches)
    # In a row with a kink, only an entry that both branches share can be relied on.
    doubtful = np.reshape(switching.any(axis=(0, 2)), (-1, 1)) & (switching[1] | ~now)
    samples = _sample_blocks(layout, jacobians)
    random = np.random.default_rng(0)
    for _ in range(_ORDERS_TRIED):
        yield _markowitz(pattern.copy(), samples.copy(), doubtful, random)


def _sample_blocks(layout: Sparsity, jacobians: Sequence[np.ndarray]) -> np.ndarray:
    """M in a few periods of each usable Jacobian, or a random one if there is none."""
    samples = []
    for jacobian in jacobians:
        carried = np.zeros((layout.size, layout.size))
        for values in jacobian[::-1]:
            lag, now, lead = layout.blocks(values)
            block = now - lead @ carried
            if not np.isfinite(values).all() or not np.linalg.cond(block) < 1e12:
                break
            samples.append(block)
            carried = np.linalg.solve(block, lag)
    if not samples:
        values = np.random.default_rng(0).uniform(0.5, 1.5, len(layout.entries))
        samples.append(layout.blocks(values)[1])
    return np.array(samples)


def _markowitz(
    pattern: np.ndarray, samples: np.ndarray, doubtful: np.ndarray, random: np.random.Generator
) -> list[tuple[int, int]]:
    """Greedily take the safe pivot that causes the least fill, breaking near ties at random."""
    size = len(pattern)
    order = []
    for _ in range(size):
        sizes = np.abs(samples)
        safety = (sizes / np.maximum(sizes.max(axis=2, keepdims=True), 1e-300)).min(axis=0)
        # An entry that changes sign from one sample to another vanishes somewhere between them.
        crosses = (samples.min(axis=0) < 0) & (samples.max(axis=0) > 0)
        safety = np.where(doubtful | crosses, 0.5 * _SAFE * safety, safety)
        fill = np.outer(pattern.sum(axis=1) - 1, pattern[:, :size].sum(axis=0) - 1)
        fill = (fill + 1) * random.uniform(1, 2, fill.shape)
        cost = np.where(safety >= _SAFE, fill, 1e9 * (2 - safety))
        best = np.argmin(np.where(pattern[:, :size], cost, np.inf))
        row, column = divmod(int(best), size)
        order.append((row, column))
        pivot = samples[:, row, column, None]
        ratios = samples[:, :, column] / np.where(pivot == 0, 1.0, pivot)
        samples -= ratios[:, :, None] * samples[:, None, row, :]
        pattern |= np.outer(pattern[:, column], pattern[row])
        pattern[row], pattern[:, column] = False, False
        samples[:, row], samples[:, :, column] = 0.0, 0.0
    return order
