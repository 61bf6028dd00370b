"""Carrying a cube's points into the one that replaces it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.cube import checksums
from sweep.cube.arrays import Corner
from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.cube.files import CubeFiles
from sweep.cube.growth import Growth
from sweep.cube.layout import Layout
from sweep.cube.media.base import Fence
from sweep.cube.metadata import read_metadata
from sweep.cube.roster import Permit
from sweep.cube.schema import MESSAGE, TILE_BYTES
from sweep.cube.sealed import Sealed
from sweep.cube.store import Store
from sweep.cube.tiles import TileWriter
from sweep.flags import Status


@dataclass(frozen=True)
class Carry:
    """The work of rewriting tiles, which any process that reaches both cubes can do."""

    source: str
    origins: dict[str, np.ndarray]
    """For each dimension, the stored place of each new label, or -1."""
    durable: bool

    def elsewhere(self, permit: Permit, tiles: Sequence[int]) -> None:
        source, target = Store(self.source), permit.store
        target.durable = self.durable
        stored, cube = (CubeFiles(store, read_metadata(store)) for store in (source, target))
        self.rewrite(stored, cube, tiles, permit.fence())

    def rewrite(
        self, stored: CubeFiles, cube: CubeFiles, tiles: Sequence[int], fence: Fence | None = None
    ) -> None:
        """A point with a damaged chunk is left pending."""
        assert isinstance(cube.chunks, Sealed)
        cube.chunks.assume_blank(map(cube.tiling.corner, tiles))
        layout = cube.layout()
        writer = TileWriter(cube, layout, fence.check if fence else lambda: None, fence)
        names = [name for name in cube.variables if name in stored.variables]
        step = max(1, TILE_BYTES // cube.row_bytes)
        for tile in tiles:
            index, old = self._pairs(stored, cube, tile)
            for at in range(0, len(index), step):
                values, intact, _ = stored.salvage(names, old[at : at + step])
                keep = intact & (values[checksums.STATUS] != Status.PENDING)
                if keep.any():
                    writer.put(index[at : at + step][keep], _batch(values, keep, layout))
            writer.save((), [tile])
        writer.wait()

    def _pairs(self, stored: CubeFiles, cube: CubeFiles, tile: int) -> tuple[Any, np.ndarray]:
        """A tile's points that are stored, and where, in the stored order."""
        index = cube.tiling.members(tile)
        if not cube.dims:
            return index, index
        along = dict(zip(cube.dims, np.unravel_index(index, cube.shape), strict=True))
        origins = np.stack([self.origins[dim][along[dim]] for dim in stored.dims])
        known = (origins >= 0).all(axis=0)
        old = np.asarray(np.ravel_multi_index(tuple(origins[:, known]), stored.shape))
        order = np.argsort(stored.tiling.locate(old)[0], kind="stable")
        return index[known][order], old[order]


def _batch(values: dict[str, np.ndarray], keep: np.ndarray, layout: Layout | None) -> Batch:
    batch = Batch(diagnostics=np.empty(keep.sum(), DIAGNOSTICS))
    for name in DIAGNOSTICS.names or ():
        batch.diagnostics[name] = values[name][keep]
    batch.messages = {at: text for at, text in enumerate(values[MESSAGE][keep].tolist()) if text}
    if layout is not None:
        batch.rows = np.full((len(batch), layout.width), np.nan)
        for name, column in layout.split(batch.rows).items():
            if name in values:  # a longer horizon on the grid lengthens every path
                column[(slice(None), *map(slice, values[name].shape[1:]))] = values[name][keep]
    return batch


Helpers = Callable[[Carry, CubeFiles, list[int]], Iterable[int]]
"""Has workers rewrite some of a cube's tiles. Returns the ones that are left."""


def leave_to_driver(carry: Carry, cube: CubeFiles, tiles: list[int]) -> list[int]:
    return tiles


def carry_over(
    stored: CubeFiles, status: np.ndarray, growth: Growth, cube: CubeFiles, helpers: Helpers
) -> None:
    """Tiles that stay whole are linked, or copied within an object store. Others are rewritten."""
    origins = {}
    for dim, length in zip(cube.dims, cube.shape, strict=True):
        origins[dim] = np.full(length, -1, dtype=np.int32)
        origins[dim][growth.places[dim]] = np.arange(len(growth.places[dim]))
    done = np.zeros(cube.shape, dtype=bool)
    stored_done = (status != Status.PENDING).reshape(stored.shape)
    where = np.ix_(*(growth.places[dim] for dim in cube.dims))
    done[where] = stored_done.transpose([stored.dims.index(dim) for dim in cube.dims])
    tiles = [t for t in range(cube.tiling.count) if cube.tiling.view(done, t).any()]
    if growth.with_stored_tiles() and stored.tiling.chunks == cube.tiling.chunks:
        moves = list(map(_whole_chunks, origins.values(), cube.tiling.chunks, stored.shape))
        corners = {tile: cube.tiling.corner(tile) for tile in tiles}
        old = {
            t: tuple(m.get(k, -1) for m, k in zip(moves, corners[t], strict=True)) for t in tiles
        }
        _link(stored, cube, [(old[t], corners[t]) for t in tiles if -1 not in old[t]])
        tiles = [tile for tile in tiles if -1 in old[tile]]
    carry = Carry(stored.store.address, origins, cube.store.durable)
    carry.rewrite(stored, cube, list(helpers(carry, cube, tiles)))


def _whole_chunks(origins: np.ndarray, chunk: int, stored: int) -> dict[int, int]:
    """Along one dimension: for each new chunk that is a stored one, the stored one's number."""
    found = {}
    for number, start in enumerate(range(0, len(origins), chunk)):
        part = origins[start : start + chunk]
        first = int(part[0])
        whole = np.arange(first, min(first + chunk, stored))
        is_same = first >= 0 and first % chunk == 0 and np.array_equal(part[: len(whole)], whole)
        if is_same and (part[len(whole) :] < 0).all():
            found[number] = first // chunk
    return found


def _link(stored: CubeFiles, cube: CubeFiles, moves: Sequence[tuple[Corner, Corner]]) -> None:
    source, target = stored.chunks, cube.chunks
    assert isinstance(source, Sealed) and isinstance(target, Sealed)
    pairs, ledgers = [], []
    for old, new in moves:
        versions = source.state(old).versions
        arrays = [source.variables[folder] for folder in versions[0]]
        pairs += [
            (array.key(array.corner_of(old)), array.key(array.corner_of(new))) for array in arrays
        ]
        ledgers.append(checksums.ledger(target.cube, new, versions))
    if not cube.store.remote:  # a link replaces nothing
        cube.store.remove([target.status.key(new) for _, new in moves])
    cube.store.link(stored.store, pairs)
    cube.store.write(ledgers)
