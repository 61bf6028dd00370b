"""Which lane solves which point, and from which of that lane's earlier points it starts."""

from __future__ import annotations

from typing import Any

import numpy as np

from sweep.model import Model, Point
from sweep.solvers.equations.lanes import WIDTH
from sweep.solvers.equations.starts import MOST_AMPLIFICATION, MOST_POINTS

REMEMBERED = 10
_KINDS = 8


class Memory:
    """The last group of a batch, from which the first of the next batch of its kind starts."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._names = [p.name for p in model.parameters if p.restart or p.kind != "float"]
        self._groups: dict[tuple[Any, ...], tuple[np.ndarray, np.ndarray]] = {}

    def recall(self, p: Point, coordinates: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Its positions and deviations, if it differed from `p` only in real numbers."""
        return self._groups.get(self._kind_of(p, coordinates))

    def keep(self, p: Point, positions: np.ndarray, deviations: np.ndarray) -> None:
        if self._model.states_kept:
            self._groups[self._kind_of(p, positions.shape[1])] = positions, deviations
        if len(self._groups) > _KINDS:
            del self._groups[next(iter(self._groups))]

    def warm(self, p: Point, positions: np.ndarray) -> np.ndarray:
        """Which points of the next batch will start from another."""
        warm = np.full(len(positions), bool(self._model.states_kept))
        warm[0] = self.recall(p, positions.shape[1]) is not None
        return warm

    def _kind_of(self, p: Point, coordinates: int) -> tuple[Any, ...]:
        # `dict.get`, since these reads say nothing of what the model depends on.
        return coordinates, *(repr(dict.get(p, name)) for name in self._names)


def deal(positions: np.ndarray) -> np.ndarray:
    """`[group, lane]`: each lane takes a stretch of the points in turn. Its last may repeat.

    A group is as slow as its slowest lane, and starts are poor after a jump. So the lanes first
    take as many whole clusters as there are for all, and jump together.
    """
    together = _clusters(positions)
    rest = np.delete(np.arange(len(positions)), together.ravel())
    return np.vstack([together, rest[_rows(positions[rest])]]) if len(rest) else together


def _clusters(positions: np.ndarray) -> np.ndarray:
    """Deals the runs of the commonest length within which at most two coordinates move at a time.

    Saltelli's and Morris's designs consist of these. So does a sample crossed with a grid.
    """
    jumps = np.flatnonzero(np.count_nonzero(np.diff(positions, axis=0), axis=1) > 2) + 1
    firsts, lengths = np.append(0, jumps), np.diff(jumps, prepend=0, append=len(positions))
    length = int(np.bincount(lengths, weights=lengths).argmax())
    firsts = firsts[lengths == length]
    firsts = firsts[: len(firsts) - len(firsts) % WIDTH]
    return (firsts[:, None] + np.arange(length)).reshape(WIDTH, len(firsts) // WIDTH * length).T


def _rows(positions: np.ndarray) -> np.ndarray:
    """The same for the rows of a grid, so that the lanes turn their corners together."""
    moved = np.diff(positions, axis=0) != 0
    corners = np.flatnonzero(np.delete(moved, moved.sum(axis=0).argmax(), axis=1).any(axis=1))
    row = int(np.diff(corners).max(initial=1))
    whole = len(positions) - len(positions) % (WIDTH * row) if row > MOST_POINTS else 0
    return np.vstack([_stretches(whole), whole + _stretches(len(positions) - whole)])


def _stretches(count: int) -> np.ndarray:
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
