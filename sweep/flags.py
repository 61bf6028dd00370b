"""How the solve of a point ended, and how it began. The numbers are stored in cubes."""

from __future__ import annotations

from enum import IntEnum


class _Flag(IntEnum):
    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class Status(_Flag):
    PENDING = 0
    OK = 1
    NOT_CONVERGED = 2
    INVALID = 3
    ERROR = 4
    TIMED_OUT = 5
    CRASHED = 6
    INDETERMINATE = 7
    UNSTABLE = 8


VERDICTS = (Status.INDETERMINATE, Status.UNSTABLE)
"""The model has no unique stable solution there. That is a finding, and nothing went wrong."""
FINDINGS = (Status.OK, *VERDICTS)
"""The statuses that show a working model."""


class Start(_Flag):
    NONE = 0
    WARM = 1
    CONTINUATION = 2
    COLD = 3
