"""The range within which a search may move each parameter, and its local slopes there."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.analysis.common.parameter_space import Space
from sweep.analysis.regions.nearest import is_log
from sweep.study import distributions
from sweep.study.labels import is_number
from sweep.workflow.search.probe import Row

MOST_TRIALS = 40
"""In one local search. Each takes a solve, and another for each parameter."""


@dataclass(frozen=True, kw_only=True)
class Range:
    """Its coordinate runs over about 1 from end to end, as in a verdict's distance."""

    name: str
    low: float
    high: float
    span: float
    log: bool

    def coordinate(self, value: float) -> float:
        return (math.log(value) if self.log else value) / self.span

    def value(self, coordinate: float) -> float:
        found = math.exp(coordinate * self.span) if self.log else coordinate * self.span
        rounding = 1e-10 * (found if self.log else self.span)
        if found < self.low + rounding:
            return self.low
        return self.high if found > self.high - rounding else found


def real_range(space: Space, name: str, including: Any = None) -> Range | None:
    """The stated ends, or else the cube's. None for labels, whole numbers and listed choices."""
    values, stated = space.cube[name].values, _stated(space, name)
    kind, arguments = stated.get("distribution"), stated.get("arguments", {})
    declared = space.info.model["parameters"].get(name, {})
    is_real = declared.get("kind") in ("float", "any") and not declared.get("restart")
    whole = values.dtype.kind != "f" and declared.get("kind") != "float"
    if not (is_number(values) and is_real) or whole or kind in ("choice", "integer"):
        return None
    values = values[np.isfinite(values)].astype(float)
    if not values.size or not np.ptp(values):
        return None
    ends = [values.min(), values.max()]
    # A beta prior is chosen to keep away from its ends, where models degenerate.
    has_ends = kind not in (None, "beta", *distributions.LISTED)
    if has_ends and distributions.is_bounded(str(kind), arguments):
        ends = list(distributions.support(str(kind), arguments))
        nudge = 1e-9 * (ends[1] - ends[0])  # an end of the valid range may itself be invalid
        ends[0] += nudge * (ends[0] == declared["valid"][0] and declared["ends"][0] == "(")
        ends[1] -= nudge * (ends[1] == declared["valid"][1] and declared["ends"][1] == ")")
    if including is not None and math.isfinite(including):
        ends.append(including)
    log = is_log(space, name) and min(ends) > 0
    span = float(np.ptp(np.log(values) if log else values))
    return Range(name=name, low=float(min(ends)), high=float(max(ends)), span=span, log=log)


def listed_values(space: Space, name: str) -> Sequence[Any]:
    """All the values of a parameter that has no real range, in order."""
    stated = _stated(space, name)
    arguments = stated["arguments"]
    if stated["distribution"] == "integer":
        return range(arguments["low"], arguments["high"] + 1)
    values = arguments["values"] if "values" in arguments else space.cube[name].values.tolist()
    values = list(dict.fromkeys(values))
    return sorted(values) if all(isinstance(v, int | float) for v in values) else values


def _stated(space: Space, name: str) -> dict[str, Any]:
    sample = space.info.study["sample"] or {"parameters": ()}
    return next((p for p in sample["parameters"] if p["name"] == name), {})


class Box:
    """Some real parameters together, as a vector of coordinates."""

    def __init__(self, space: Space, ranges: Sequence[Range]) -> None:
        self.ranges = ranges
        self.lower = np.array([r.coordinate(r.low) for r in ranges])
        self.upper = np.array([r.coordinate(r.high) for r in ranges])
        study = space.info.study
        # A difference must stand well clear of the solver's error.
        noise = 1e-6 if study["optimize"] or study["calibrate"] else space.info.model["tolerance"]
        self.step = min(max(math.sqrt(noise), 1e-5), 1e-2)

    def coordinates(self, row: Row) -> np.ndarray:
        return np.array([r.coordinate(row[r.name]) for r in self.ranges])

    def row(self, x: np.ndarray, rest: Row) -> dict[str, Any]:
        """`rest`, with the parameters that `x` has moved."""
        moved = zip(self.ranges, x.tolist(), self.coordinates(rest).tolist(), strict=True)
        return {**rest, **{r.name: r.value(u) for r, u, was in moved if u != was}}


class Lost(Exception):
    """A local search is lost, as among points where the model gives no value."""


class Slopes:
    """Some results and their slopes, from one batch of solves at each point asked for."""

    def __init__(self, box: Box, rest: Row, results: Callable[[list[Row]], np.ndarray]) -> None:
        self._box, self._rest, self._results = box, rest, results
        self._last: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self.seen: list[tuple[Row, np.ndarray]] = []

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The results, NaN where there are none, and their slopes, a line for each result."""
        box = self._box
        x = np.clip(x, box.lower, box.upper)
        if not np.isfinite(x).all() or len(self.seen) >= MOST_TRIALS:
            raise Lost
        if self._last is None or not np.array_equal(self._last[0], x):
            steps = np.where(x + box.step > box.upper, -box.step, box.step)
            rows: list[Row] = [box.row(u, self._rest) for u in (x, *(x + np.diag(steps)))]
            found = self._results(rows).reshape(len(rows), -1)
            with np.errstate(invalid="ignore"):
                slopes = ((found[1:] - found[0]) / steps[:, None]).T
            self._last = x, found[0], np.where(np.isfinite(slopes), slopes, 0.0)
            self.seen.append((rows[0], found[0]))
        return self._last[1], self._last[2]
