"""What every benchmark returns. Each `bench_*.py` defines `measure()`, which gives `Row`s."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Row:
    """One comparison. `ours` and `theirs` are medians from the same run, in `unit`."""

    work: str
    ours: float
    peer: str = ""
    theirs: float | None = None
    """None for a figure that has no peer."""
    unit: str
    target: float | None = None
    """The least `theirs / ours` that meets the goal."""
    note: str = ""
    """How closely the two sides' numbers agree. A benchmark raises if they do not."""

    @property
    def ratio(self) -> float:
        return math.nan if self.theirs is None else self.theirs / self.ours


class Skipped(Exception):
    """The peer is not installed; the message says how to get it."""
