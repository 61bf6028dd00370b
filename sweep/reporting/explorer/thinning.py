"""The points of a cube that fit on a page, and a variable's values at them."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from sweep.analysis.common.streaming import chunk_sizes, windows


class Points:
    """At most `most` points, in a random order, so that the first few are a fair sample too.

    Where there is room, a draw is kept in every cell of the grid, so that cases stay comparable.
    """

    def __init__(self, sizes: Mapping[str, int], most: int) -> None:
        self.sizes = dict(sizes)
        self.total = math.prod(sizes.values())
        rng, rows = np.random.default_rng(0), sizes.get("sample", 1)
        cells = self.total // rows
        if rows > 1 and cells * min(rows, 200) <= most:
            drawn = rng.choice(rows, min(rows, most // cells), replace=False)
            grid = {dim: size for dim, size in sizes.items() if dim != "sample"}
            self.along = _unravelled(np.tile(np.arange(cells), len(drawn)), grid)
            self.along["sample"], self.count = np.repeat(drawn, cells), len(drawn) * cells
        else:
            self.count = min(self.total, most)
            self.along = _unravelled(rng.choice(self.total, self.count, replace=False), sizes)

    def take(self, array: xr.DataArray, count: int | None = None) -> np.ndarray:
        """A row for each of the first `count` points. The array is read in pieces."""
        count = min(self.count, count or self.count)
        dims = [dim for dim in self.sizes if dim in array.dims]
        own = [dim for dim in array.dims if dim not in dims]
        along = {dim: self.along[dim][:count] for dim in dims}
        found = np.full((count, *(array.sizes[dim] for dim in own)), np.nan)
        for window in windows(array.sizes, dims, chunk_sizes(array)):
            inside = np.ones(count, dtype=bool)
            for dim, part in window.items():
                inside &= (part.start <= along[dim]) & (along[dim] < part.stop)
            if inside.any():
                piece = array.variable.isel(window).load().transpose(*dims, *own).values
                found[inside] = piece[tuple(along[d][inside] - window[d].start for d in dims)]
        return found


def _unravelled(flat: np.ndarray, sizes: Mapping[str, int]) -> dict[str, np.ndarray]:
    if not sizes:
        return {}
    return dict(zip(sizes, np.unravel_index(flat, tuple(sizes.values())), strict=True))


def elements(length: int, most: int) -> np.ndarray:
    """Positions along a path: all of its start, where most happens, then even steps."""
    if length <= most:
        return np.arange(length)
    later = np.linspace(most // 2, length - 1, most - most // 2).round().astype(int)
    return np.concatenate([np.arange(most // 2), later])
