"""Walking out from the baseline along lines, to the first place where a verdict flips."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sweep.workflow.search.probe import Row

TOLERANCE = 1e-6
"""Of a flip's place, as a share of its ray."""
EDGE_TOLERANCE = 1e-3
"""The same for the place where the model stops solving."""
MOST_ROUNDS = 40

Judged = Mapping[str, tuple[np.ndarray, np.ndarray]]
"""For each claim, its truth and its margin at some rows."""


@dataclass
class Ray:
    """From the baseline at 0 to 1. With `steps`, only multiples of 1 / steps are points."""

    place: Callable[[float], Row]
    claims: Sequence[str]
    rungs: int
    steps: int | None = None
    seen: dict[float, dict[str, tuple[float, float]]] = field(default_factory=dict)

    def flip(self, claim: str) -> float | None:
        """The first place seen with the other verdict."""
        return self._first(claim, lambda truth: truth == 1 - self.seen[0][claim][0])

    def edge(self, claim: str) -> float | None:
        """The first place seen with no verdict, if it comes before any flip."""
        edge, flip = self._first(claim, math.isnan), self.flip(claim)
        return edge if edge is not None and (flip is None or edge < flip) else None

    def wanted(self) -> list[float]:
        """The places to solve next: the rungs, then ever closer to each claim's first flip."""
        places: list[float] = []
        if len(self.seen) == 1:
            places = np.linspace(0, 1, self.rungs + 1).tolist()
        for claim in self.claims:
            places += self._closer(claim, self.flip(claim), TOLERANCE)
            places += self._closer(claim, self.edge(claim), EDGE_TOLERANCE)
        if self.steps:
            places = [round(t * self.steps) / self.steps for t in places]
        return sorted(set(places) - set(self.seen))

    def _first(self, claim: str, test: Callable[[float], bool]) -> float | None:
        return next((t for t in sorted(self.seen) if test(self.seen[t][claim][0])), None)

    def _closer(self, claim: str, after: float | None, tolerance: float) -> list[float]:
        if not after:
            return []
        before = max(t for t in self.seen if t < after)
        width = after - before
        if width <= tolerance and not self.steps:
            return []
        a, b = self.seen[before][claim][1], self.seen[after][claim][1]
        if not (math.isfinite(a - b) and a != b):
            return [before + width * share for share in (0.25, 0.5, 0.75)]
        # The secant's root errs by about the square of the width, unless the margin jumps.
        root, error = before + width * a / (a - b), max(width**2, 0.4 * tolerance)
        return [t for t in (root - error, root + error, before + width / 2) if before < t < after]


def walk(rays: Sequence[Ray], judge: Callable[[list[Row]], Judged]) -> None:
    """Solve what all the rays want, a round at a time, until none wants more."""
    for _ in range(MOST_ROUNDS):
        asked = [(ray, t) for ray in rays for t in ray.wanted()]
        if not asked:
            return
        judged = judge([ray.place(t) for ray, t in asked])
        for at, (ray, t) in enumerate(asked):
            ray.seen[t] = {c: (float(judged[c][0][at]), float(judged[c][1][at])) for c in judged}
