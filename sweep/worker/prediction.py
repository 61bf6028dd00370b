"""Predicting a point's state from those of the solved points around it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

MOST_POINTS = 64
LEAST_POINTS = 4
_MOST_BYTES = 2**26
_SLOPE_PENALTY = 1e-3
"""Keeps the fit flat in the directions that the points do not span."""
_LEFT_OUT = 3
_LEAST_GAIN = 1.5


def predict(offsets: np.ndarray, arrays: Sequence[np.ndarray]) -> np.ndarray | None:
    """The array at offset zero, given `arrays` at the rows of `offsets`, the nearest first.

    It is a cubic spline with a linear trend. Its weights sum to 1, so a cell that never moves
    stays exact and a distribution keeps its mass. The result is None unless the same fit predicts
    each of the nearest points, when left out, better than a neighbour usually does. So a jump or
    a second solution among the arrays leaves the start to the nearest point.
    """
    count = min(len(arrays), _MOST_BYTES // max(arrays[0].nbytes, 1))
    if count < LEAST_POINTS:
        return None
    gaps = np.sqrt(_squares(offsets[:count, None] - offsets[:count]))
    distinct = np.flatnonzero(~np.tril(gaps == 0, -1).any(axis=1))
    if len(distinct) < LEAST_POINTS:
        return None
    gaps = gaps[np.ix_(distinct, distinct)]
    weights = _weights(offsets[distinct] / gaps.max(), gaps / gaps.max())
    changes = np.array([arrays[at] for at in distinct.tolist()]).reshape(len(distinct), -1)
    changes -= arrays[0].ravel()
    fitted = weights @ changes
    change, missed = fitted[0], _squares(fitted[1:]).mean()
    usual = np.median(_squares(changes - changes[gaps.argsort(axis=1)[:, 1]]))
    if not _LEAST_GAIN**2 * missed < usual < np.inf:
        return None
    return np.asarray(arrays[0] + change.reshape(arrays[0].shape), arrays[0].dtype)


def keeps_form(predicted: np.ndarray, arrays: Sequence[np.ndarray]) -> bool:
    """Whether no cell has left a sign, or the whole numbers, that it has in all of `arrays`."""
    flat, nearest = predicted.ravel(), arrays[0].ravel()
    for holds in (lambda x: x > 0, lambda x: x >= 0, lambda x: x < 0, lambda x: x == np.rint(x)):
        lost = np.flatnonzero(holds(nearest) & ~holds(flat))
        if len(lost) and np.all([holds(one.ravel()[lost]) for one in arrays], axis=0).any():
            return False
    return True


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("...k,...k->...", rows, rows))


def _weights(offsets: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """A row for offset zero, then one for the error at each of the first points when left out.

    Those are columns of the system's inverse, so leaving a point out costs no second fit.
    """
    count, dimensions = offsets.shape
    system = np.zeros((count + 1 + dimensions,) * 2)
    system[:count, :count] = gaps**3
    system[count, :count], system[count + 1 :, :count] = 1.0, offsets.T
    system[:count, count:] = system[count:, :count].T
    np.fill_diagonal(system[count + 1 :, count + 1 :], -_SLOPE_PENALTY)
    wanted = np.eye(len(system), 1 + _LEFT_OUT, k=1)
    wanted[:count, 0], wanted[count, 0] = _squares(offsets) ** 1.5, 1.0
    weights = np.linalg.solve(system, wanted)[:count].T
    weights[1:] /= weights[1:].diagonal()[:, None].copy()
    return weights
