"""A short path through scattered points, at about two microseconds a point."""

from __future__ import annotations

import numpy as np

_CELL = 128


def tour(position: np.ndarray) -> np.ndarray:
    """The rows of `position` in an order in which each is near the one before.

    Median cuts make cells of equal size. Every cell is walked from point to nearest unvisited
    point, all cells at once so that numpy does the work, and the cells are toured in turn.
    """
    count = len(position)
    if count < 3 or not position.shape[1]:
        return np.arange(count)
    if position.shape[1] == 1:
        return np.argsort(position[:, 0], kind="stable")
    cells = _cells(position)
    centres = position[cells].mean(axis=1)
    route = tour(centres)
    cells, centres = cells[route], centres[route]
    members = position[cells]
    # A cell is entered on the side of the one before it, and the first at its edge.
    towards = np.concatenate([members[:1].min(axis=1), centres[:-1]])
    entries = np.square(members - towards[:, None]).sum(axis=2).argmin(axis=1)
    path = np.take_along_axis(cells, _walk(members - centres[:, None], entries), axis=1).ravel()
    return path[np.sort(np.unique(path, return_index=True)[1])]


def _cells(position: np.ndarray) -> np.ndarray:
    """Row numbers by cell. A few rows are repeated to make the cells equal."""
    count = len(position)
    cuts = ((count - 1) // _CELL).bit_length()
    padded = -(-count >> cuts) << cuts
    cells = (np.arange(padded) * count // padded)[None]
    for _ in range(cuts):
        thinned = position[cells[:, :: max(1, cells.shape[1] // 32)]]
        widest = thinned.var(axis=1).argmax(axis=1)
        half = cells.shape[1] // 2
        lower_first = position[cells, widest[:, None]].argpartition(half, axis=1)
        cells = np.take_along_axis(cells, lower_first, axis=1).reshape(-1, half)
    return cells


def _walk(members: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """The nearest-neighbour path within each cell, from its entry."""
    cells, size, _ = members.shape
    every = np.arange(cells)
    # |a - b|² is smallest for the b that has the least |b|²/2 - a·b.
    products = members @ members.transpose(0, 2, 1)
    half_norms = np.square(members).sum(axis=2) / 2
    path = np.empty((cells, size), dtype=np.intp)
    here = entries
    for step in range(size):
        path[:, step] = here
        half_norms[every, here] = np.inf
        here = (half_norms - products[every, here]).argmin(axis=1)
    return path
