"""The points still to be solved, dealt out so that each worker stays in one neighbourhood."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable
from typing import Protocol

import numpy as np

from sweep.cube.tiling import Tiling
from sweep.worker.worker import GivenPoints

_NONE = np.empty(0, dtype=np.int64)
FIRST_WINDOW = 256


class Source(Protocol):
    """A design, as far as a run needs one. Points go by their flat index."""

    def take(self, index: np.ndarray) -> GivenPoints: ...
    def order(self, index: np.ndarray) -> np.ndarray: ...


class Backlog:
    """Deals a tile whole, or opens it for batches. A tile that is opened stays the driver's.

    In the opened tiles each worker has a lane: a stretch of their solving order. One that runs
    out takes the far half of the longest lane.
    """

    def __init__(self, source: Source, todo: np.ndarray, tiling: Tiling | None) -> None:
        self.window: int | None = None
        """Tiles are opened, and ordered together, until they hold this many points. With None,
        the cube's tiles are not settled yet, and only a few points are opened.
        """
        self.left = int(np.count_nonzero(todo))
        self._source = source
        self._todo, self._unopened = todo.copy(), todo.copy()
        self._lanes: dict[Hashable, np.ndarray] = {}
        self._orphans: list[np.ndarray] = []
        """The lanes of workers that have gone."""
        self._urgent: deque[np.ndarray] = deque()
        self._sort_tiles(tiling or Tiling.of(todo.shape, 4096))

    @property
    def tiling(self) -> Tiling:
        return self._tiling

    @tiling.setter
    def tiling(self, tiling: Tiling) -> None:
        if tiling != self._tiling:
            self._sort_tiles(tiling)

    def _sort_tiles(self, tiling: Tiling) -> None:
        self._tiling = tiling
        self._whole: deque[int] = deque()
        self._for_batches: deque[int] = deque()
        for tile in range(tiling.count):
            if (unopened := tiling.view(self._unopened, tile)).any():
                untouched = np.array_equal(unopened, tiling.view(self._todo, tile))
                (self._whole if untouched else self._for_batches).append(tile)

    @property
    def has_urgent(self) -> bool:
        """Whether retried or scattered points are still to be dealt."""
        return bool(self._urgent)

    @property
    def has_whole_tiles(self) -> bool:
        return bool(self._whole)

    def has_batch_for(self, worker: Hashable) -> bool:
        """Whether points of the driver's tiles wait for this worker, or for any."""
        waiting = self._urgent or self._orphans or self._for_batches
        return bool(waiting or len(self._lanes.get(worker, _NONE)))

    def take_tile(self) -> int | None:
        if not self._whole:
            return None
        unopened = self._tiling.view(self._unopened, tile := self._whole.popleft())
        self.left -= int(np.count_nonzero(unopened))
        unopened[...] = False
        return tile

    def restore(self, tile: int, index: np.ndarray, for_batches: bool) -> None:
        """Take back these points of a tile that was dealt whole."""
        if len(index):
            self._unopened[index] = True
            self.left += len(index)
            (self._for_batches if for_batches else self._whole).appendleft(tile)

    def take(self, worker: Hashable, size: int) -> np.ndarray:
        """The next points for `worker`, at most `size`; none if all are dealt."""
        if not self.left:
            return _NONE
        if self._urgent:
            index = self._urgent.popleft()
        else:
            if not len(self._lanes.get(worker, _NONE)):
                self._refill(worker, size)
            lane = self._lanes[worker]
            index, self._lanes[worker] = lane[:size], lane[size:]
        self.left -= len(index)
        return index

    def _refill(self, worker: Hashable, size: int) -> None:
        if self._orphans:
            self._lanes[worker] = self._orphans.pop()
            return
        self._lanes = {key: lane for key, lane in self._lanes.items() if len(lane)}
        longest = max(self._lanes, key=lambda key: len(self._lanes[key]), default=None)
        lane = self._lanes.get(longest, _NONE)
        if (self._for_batches or len(lane) < 8 * size) and len(fresh := self._open()):
            self._lanes[worker] = fresh
        else:
            self._lanes[longest] = lane[: len(lane) // 2]
            self._lanes[worker] = lane[len(lane) // 2 :]

    def _open(self) -> np.ndarray:
        index = _NONE
        while len(index) < (self.window or 1) and (tiles := self._for_batches or self._whole):
            members = self._tiling.members(tile := tiles.popleft())
            index = np.concatenate([index, members[self._unopened[members]]])
            if self.window is None and len(index) > FIRST_WINDOW:
                index = index[:FIRST_WINDOW]
                self._for_batches.appendleft(tile)
        self._unopened[index] = False
        return self._source.order(index) if len(index) else _NONE

    def give_back(self, worker: Hashable, index: np.ndarray) -> None:
        """Put untried points back at the head of a worker's lane."""
        self._lanes[worker] = np.concatenate([index, self._lanes.get(worker, _NONE)])
        self.left += len(index)

    def retire(self, worker: Hashable) -> None:
        """Leave a worker's lane to the next one that runs out."""
        if len(lane := self._lanes.pop(worker, _NONE)):
            self._orphans.append(lane)

    def retry(self, parts: list[np.ndarray]) -> None:
        """Deal these next, each as one batch."""
        self._urgent.extendleft(reversed(parts))
        self.left += sum(map(len, parts))

    def scatter(self, count: int) -> None:
        """Deal next, one at a time, `count` points from all over what is left."""
        waiting = np.concatenate([np.flatnonzero(self._unopened), *self._lanes.values()])
        chosen = np.random.default_rng(0).choice(waiting, min(count, len(waiting)), replace=False)
        self._unopened[chosen] = False
        self._lanes = {key: lane[~np.isin(lane, chosen)] for key, lane in self._lanes.items()}
        self._urgent.extend(chosen.reshape(-1, 1))
        self._sort_tiles(self._tiling)
