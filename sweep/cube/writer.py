"""The driver's side of a cube: what is still to solve, and saving results as they come."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from sweep.cube import mending, opening
from sweep.cube.attributes import to_json
from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.cube.checksums import STATUS
from sweep.cube.growth import Growth
from sweep.cube.layout import Layout
from sweep.cube.opening import Opening
from sweep.cube.schema import MESSAGE, TILE_BYTES
from sweep.cube.sealed import Sealed
from sweep.cube.tiles import TileWriter
from sweep.cube.tiling import Tiling
from sweep.errors import RunError
from sweep.flags import Status
from sweep.model.fingerprint import DATA

MOST_HELD_BYTES = 16 * TILE_BYTES
FEWEST_HELD_TILES = 3


def batch_values(batch: Batch, layout: Layout | None) -> dict[str, np.ndarray]:
    """A batch's results by the name of the cube's variable."""
    values = {} if layout is None or batch.rows is None else layout.split(batch.rows)
    values[MESSAGE] = np.full(len(batch), "", dtype=object)
    values[MESSAGE][list(batch.messages)] = list(batch.messages.values())
    return values | {name: batch.diagnostics[name] for name in DIAGNOSTICS.names or ()}


class Writer:
    """`status` and `todo` follow the results, the driver's and those that workers have stored."""

    def __init__(self, cube: Opening, *, overwrite: bool, retry_failed: bool) -> None:
        self._cube, self.store = cube, cube.store
        self._files = cube.open(overwrite, retry_failed)
        self._tiles: TileWriter | None = None
        self.fingerprint: dict[str, str] = json.loads(cube.attributes["fingerprint"])
        self.runs: list[dict[str, Any]] = json.loads(cube.attributes["runs"])
        self.scratch: set[str] = set()
        """The keys of files that the model has written, and that are therefore no inputs."""
        self.status = self._files.status()
        self.todo = self.status != Status.OK if retry_failed else self.status == Status.PENDING
        self._began = monotonic()

    @property
    def layout(self) -> Layout | None:
        return self._cube.schema.layout

    @property
    def tiling(self) -> Tiling:
        return self._files.tiling

    def describe(self) -> None:
        """Store the fingerprint and the record of runs as they now stand."""
        self._cube.attributes |= {"fingerprint": to_json(self.fingerprint)}
        self._cube.attributes |= {"runs": to_json(self.runs)}
        if self._tiles:
            self._tiles.wait()
        self._cube.describe(self._files)

    def save(self, results: Iterable[tuple[np.ndarray, Batch]], layout: Layout | None) -> None:
        """Take in results. A tile is written when it is full, and at each checkpoint before."""
        self.store.durable = monotonic() > self._began + opening.DURABLE_AFTER_SECONDS
        if layout is not None and self.layout is None:
            self._add_outputs(layout)
        tiles = self._tiles = self._tiles or TileWriter(self._files, layout, self._cube.check_lock)
        touched = set()
        for index, batch in results:
            self.note_inputs(batch.inputs, batch.scratch)
            touched.update(tiles.put(index, batch))
            self.status[index], self.todo[index] = batch.diagnostics[STATUS], False
            room = max(FEWEST_HELD_TILES, MOST_HELD_BYTES // tiles.tile_bytes)
            tiles.save((), list(tiles.held)[:-room])
        full = [tile for tile in touched if not self.tiling.view(self.todo, tile).any()]
        tiles.save(tiles.overdue(), full)

    def _add_outputs(self, layout: Layout) -> None:
        self.commit()
        cube = self._cube
        cube.schema = replace(cube.schema, layout=layout, chunks=None)
        self._files, self._tiles = cube.fit(self._files, Growth(self._files, cube.schema)), None

    def commit(self) -> None:
        if self._tiles:
            self._tiles.commit()

    def note_stored(self, tile: int, found: np.ndarray) -> None:
        """A worker has stored all that was to do in a tile, with these statuses."""
        status, todo = (self.tiling.view(flat, tile) for flat in (self.status, self.todo))
        status[todo], todo[...] = found, False

    def reclaim(self, tile: int) -> np.ndarray:
        """Take back a tile that a worker did not finish. Returns the statuses that it stored."""
        chunks, corner = self._files.chunks, self.tiling.corner(tile)
        assert isinstance(chunks, Sealed)
        chunks.forget(corner)
        if chunks.state(corner).faults:
            mending.clear_tiles(chunks, [corner])
        status, todo = (self.tiling.view(flat, tile) for flat in (self.status, self.todo))
        chunk = chunks.state(corner).status
        stored = np.zeros_like(status) if chunk is None else chunk[tuple(map(slice, status.shape))]
        # A point that has failed again as before cannot be told from one that is still to retry.
        done = todo & (stored != status) & (stored != Status.PENDING)
        status[...], todo[...] = stored, (todo & ~done) | (stored == Status.PENDING)
        return stored[done]

    def note_inputs(self, inputs: Mapping[str, str], scratch: Set[str]) -> None:
        self.scratch |= scratch
        known = {key: v for key, v in self.fingerprint.items() if key not in self.scratch}
        for key in inputs.keys() - self.scratch:
            if known.setdefault(key, inputs[key]) != inputs[key]:
                raise RunError(
                    f"The data file {key.removeprefix(DATA)} changed during the run, so the run "
                    "was stopped. The cube holds only results from the file as it was before."
                )
        if known != self.fingerprint:
            self.fingerprint = known
            self.describe()
