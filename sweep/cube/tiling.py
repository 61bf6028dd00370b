"""Tiles: the boxes of points that a cube's variables are cut into."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Tiling:
    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...], most_points: int) -> Tiling:
        """Ranges of points: 1 along the first dimensions, then a part, then the whole."""
        chunks = []
        room = max(most_points, 1)
        for length in reversed(shape):
            pieces = math.ceil(length / min(length, room))
            chunks.append(math.ceil(length / pieces))
            room = room // length if pieces == 1 else 1
        return cls(shape, tuple(reversed(chunks)))

    @cached_property
    def points(self) -> int:
        """The places in a tile. One at the cube's edge has fewer points."""
        return math.prod(self.chunks)

    @cached_property
    def grid(self) -> tuple[int, ...]:
        return tuple(math.ceil(n / c) for n, c in zip(self.shape, self.chunks, strict=True))

    @cached_property
    def count(self) -> int:
        return math.prod(self.grid)

    def corner(self, tile: int) -> tuple[int, ...]:
        along = []
        for pieces in reversed(self.grid):
            tile, at = divmod(tile, pieces)
            along.append(at)
        return tuple(reversed(along))

    def view(self, flat: np.ndarray, tile: int) -> np.ndarray:
        """A tile's part of an array that has an entry for every point."""
        along = zip(self.corner(tile), self.chunks, strict=True)
        box: Any = (*(slice(k * n, (k + 1) * n) for k, n in along), ...)
        return flat.reshape(self.shape)[box]

    def members(self, tile: int) -> np.ndarray:
        """The flat indices of a tile's points, in order."""
        index = np.zeros(1, dtype=np.int64)
        for k, n, length in zip(self.corner(tile), self.chunks, self.shape, strict=True):
            index = (index[:, None] * length + np.arange(k * n, min((k + 1) * n, length))).ravel()
        return index

    def locate(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's tile, and its place within it."""
        tile, place = np.zeros_like(index), np.zeros_like(index)
        along = np.unravel_index(index, self.shape) if self.shape else ()
        for at, chunk, pieces in zip(along, self.chunks, self.grid, strict=True):
            tile, place = tile * pieces + at // chunk, place * chunk + at % chunk
        return tile, place

    def split(self, index: np.ndarray) -> list[tuple[int, slice | np.ndarray, np.ndarray]]:
        """For each tile that they touch: which of these points lie in it, and at which places."""
        tile, place = self.locate(index)
        if len(tile) and (tile == tile[0]).all():
            return [(int(tile[0]), slice(None), place)]
        order = np.argsort(tile, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(tile[order])) + 1)
        return [(int(tile[group[0]]), group, place[group]) for group in groups if len(group)]
