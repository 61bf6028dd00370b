"""Reading a cube's chunks against their checksums, also while a run writes them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.cube import checksums
from sweep.cube.arrays import Corner, StoredArray, Unreadable
from sweep.cube.checksums import LEDGERS, STATUS, Version, ledger_key, length_of, stamp
from sweep.cube.chunks import Chunk, Chunks, Faults
from sweep.cube.metadata import CONSOLIDATED, damaged, read_metadata
from sweep.cube.store import Store
from sweep.errors import DamagedCube
from sweep.flags import Status

_MOST_LOOKS = 200


@dataclass(frozen=True)
class TileState:
    status: np.ndarray | None = None
    """None if no point of the tile has been saved."""
    versions: Sequence[Version] = ()
    """Those that its other chunks may have."""
    ledger: bytes | None = None
    faults: Faults = field(default_factory=dict)

    def stamps(self, folder: str) -> list[int | None]:
        return [version.get(folder) for version in self.versions]


def chunks_of(store: Store, metadata: Mapping[str, Any]) -> Chunks:
    """The best checks that a cube allows."""
    plain = Chunks(store, metadata)
    if metadata[".zattrs"]["format_version"] < 2:
        return plain
    # A copy that xarray has written has the attributes of its source, and none of its ledgers.
    if plain.is_rewritten(STATUS) and not any(key.startswith(LEDGERS) for key in store.sizes()):
        return plain
    return Sealed(store, metadata)


class Sealed(Chunks):
    """A tile's status is read once, so a reader sees the points that were solved at that time."""

    def __init__(self, store: Store, metadata: Mapping[str, Any]) -> None:
        super().__init__(store, metadata)
        try:
            seal = json.loads(metadata[".zattrs"]["checksums"])
            self.cube: str = seal["cube"]
            self.variables = {folder: self.arrays[folder] for folder in seal["variables"]}
            self.coordinates: dict[str, list[int]] = seal["coordinates"]
            intact = seal["forms"] == checksums.of_forms(
                metadata, [*self.variables, *self.coordinates]
            )
        except (ValueError, KeyError, TypeError):
            intact = False
        if not intact:
            raise damaged(store, {CONSOLIDATED: "is altered"})
        self._tiles: dict[Corner, TileState] = {}

    def tile_of(self, corner: Corner) -> Corner:
        return corner[: len(self.status.shape)]

    def keys_of(self, tile: Corner) -> list[str]:
        chunks = [array.key(array.corner_of(tile)) for array in self.variables.values()]
        return [ledger_key(tile), *chunks]

    def state(self, tile: Corner) -> TileState:
        self._load([tile])
        return self._tiles[tile]

    def forget(self, tile: Corner) -> None:
        """It has been written since it was read."""
        self._tiles.pop(tile, None)

    def assume_blank(self, tiles: Iterable[Corner]) -> None:
        self._tiles.update(dict.fromkeys(tiles, TileState()))

    def _prepare(self, group: Sequence[Chunk]) -> None:
        self._load([self.tile_of(at) for array, at in group if array.folder in self.variables])

    def _load(self, tiles: Iterable[Corner]) -> None:
        if tiles := [tile for tile in dict.fromkeys(tiles) if tile not in self._tiles]:
            self._tiles.update(zip(tiles, self._fetch(tiles), strict=True))

    def _fetch(self, tiles: Sequence[Corner]) -> list[TileState]:
        statuses = self.store.read_all([self.status.key(tile) for tile in tiles])
        ledgers = self.store.read_all([ledger_key(tile) for tile in tiles])
        states = list(map(self._interpret, tiles, statuses, ledgers))
        for at, tile in enumerate(tiles):
            # A mismatch is damage only if the ledger stood still while the status was read.
            for _ in range(_MOST_LOOKS if states[at].faults else 0):
                earlier, status = states[at], self.store.read(self.status.key(tile))
                states[at] = self._interpret(tile, status, self.store.read(ledger_key(tile)))
                if not states[at].faults or states[at].ledger == earlier.ledger:
                    break
        if any(state.faults for state in states):
            self._check_same_cube()
        return states

    def _interpret(self, tile: Corner, content: bytes | None, ledger: bytes | None) -> TileState:
        key = self.status.key(tile)
        versions = checksums.versions_in(ledger, self.cube, tile)
        stamps = [version.get(STATUS) for version in versions or ()]
        try:
            if content is None:
                raise Unreadable("is missing")
            if stamp(content) in stamps:
                since = (versions or [])[stamps.index(stamp(content)) :]
                return TileState(self.status.decode(content), since, ledger)
            if not self.status.decode(content).any() and (not versions or not versions[0]):
                return TileState(ledger=ledger)
            if versions:
                raise Unreadable(_mismatch(content, stamps))
            key = ledger_key(tile)
            raise Unreadable("is missing" if ledger is None else "is altered")
        except Unreadable as fault:
            return TileState(ledger=ledger, faults={key: str(fault)})

    def _check_same_cube(self) -> None:
        """A file that does not match may belong to a cube that has taken this one's place."""
        if self._identify() != self._identity:
            raise self.replaced()
        with suppress(DamagedCube):
            now = json.loads(read_metadata(self.store)[".zattrs"].get("checksums", "{}"))
            sums = now.get("coordinates", {})
            grown = any(sums.get(name) != own for name, own in self.coordinates.items())
            if grown or now.get("cube") != self.cube:
                raise self.replaced()

    def _may_exist(self, array: StoredArray, corner: Corner) -> bool:
        if array.folder not in self.variables:
            return array.chunk_bytes > 0
        state = self._tiles[self.tile_of(corner)]
        return array is not self.status and any(state.stamps(array.folder)[:1])

    def _judge(
        self, array: StoredArray, corner: Corner, contents: Mapping[str, bytes | None], unpack: bool
    ) -> np.ndarray | Faults | None:
        key = array.key(corner)
        if array.folder in self.coordinates:
            return self._judge_coordinate(array, corner, contents.get(key))
        if array.folder not in self.variables:
            return super()._judge(array, corner, contents, unpack)
        state = self._tiles[self.tile_of(corner)]
        if state.faults or state.status is None:
            return state.faults or None
        if array is self.status:
            return state.status
        if key not in contents:
            lacking = array.chunk_bytes and (state.status == Status.OK).any()
            return {ledger_key(self.tile_of(corner)): "is altered"} if lacking else None
        try:
            content = self._vouched(array, corner, contents[key], state)
            values = array.decode(content) if unpack else None
        except Unreadable as fault:
            return {key: str(fault)}
        # A later save may have added points that this reader's status does not vouch for.
        is_output = array.attrs["role"] != "diagnostic"
        unsolved = state.status != Status.OK if is_output else state.status == Status.PENDING
        if values is not None and unsolved.any():
            values[unsolved] = array.fill
        return values

    def _vouched(
        self, array: StoredArray, corner: Corner, content: bytes | None, first: TileState
    ) -> bytes:
        """The chunk's content, read again for as long as a run is seen to replace it."""
        state, tile = first, self.tile_of(corner)
        for _ in range(_MOST_LOOKS):
            if content is not None and stamp(content) in state.stamps(array.folder):
                return content
            earlier, (state,) = state, self._fetch([tile])
            if state.ledger == earlier.ledger or state.faults:
                self._check_same_cube()
                raise Unreadable(_mismatch(content, earlier.stamps(array.folder)))
            if state.status is None or np.any(
                (first.status == Status.OK) & (state.status != Status.OK)
            ):
                break
            if content is None or stamp(content) not in state.stamps(array.folder):
                content = self.store.read(array.key(corner))
        raise self.replaced()

    def _judge_coordinate(
        self, array: StoredArray, corner: Corner, content: bytes | None
    ) -> np.ndarray | Faults:
        try:
            if content is None:
                raise Unreadable("is missing")
            values = array.decode(content)
            if not self.is_coordinate(array, corner, values):
                raise Unreadable("is altered")
        except Unreadable as fault:
            self._check_same_cube()
            return {array.key(corner): str(fault)}
        return values

    def is_coordinate(self, array: StoredArray, corner: Corner, values: np.ndarray) -> bool:
        """Whether these are the values that this chunk of a coordinate was given."""
        (box,) = array.box(corner)
        found = checksums.of_values(values[: box.stop - box.start])
        return [found] == self.coordinates[array.folder][corner[0] : corner[0] + 1]

    def _looks_whole(self, array: StoredArray, corner: Corner, size: int | None) -> bool:
        if array.folder not in self.variables:
            return super()._looks_whole(array, corner, size)
        state = self._tiles[self.tile_of(corner)]
        if state.status is None or array is self.status:
            return not state.faults
        return any(known and length_of(known) == size for known in state.stamps(array.folder))


def _mismatch(content: bytes | None, stamps: Iterable[int | None]) -> str:
    if content is None:
        return "is missing"
    cut = all(len(content) < length_of(known) for known in stamps if known)
    return "is cut short or altered" if cut else "is altered"
