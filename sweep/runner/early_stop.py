"""Stopping a study whose model fails everywhere, and no study whose model fails in a corner."""

from __future__ import annotations

from sweep.errors import RunError
from sweep.runner.backlog import Backlog

EARLY_FAILURES = 8
"""If this many points fail before any is solved, the next ones come from all over the design."""
HOPELESS_FAILURES = 32


class EarlyStop:
    def __init__(self, backlog: Backlog, armed: bool) -> None:
        self.armed = armed
        """Until the model is seen to work."""
        self._backlog = backlog
        self._scattered = False

    def looks_hopeless(self, failed: int) -> bool:
        tried_all_over = self._scattered and not self._backlog.has_urgent
        return self.armed and tried_all_over and failed >= HOPELESS_FAILURES

    def watch(self, failed: int, busy: bool, traceback: str) -> None:
        # Failures often come back sooner than solutions, so the points under way are waited for.
        if self.looks_hopeless(failed) and not busy and self._backlog.left:
            raise RunError(
                f"The model failed at all of the first {failed} points, which came from all "
                f"over the design, so the study was stopped. The first failure:\n\n"
                f"{traceback}\n\nTo try the other points anyway, use --keep-going."
            )
        if self.armed and failed >= EARLY_FAILURES and not self._scattered:
            self._scattered = True
            self._backlog.scatter(HOPELESS_FAILURES - EARLY_FAILURES)
