"""Models that cost next to nothing, so that the framework is all that is timed."""

from __future__ import annotations

from collections.abc import Mapping
from math import sin
from typing import Any

import numpy as np

import sweep

WIDTH = 2000
_NOISE = np.random.default_rng(0).random(WIDTH)


def ishigami(x1: float, x2: float, x3: float) -> dict[str, float]:
    return {"y": sin(x1) + 7 * sin(x2) ** 2 + 0.1 * x3**4 * sin(x1)}


def ishigami_of_dict(p: Mapping[str, float]) -> dict[str, float]:
    return ishigami(p["x1"], p["x2"], p["x3"])


def paths(a: float, b: float) -> dict[str, Any]:
    return {"total": a + b, "path": a * _NOISE[:200] + b}


class Instant(sweep.Model):
    """Its path does not compress."""

    parameters = [sweep.Parameter("a", 0.0), sweep.Parameter("b", 0.0)]
    dimensions = [sweep.Dimension("step", length=WIDTH)]
    outputs = [sweep.Output("total"), sweep.Output("path", ["step"])]

    def solve(self, p: sweep.Point, start: Any) -> sweep.Solution:
        return sweep.Solution({"total": p.a + p.b, "path": (p.a + p.b) * _NOISE})


def square(points: int) -> dict[str, Any]:
    """A grid over `a` and `b` of `points` points, a multiple of 1,000."""
    return {
        "a": {"from": 1, "to": 2, "points": points // 1000},
        "b": {"from": 1, "to": 3, "points": 1000},
    }
