"""Chunks that are contiguous ranges of points, so that a run fills a few at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tiling:
    """Chunks along the points' dimensions: 1 along the first ones, then a part, then the whole."""

    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...], most_points: int) -> Tiling:
        chunks = []
        room = max(most_points, 1)
        for length in reversed(shape):
            pieces = math.ceil(length / min(length, room))
            chunks.append(math.ceil(length / pieces))
            room = room // length if pieces == 1 else 1
        return cls(shape, tuple(reversed(chunks)))

    @property
    def points(self) -> int:
        return math.prod(self.chunks)

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(math.ceil(n / c) for n, c in zip(self.shape, self.chunks, strict=True))

    def locate(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's tile, and its place within it."""
        tile, place = np.zeros_like(index), np.zeros_like(index)
        along = np.unravel_index(index, self.shape) if self.shape else ()
        for at, chunk, pieces in zip(along, self.chunks, self.grid, strict=True):
            tile, place = tile * pieces + at // chunk, place * chunk + at % chunk
        return tile, place

    def end_of(self, index: int) -> int:
        """The first point after the tile that holds `index`."""
        if index >= math.prod(self.shape) or not self.shape:
            return index + 1
        along = zip(np.unravel_index(index, self.shape), self.chunks, self.shape, strict=True)
        last = [min((int(at) // chunk + 1) * chunk, length) - 1 for at, chunk, length in along]
        return int(np.ravel_multi_index(last, self.shape)) + 1

    def key(self, tile: int, own_dims: int) -> str:
        along = np.unravel_index(tile, self.grid) if self.shape else ()
        return ".".join([*map(str, along), *"0" * own_dims]) or "0"
