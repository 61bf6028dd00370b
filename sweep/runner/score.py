"""What a run has heard from its workers."""

from __future__ import annotations

import logging

import numpy as np

from sweep.cube.batch import Batch
from sweep.flags import FINDINGS, Status

log = logging.getLogger("sweep")


class Score:
    def __init__(self, said: set[str]) -> None:
        """`said` holds the notices that the user has already had."""
        self.solved = self.failed = 0
        self.works = False
        """Whether a point has been solved, or found to have no unique stable solution."""
        self.traceback = ""
        """Of the first failure."""
        self.unread: frozenset[str] | None = None
        self.takes_turns = False
        self._said = said

    def count(self, status: np.ndarray) -> None:
        solved = int(np.count_nonzero(status == Status.OK))
        self.solved += solved
        self.failed += len(status) - solved
        self.works = self.works or bool(np.isin(status, FINDINGS).any())

    def hear(self, batch: Batch) -> None:
        """All that a batch says apart from its points."""
        self.traceback = (
            self.traceback or batch.traceback or next(iter(batch.messages.values()), "")
        )
        self.takes_turns |= batch.takes_turns
        if batch.unread is not None:
            self.unread = batch.unread if self.unread is None else self.unread & batch.unread
        for notice in batch.notices:
            if notice not in self._said:
                self._said.add(notice)
                log.warning("%s", notice)
