"""What comes back from a worker."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from sweep.cube.layout import Layout
from sweep.flags import Status

DIAGNOSTICS = np.dtype(
    [
        ("solve_status", "i1"),
        ("solve_start", "i1"),
        ("solve_attempts", "i1"),
        ("solve_steps", "i4"),
        ("solve_residual", "f8"),
        ("solve_seconds", "f8"),
    ]
)


@dataclass(kw_only=True)
class Batch:
    """The results of some points. A worker that runs out of time returns fewer than it got."""

    diagnostics: np.ndarray
    rows: np.ndarray | None = None
    """One row a point in the job's layout, NaN where it failed. None until the layout is known."""
    loose: dict[int, tuple[Layout, np.ndarray]] = field(default_factory=dict)
    """Until then: each solved point's own layout and row."""
    messages: dict[int, str] = field(default_factory=dict)
    traceback: str = ""
    """Of the first failure."""
    seconds: float = 0.0
    compile_seconds: float = 0.0
    worthwhile_seconds: float = 0.0
    """How long a batch must be, for a model that pays a fixed cost on each."""
    inputs: dict[str, str] = field(default_factory=dict)
    """The fingerprint of the data files that the worker has read so far."""
    scratch: frozenset[str] = frozenset()
    """The keys of files that it has written."""
    unread: frozenset[str] | None = None
    """The swept parameters that its model has not read so far. None until it has solved a point."""
    notices: tuple[str, ...] = ()
    """What the user should hear, once a run."""
    kept: tuple[str, ...] = ()
    """For the audit: the globals and attributes that the model's solves have changed."""
    takes_turns: bool = False
    """The model's points pass data through fixed files, so a second worker would only wait."""

    def __len__(self) -> int:
        return len(self.diagnostics)

    @property
    def solved(self) -> int:
        return int((self.diagnostics["solve_status"] == Status.OK).sum())

    @classmethod
    def failure(cls, status: Status, message: str, seconds: float) -> Batch:
        """One point that took its worker down with it."""
        diagnostics = np.array([(status, 0, 1, 0, np.nan, seconds)], DIAGNOSTICS)
        return cls(diagnostics=diagnostics, messages={0: message})
