"""What a point costs, and from that how many make a batch."""

from __future__ import annotations

import math

from sweep.cube.batch import Batch

BATCH_SECONDS = 0.25
BATCH_BYTES = 8 * 2**20
BATCH_POINTS = 16384


class Timing:
    def __init__(self) -> None:
        self.compile_seconds = 0.0
        self._batches = 0
        self._size = 1
        self._points = self._seconds = 0.0
        """Both fade, so that the estimate follows the part of the design that is being solved."""

    def note(self, points: int, batch: Batch) -> None:
        self.compile_seconds += batch.compile_seconds
        if not points:
            return
        self._batches += 1
        fade = 0.9 if self._batches > 3 else 0.0
        self._points = fade * self._points + points
        self._seconds = fade * self._seconds + batch.seconds
        fitting = max(BATCH_SECONDS, batch.worthwhile_seconds) / max(self.seconds_a_point, 1e-9)
        self._size = int(max(1, min(fitting, max(self._size, 8 * points), BATCH_POINTS)))

    @property
    def seconds_a_point(self) -> float:
        return self._seconds / self._points if self._points else math.nan

    @property
    def is_known(self) -> bool:
        """The first batches are cold starts, and say little about the rest."""
        return self._batches > 2 or self.seconds_a_point > 5

    @property
    def is_quick(self) -> bool:
        """Whether a batch holds more than a point."""
        return self.seconds_a_point < BATCH_SECONDS

    def batch_size(self, row_bytes: int) -> int:
        return min(self._size, max(1, BATCH_BYTES // row_bytes))
