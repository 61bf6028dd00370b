"""What a cube records of a point that raised."""

from __future__ import annotations

import math

from sweep.errors import Indeterminate, InvalidPoint, NotConverged, SweepError, Unstable
from sweep.flags import Status
from sweep.terminal import printable

MESSAGE_LENGTH = 1000
_STATUSES = (
    (NotConverged, Status.NOT_CONVERGED),
    (Indeterminate, Status.INDETERMINATE),
    (Unstable, Status.UNSTABLE),
    (InvalidPoint, Status.INVALID),
)


def describe_failure(error: BaseException) -> tuple[Status, str, float]:
    """The point's status, message and residual."""
    status = next((status for kind, status in _STATUSES if isinstance(error, kind)), Status.ERROR)
    message = printable(str(error))
    if message and not isinstance(error, SweepError):
        message = f"{type(error).__name__}: {message}"
    message = (message or type(error).__name__)[:MESSAGE_LENGTH].encode(errors="replace").decode()
    residual = getattr(error, "residual", None)
    return status, message, residual if isinstance(residual, float) else math.nan
