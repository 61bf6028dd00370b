"""The points still to be solved, dealt out so that each worker stays in one neighbourhood."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable
from typing import Protocol

import numpy as np

from sweep.worker.worker import GivenPoints

_NONE = np.empty(0, dtype=np.int64)
ChunkEnd = Callable[[int], int]
"""From a point to the first one after the stored chunk that holds it."""


class Source(Protocol):
    """A design, as far as a run needs one. Points go by their flat index."""

    def take(self, index: np.ndarray) -> GivenPoints: ...
    def order(self, index: np.ndarray) -> np.ndarray: ...


class Backlog:
    """Opens the design a window at a time, because the cube is written in contiguous pieces.

    Each worker has a lane: a stretch of a window's solving order. One that runs out takes the
    far half of the longest lane.
    """

    def __init__(self, source: Source, todo: np.ndarray, chunk_end: ChunkEnd | None) -> None:
        self.window = 1024
        """How many consecutive points are ordered together, with the rest of the last chunk."""
        self._chunk_end = chunk_end or (lambda index: index + 1)
        self.left = int(todo.sum())
        self._source = source
        self._unopened = todo.copy()
        self._cursor = 0
        self._lanes: dict[Hashable, np.ndarray] = {}
        self._urgent: deque[np.ndarray] = deque()

    @property
    def has_urgent(self) -> bool:
        """Whether retried or scattered points are still to be dealt."""
        return bool(self._urgent)

    def take(self, worker: Hashable, size: int) -> np.ndarray:
        """The next points for `worker`, at most `size`; none if all are dealt."""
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
        self._lanes = {key: lane for key, lane in self._lanes.items() if len(lane)}
        longest = max(self._lanes, key=lambda key: len(self._lanes[key]), default=None)
        lane = self._lanes.get(longest, _NONE)
        # A lane that belongs to no worker (its own has gone) is marked by a tuple.
        orphan = next((key for key in self._lanes if isinstance(key, tuple)), None)
        if orphan is not None:
            self._lanes[worker] = self._lanes.pop(orphan)
        elif len(lane) < 8 * size and len(fresh := self._open()):
            self._lanes[worker] = fresh
        else:
            self._lanes[longest] = lane[: len(lane) // 2]
            self._lanes[worker] = lane[len(lane) // 2 :]

    def _open(self) -> np.ndarray:
        while self._cursor < len(self._unopened):
            start = self._cursor
            self._cursor = self._chunk_end(start + self.window - 1)
            index = start + np.flatnonzero(self._unopened[start : self._cursor])
            if len(index):
                self._unopened[index] = False
                return self._source.order(index)
        return _NONE

    def give_back(self, worker: Hashable, index: np.ndarray) -> None:
        """Put untried points back at the head of a worker's lane."""
        self._lanes[worker] = np.concatenate([index, self._lanes.get(worker, _NONE)])
        self.left += len(index)

    def retire(self, worker: Hashable) -> None:
        """Leave a worker's lane to the next one that runs out."""
        # A worker may come back under its old name, and go again before its first lane is taken.
        lanes = [self._lanes.pop(key, _NONE) for key in (worker, (worker,))]
        self._lanes[(worker,)] = np.concatenate(lanes)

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
