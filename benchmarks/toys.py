"""Models that cost next to nothing, so that the framework is all that is timed."""

from __future__ import annotations

from collections.abc import Mapping
from math import sin
from typing import Any

import numpy as np

_NOISE = np.random.default_rng(0).random(200)


def ishigami(x1: float, x2: float, x3: float) -> dict[str, float]:
    return {"y": sin(x1) + 7 * sin(x2) ** 2 + 0.1 * x3**4 * sin(x1)}


def ishigami_of_dict(p: Mapping[str, float]) -> dict[str, float]:
    return ishigami(p["x1"], p["x2"], p["x3"])


def paths(a: float, b: float) -> dict[str, Any]:
    return {"total": a + b, "path": a * _NOISE + b}


def square(points: int) -> dict[str, Any]:
    """A grid over `a` and `b` of `points` points, a multiple of 1,000."""
    return {
        "a": {"from": 1, "to": 2, "points": points // 1000},
        "b": {"from": 1, "to": 3, "points": 1000},
    }
