"""Which lane solves which point, and from which of that lane's earlier points it starts."""

from __future__ import annotations

import numpy as np

from sweep.solvers.equations.lanes import WIDTH
from sweep.solvers.equations.starts import MOST_AMPLIFICATION, MOST_POINTS

REMEMBERED = 10


def deal(count: int) -> np.ndarray:
    """`[group, lane]`: each lane takes a stretch of the points in turn. Its last may repeat."""
    ends = np.arange(WIDTH + 1) * count // WIDTH
    turns = np.arange(-(-count // WIDTH))[:, None]
    return np.minimum(ends[:-1] + turns, np.maximum(ends[1:] - 1, ends[:-1]))


@np.errstate(all="ignore")
def weights(positions: np.ndarray) -> np.ndarray:
    """`[group, age, lane]` from `positions[group, lane, coordinate]`.

    As in `starts.extrapolate`, they are Lagrange's where the latest points lie on a line through
    the new one. Otherwise the nearest point has all the weight.
    """
    spread = np.ptp(positions, axis=(0, 1))
    positions = positions / np.where(spread > 0, spread, 1.0)
    offsets = np.full((REMEMBERED, *positions.shape), np.nan)
    for age in range(1, REMEMBERED + 1):
        offsets[age - 1, age:] = positions[:-age] - positions[age:]
    squares = (offsets * offsets).sum(axis=-1)
    nearest = np.nan_to_num(squares, nan=np.inf).argmin(axis=0)
    found = (np.arange(REMEMBERED)[:, None, None] == nearest) * np.isfinite(squares) * 1.0

    along = (offsets[:MOST_POINTS] * offsets[0]).sum(axis=-1) / squares[0]
    aside = np.abs(offsets[:MOST_POINTS] - along[..., None] * offsets[0]).max(axis=-1)
    in_line = np.logical_and.accumulate(aside <= 1e-9)
    lagrange = np.ones_like(along)
    for new in range(1, MOST_POINTS):
        lagrange[new] = (along[:new] / (along[:new] - along[new])).prod(axis=0)
        lagrange[:new] *= along[new] / (along[new] - along[:new])
        safe = in_line[new] & (np.abs(lagrange[: new + 1]).sum(axis=0) <= MOST_AMPLIFICATION)
        found[:, safe] = 0.0
        found[: new + 1, safe] = lagrange[: new + 1, safe]
    return np.ascontiguousarray(found.transpose(1, 0, 2))
