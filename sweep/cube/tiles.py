"""Writing results into a cube's tiles. A tile has one writer at a time: the driver, or a worker."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from time import monotonic

import numpy as np

from sweep.cube import checksums
from sweep.cube.arrays import Corner, StoredArray
from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.cube.checksums import STATUS, Version
from sweep.cube.files import CubeFiles
from sweep.cube.layout import Layout
from sweep.cube.media.base import Fence, File
from sweep.cube.schema import MESSAGE
from sweep.cube.sealed import Sealed
from sweep.flags import Status

CHECKPOINT_SECONDS = 2.0
"""How long a result may wait for the rest of its tile."""
NEARLY_FULL_PATIENCE = 1.5
"""It waits this many times as long in a tile that is half full, which saves writing it twice."""
_SWITCH_SECONDS = 2e-4


@dataclass(kw_only=True)
class _Tile:
    corner: Corner
    rows: np.ndarray
    diagnostics: np.ndarray
    messages: np.ndarray
    unset: np.ndarray
    """The rows that still hold whatever their memory did."""
    versions: list[Version]
    """Those that its files may have in the store."""
    unsaved_since: float | None = None


@dataclass
class _Save:
    tiles: dict[int, _Tile]
    stages: tuple[list[File], ...] = field(default_factory=lambda: ([], [], []))
    upload: Future[None] | None = None


class TileWriter:
    """Holds the tiles that it is filling. `check` is called before each save, and may raise.

    Behind a URL, a save goes on in a thread while more points are solved.
    """

    def __init__(
        self,
        files: CubeFiles,
        layout: Layout | None,
        check: Callable[[], None],
        fence: Fence | None = None,
    ) -> None:
        assert isinstance(files.chunks, Sealed)
        self.files, self._chunks = files, files.chunks
        self._spans = [(files.arrays[v.name], a, b) for v, a, b in (layout or Layout(())).spans()]
        self._width = layout.width if layout else 0
        self._check, self._fence = check, fence
        self.tile_bytes = files.tiling.points * (8 * self._width + 32)
        self.held: dict[int, _Tile] = {}
        """The one that was last added to comes last."""
        self._spare: list[np.ndarray] = []
        self._saving: _Save | None = None

    def put(self, index: np.ndarray, batch: Batch) -> list[int]:
        """Take in results. Returns the tiles that they lie in."""
        messages = np.full(len(index), "", dtype=object)
        messages[list(batch.messages)] = list(batch.messages.values())
        parts = self.files.tiling.split(index)
        for number, which, place in parts:
            self.held[number] = tile = self.held.pop(number, None) or self._load(number)
            tile.rows[place] = np.nan if batch.rows is None else batch.rows[which]
            tile.unset[place] = False
            tile.messages[place] = messages[which]
            # Last, so that an interrupt never leaves a point solved without its values.
            tile.diagnostics[place] = batch.diagnostics[which]
            tile.unsaved_since = tile.unsaved_since or monotonic()
        return [number for number, _, _ in parts]

    def _load(self, number: int) -> _Tile:
        if self._saving and number in self._saving.tiles:
            self.wait()
        corner, points = self.files.tiling.corner(number), self.files.tiling.points
        state = self._chunks.state(corner)
        tile = _Tile(
            corner=corner,
            rows=self._spare.pop() if self._spare else np.empty((points, self._width)),
            diagnostics=np.zeros(points, DIAGNOSTICS),
            messages=np.full(points, "", dtype=object),
            unset=np.full(points, state.status is None),
            versions=list(state.versions) or [{}],
        )
        for name in ("solve_residual", "solve_seconds"):
            tile.diagnostics[name] = np.nan
        if state.status is not None or state.faults:
            columns = self._columns(tile)
            stored = self._chunks.read((array, array.corner_of(corner)) for array, _ in columns)
            for (array, column), chunk in zip(columns, stored, strict=True):
                column[...] = array.fill if chunk is None else chunk.reshape(column.shape)
        return tile

    def _columns(self, tile: _Tile) -> list[tuple[StoredArray, np.ndarray]]:
        arrays = self.files.arrays
        return [
            *((array, tile.rows[:, a:b]) for array, a, b in self._spans if b > a),
            *((arrays[name], tile.diagnostics[name]) for name in DIAGNOSTICS.names or ()),
            (arrays[MESSAGE], tile.messages),
        ]

    def overdue(self) -> list[int]:
        """The tiles whose results have waited long enough. None while a save is under way."""
        if self.uploading:
            return []

        def is_due(tile: _Tile) -> bool:
            waited = monotonic() - (tile.unsaved_since or np.inf)
            if waited < CHECKPOINT_SECONDS:
                return False
            nearly_full = (tile.diagnostics[STATUS] != Status.PENDING).mean() > 0.5
            return not nearly_full or waited >= NEARLY_FULL_PATIENCE * CHECKPOINT_SECONDS

        return [number for number, tile in self.held.items() if is_due(tile)]

    def save(self, numbers: Iterable[int], finished: Iterable[int] = ()) -> None:
        """Write these tiles and the `finished` ones, which are let go. See also `wait`."""
        finished = [number for number in finished if number in self.held]
        tiles = {number: self.held[number] for number in (*numbers, *finished)}
        if any(tile.unsaved_since for tile in tiles.values()):
            self.wait()
            self._begin(_Save({n: tile for n, tile in tiles.items() if tile.unsaved_since}))
        for number in finished:
            self._spare.append(self.held.pop(number).rows)  # reusing it spares page faults

    def _begin(self, save: _Save) -> None:
        ledgers, values, statuses = save.stages
        for tile in save.tiles.values():
            tile.rows[tile.unset], tile.unset[:] = np.nan, False
            version = {}
            for array, column in self._columns(tile):
                key, content = array.key(array.corner_of(tile.corner)), array.encode(column)
                version[array.folder] = checksums.stamp(content)
                (statuses if array.folder == STATUS else values).append((key, content))
                if self._fence and (array.folder == STATUS or any(tile.versions)):
                    self._fence.seen.setdefault(key, None)
            tile.versions.append(version)
            ledgers.append(checksums.ledger(self._chunks.cube, tile.corner, tile.versions))
        if self.files.store.remote:
            pool = ThreadPoolExecutor(1)
            save.upload = pool.submit(self._upload, save)
            pool.shutdown(wait=False)
        else:
            self._write(save)
        self._saving = save
        for tile in save.tiles.values():
            tile.unsaved_since = None
        if save.upload is None:
            self.wait()

    def _write(self, save: _Save) -> None:
        self._check()
        self.files.store.write(*save.stages, fence=self._fence)

    def _upload(self, save: _Save) -> None:
        # Each call on a socket would wait five milliseconds for the thread that solves.
        usual = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)
        try:
            self._write(save)
        finally:
            sys.setswitchinterval(usual)

    @property
    def uploading(self) -> list[int]:
        """The tiles of the save that is under way."""
        if self._saving and self._saving.upload and self._saving.upload.done():
            self.wait()
        return list(self._saving.tiles) if self._saving else []

    def wait(self) -> None:
        """Return once the last save is in the store, or raise what stopped it."""
        if (save := self._saving) is None:
            return
        failure = save.upload.exception() if save.upload else None
        self._saving = None
        for number, tile in save.tiles.items():
            self._chunks.forget(tile.corner)
            if failure:
                tile.unsaved_since = tile.unsaved_since or monotonic()
            else:
                del tile.versions[:-1]
            if self._fence and number not in self.held:
                for key in self._chunks.keys_of(tile.corner):
                    self._fence.seen.pop(key, None)
        if failure:
            raise failure

    def commit(self) -> None:
        """Save all that is held, and wait for it."""
        self.wait()
        self.save(list(self.held))
        self.wait()
