"""Solving a lost batch again in parts, until a point that kills its worker is found alone."""

from __future__ import annotations

from collections import Counter, deque
from time import monotonic

import numpy as np

from sweep.cube.batch import Batch
from sweep.flags import Status
from sweep.runner.backlog import Backlog
from sweep.runner.engines.base import Task
from sweep.worker.worker import timeout_message

MOST_DEATHS = 2
"""Of a worker with nothing but one point in hand. Once may have been somebody else's doing."""
MOST_NODE_LOSSES = 8
TRIALS = 4
"""Suspects are tried when this many wait. If as many are guilty and none innocent, the model is
known to crash by itself, and the other workers no longer pause for it.
"""


class Recovery:
    def __init__(self, backlog: Backlog, timeout: float | None) -> None:
        self.suspects: deque[np.ndarray] = deque()
        """Points that died beside other workers, which may have taken the memory. Each gets a
        trial, while no other point is solved.
        """
        self._backlog, self._timeout = backlog, timeout
        self._losses: Counter[tuple[int, bool]] = Counter()
        self._guilty = self._innocent = 0
        self._in_session = False

    def wants_trial(self) -> bool:
        due = len(self.suspects) >= TRIALS or not self._backlog.left or self._in_session
        self._in_session = due and bool(self.suspects)
        return self._in_session

    def survived(self, task: Task) -> None:
        self._innocent += task.trial

    def lost(self, task: Task) -> Batch | None:
        """The result of a point that is to blame. Any others are dealt again."""
        index, seconds = task.index, monotonic() - task.began
        # The engine answers a lack of memory with fewer workers, until one is alone.
        if not task.death or len(index) > 1 or (task.out_of_memory and not task.alone):
            self._backlog.retry(np.array_split(index, min(len(index), 32 if task.death else 1)))
            return None
        if (
            self._timeout
            and seconds >= self._timeout
            and not (task.node_lost or task.out_of_memory)
        ):
            return Batch.failure(Status.TIMED_OUT, timeout_message(self._timeout), seconds)
        kind = (int(index[0]), task.node_lost)
        self._losses[kind] += 1
        if self._losses[kind] < (MOST_NODE_LOSSES if task.node_lost else MOST_DEATHS):
            self._backlog.retry([index])
            return None
        known_to_crash = self._guilty >= TRIALS and not self._innocent
        if not (task.alone or task.trial or task.node_lost or known_to_crash):
            self.suspects.append(index)
            return None
        self._guilty += task.trial
        message = f"{task.death} That happened {self._losses[kind]} times at this point."
        return Batch.failure(Status.CRASHED, message, seconds)
