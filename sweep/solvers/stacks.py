"""Linear algebra on stacks of matrices, one for each point. A bad one spoils no other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

_NUMBERS_AT_ONCE = 2**19


def keep_freed_memory() -> None:
    """Spare the page faults of giving each temporary stack back to the system, a third of the time.

    glibc keeps freed memory up to twice the size of the largest block that it has seen freed.
    """
    np.empty(30 * 2**20, np.uint8)


def portions(points: int, numbers_each: int) -> Iterator[np.ndarray]:
    """The positions of `points`, in runs whose arrays stay small enough for the CPU's cache."""
    step = max(1, _NUMBERS_AT_ONCE // max(1, numbers_each))
    return (np.arange(first, min(first + step, points)) for first in range(0, points, step))


def scatter(values: np.ndarray, cells: np.ndarray, *shape: int) -> np.ndarray:
    """For each row of `values`, an array of `shape` with the values summed into flat `cells`."""
    size = int(np.prod(shape))
    flat = cells + size * np.arange(len(values))[:, None]
    sums = np.bincount(flat.ravel(), values.ravel(), size * len(values))
    return sums.astype(float, copy=False).reshape(len(values), *shape)


def inverse(matrices: np.ndarray) -> np.ndarray:
    """Each matrix's inverse, or NaN where it has none."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        inverses = np.full(matrices.shape, np.nan)
        regular = np.isfinite(np.linalg.slogdet(matrices)[1])
        inverses[regular] = np.linalg.inv(matrices[regular])
        return inverses


def solve(matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Each system's solution, or NaN where its matrix is singular."""
    try:
        return np.linalg.solve(matrices, sides)
    except np.linalg.LinAlgError:
        regular = np.isfinite(np.linalg.slogdet(matrices)[1])[:, None, None]
        harmless = np.where(regular, matrices, np.eye(matrices.shape[1]))
        return np.where(regular, np.linalg.solve(harmless, sides), np.nan)


def norms(matrices: np.ndarray) -> np.ndarray:
    """Each matrix's Frobenius norm."""
    flat = matrices.reshape(len(matrices), matrices.shape[1] * matrices.shape[2])
    return np.sqrt(np.vecdot(flat, flat))


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]


def largest(arrays: np.ndarray) -> np.ndarray:
    """The largest absolute value in each array of a stack, or NaN."""
    return np.abs(arrays).max(axis=tuple(range(1, arrays.ndim)), initial=0.0)
