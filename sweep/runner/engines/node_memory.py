"""How many workers each node has the memory for. It is found out by losing some."""

from __future__ import annotations

import logging
import math
import sys
from collections import Counter
from time import monotonic

log = logging.getLogger("sweep")


class NodeMemory:
    def __init__(self) -> None:
        self._workers: Counter[str] = Counter()
        self._room: dict[str, int] = {}
        self._left_at: dict[str, float] = {}
        self._kills: dict[str, int] = {}
        self._unexplained: set[str] = set()

    def room(self, node: str) -> int:
        return self._room.get(node, sys.maxsize)

    def is_short(self, node: str) -> bool:
        return node in self._room

    def admit(self, node: str) -> bool:
        """Count one more worker on a node, if it has room."""
        has_room = self._workers[node] < self.room(node)
        self._workers[node] += has_room
        return has_room

    def release(self, node: str) -> None:
        self._workers[node] -= 1
        self._left_at[node] = monotonic()

    def was_alone(self, node: str, since: float) -> bool:
        return self._workers[node] <= 1 and self._left_at.get(node, -math.inf) <= since

    def note_death(self, node: str, out_of_memory: bool) -> None:
        """Of a worker that is still counted."""
        if out_of_memory and node:
            self._shrink(node, self._workers[node] - 1)
        else:
            self._unexplained.add(node)

    def note_kills(self, node: str, kills: int) -> None:
        """Under a job's memory limit it is the kernel that kills, which only its count shows."""
        if node in self._unexplained and kills > self._kills.get(node, kills):
            self._shrink(node, self._workers[node])
        self._unexplained.discard(node)
        self._kills[node] = kills

    def _shrink(self, node: str, workers: int) -> None:
        if (workers := max(workers, 1)) < self.room(node):
            self._room[node] = workers
            log.warning(
                "A machine is short of memory, so it goes on with %d of its workers.", workers
            )
