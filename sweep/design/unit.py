"""Draws in the unit cube, one column a parameter.

A larger `n` begins with the same rows, except on FAST's curves.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

_SOBOL_BITS = 30
_EDGE = 2.0**-53


def sobol_sequence(n: int, columns: int, seed: int) -> np.ndarray:
    """A scrambled Sobol sequence, moved to the middle of its cells so that no draw is 0."""
    from scipy.stats import qmc

    engine = qmc.Sobol(columns, bits=_SOBOL_BITS, seed=np.random.default_rng(seed))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        return engine.random(n) + 0.5 ** (_SOBOL_BITS + 1)


def independent(n: int, columns: int, seed: int) -> np.ndarray:
    return np.maximum(np.random.default_rng(seed).random((n, columns)), _EDGE)


def latin_hypercube(n: int, columns: int, seed: int) -> np.ndarray:
    """A Latin hypercube whose first half, for an even `n`, is the hypercube of n/2 rows.

    Halving the strata of a hypercube leaves one of each pair empty. The second half of the rows
    fills those, in an order drawn anew for each column.
    """
    rng = np.random.default_rng(seed)

    def fill(strata: np.ndarray, count: int) -> np.ndarray:
        # The margin keeps a draw inside its stratum when that is recomputed after rounding.
        within = rng.uniform(1e-7, 1 - 1e-7, strata.shape)
        return (rng.permuted(strata, axis=0) + within) / count

    count = n // (n & -n)
    u = fill(np.tile(np.arange(count)[:, None], columns), count)
    while count < n:
        count *= 2
        u = np.concatenate([u, fill((u * count).astype(np.int64) ^ 1, count)])
    return u


def fast_curves(n: int, columns: int, seed: int) -> np.ndarray:
    """For each column in turn, `n` points of a curve along which it oscillates fastest."""
    from SALib.sample import fast_sampler

    problem = {"num_vars": columns, "names": list(range(columns)), "bounds": [[0, 1]] * columns}
    u = fast_sampler.sample(problem, n, seed=np.random.default_rng(seed))
    return np.clip(u, _EDGE, 1 - _EDGE)


def correlate(u: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Join the columns by the Gaussian copula with this correlation matrix."""
    from scipy.special import ndtr, ndtri

    lower = np.linalg.cholesky(matrix)
    joined = u.copy()
    for i, weights in enumerate(lower):
        if weights[:i].any():
            # Column by column, since a matrix product may round differently as n changes.
            z = sum(weights[j] * ndtri(u[:, j]) for j in np.flatnonzero(weights))
            joined[:, i] = np.clip(ndtr(z), _EDGE, 1 - _EDGE)
    return joined


def saltelli_uses_b(factor: int, factors: int, second_order: bool) -> np.ndarray:
    """For each row of a block (A, AB_1 .. AB_k, BA_1 .. BA_k, B): is this factor taken from B?"""
    swapped = np.arange(factors) == factor
    return np.concatenate([[False], swapped, *([~swapped] if second_order else []), [True]])


def morris_levels(n: int, factor_of: Sequence[int], levels: int, seed: int) -> np.ndarray:
    """`n` trajectories as level numbers. Each row moves one factor by half the levels."""
    columns, factors = len(factor_of), max(factor_of) + 1
    draws = np.random.default_rng(seed).random((n, columns + factors))
    start = (draws[:, :columns] * levels).astype(np.int16)
    end = (start + levels // 2) % levels
    turn = draws[:, columns:].argsort(axis=1).argsort(axis=1)[:, factor_of]
    has_moved = np.arange(factors + 1)[None, :, None] > turn[:, None, :]
    return np.where(has_moved, end[:, None, :], start[:, None, :]).reshape(-1, columns)
