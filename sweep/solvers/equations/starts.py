"""Warm starts that extrapolate along a line of earlier solutions."""

from __future__ import annotations

from itertools import compress, count
from operator import ne
from typing import Any, NamedTuple

import numpy as np

from sweep.solvers.equations.primitives import add_scaled

MOST_POINTS = 6
MOST_AMPLIFICATION = 70.0
"""The limit on the sum of absolute weights, which multiplies the solutions' own errors."""


class Solved(NamedTuple):
    values: tuple[Any, ...]
    """Every parameter's value."""
    deviation: np.ndarray
    """The path less its baseline, which is usually the steady state."""


Trail = tuple[Solved, ...]
"""Solutions whose parameters lie on one straight line, the latest first."""


def extrapolate(trail: Trail, values: tuple[Any, ...], guess: np.ndarray) -> Trail:
    """Add the deviation predicted at `values` to `guess`; return the part of `trail` in line.

    The prediction is the Lagrange polynomial through as many points as is safe, which is the
    latest point alone if the others are not in line with `values`.
    """
    positions = _positions(trail, values)
    weights = _weights(positions)
    while sum(map(abs, weights)) > MOST_AMPLIFICATION:
        weights = _weights(positions[: len(weights) - 1])
    for weight, solved in zip(weights, trail, strict=False):
        add_scaled(guess, weight, solved.deviation)
    return trail[: min(len(positions), MOST_POINTS - 1)]


def _positions(trail: Trail, values: tuple[Any, ...]) -> list[float]:
    """Where the trail's points lie on the line from `values` (0) through its latest point (1)."""
    latest = trail[0].values
    moved = list(compress(count(), map(ne, values, latest)))
    positions = [1.0]
    if not moved:
        return positions
    for solved in trail[1:]:
        others = list(solved.values)
        along = []
        for k in moved:
            if not type(others[k]) is type(values[k]) is type(latest[k]) is float:
                return positions
            along.append((others[k] - values[k]) / (latest[k] - values[k]))
            others[k] = values[k]
        if tuple(others) != values or not max(along) - min(along) <= 1e-9 or along[0] in positions:
            break
        positions.append(along[0])
    return positions


def _weights(positions: list[float]) -> list[float]:
    weights = []
    for own in positions:
        weight = 1.0
        for other in positions:
            if other != own:
                weight *= other / (other - own)
        weights.append(weight)
    return weights
