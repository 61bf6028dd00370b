"""A point's values, put in place of the file's own assignments."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.dynare.matlab import values as v
from sweep.dynare.source import Place


class Edits:
    """Replaces the assignments of the `given` names, but not those that are `kept`."""

    def __init__(self, given: Mapping[str, Any], kept: frozenset[tuple[str, Place]]) -> None:
        self.given, self.kept = given, kept

    def apply(self, name: str, place: Place, value: Any) -> Any:
        if name not in self.given or (name, place) in self.kept:
            return value
        return self.replace(name, value)

    def replace(self, name: str, value: Any) -> Any:
        return self.given[name]

    def of(self, points: np.ndarray) -> Edits:
        """The edits for some of the points. A single one gets plain numbers."""
        at = points[0] if len(points) == 1 else points
        return type(self)({n: x[at] if x.ndim else x for n, x in self.given.items()}, self.kept)


class Probes(Edits):
    """Edits in which NaN leaves the file's value."""

    def replace(self, name: str, value: Any) -> Any:
        if not isinstance(value, v.NUMBER) or value.ndim > 1:
            return value
        return np.where(np.isnan(self.given[name]), value, self.given[name])[()]


class Trace(Edits):
    """Edits nothing, and records what the file assigns."""

    def __init__(self) -> None:
        super().__init__({}, frozenset())
        self.last: dict[str, float] = {}
        """Each name's last value, in the order of first assignment. NaN if it is no number."""
        self.changing: set[str] = set()
        """Names that count a loop, or that a loop updates."""
        self._sites: dict[tuple[str, Place], float] = {}

    def apply(self, name: str, place: Place, value: Any) -> Any:
        number = float(value) if isinstance(value, np.generic) else math.nan
        if self._sites.get((name, place), number) != number:
            self.changing.add(name)
        self._sites[name, place] = self.last[name] = number
        return value

    def superseded(self, final: Mapping[str, float]) -> frozenset[tuple[str, Place]]:
        """The assignments that a later one overrules with another value.

        These are not edited, so setting a parameter to its own default never changes a result.
        """
        return frozenset(
            (name, place)
            for (name, place), value in self._sites.items()
            if value != final.get(name, value) and not math.isnan(final.get(name, 0))
        )
