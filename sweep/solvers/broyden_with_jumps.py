"""Broyden's method for equations with small jumps.

Where a mass of agents switches between two discrete choices, an exact root may not exist and a
narrow difference says nothing about the slope. Unknowns are measured in wide difference steps,
and the best point is kept. For smooth equations, use `broyden`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep.errors import InvalidPoint, NotConverged

AIM = 1e-5
TOLERANCE = 1e-3
"""The largest residual accepted where a jump leaves no exact root."""
_PATIENCE = 6
_MOST_STEPS = 60
LONGEST_MOVE = 16.0

Equations = Callable[[np.ndarray], np.ndarray]


class Root(NamedTuple):
    x: np.ndarray
    jacobian: np.ndarray | None
    residual: float = np.inf


def find_root(
    equations: Equations, start: Root, what: str, weights: np.ndarray | None = None
) -> Root:
    """Solve `weights @ equations(x) = 0`. The Jacobian is that of `equations`, for any weights.

    Stop at `AIM`, or after six steps that each fail to cut the best residual by a tenth.
    `equations` raises `InvalidPoint` outside its domain, and the step is then halved. The
    Jacobian is rebuilt at the best point after three steps without progress.
    """
    x, jacobian = start.x, start.jacobian
    weights = np.eye(x.size) if weights is None else weights
    values = equations(x)
    best, best_values, residual = x, values, largest(weights @ values)
    built_at, stalled, obstacle = None, 0, ""
    for _ in range(_MOST_STEPS):
        if not residual > AIM or stalled >= _PATIENCE:
            break
        outdated = built_at is None or largest(best - built_at) > 1
        if jacobian is None or (stalled == _PATIENCE // 2 and outdated):
            x, values, built_at = best, best_values, best
            jacobian, stalled = _differences(equations, x, values), 0
        try:
            move = np.linalg.solve(weights @ jacobian, -weights @ values)
        except np.linalg.LinAlgError:
            break
        move *= min(1.0, LONGEST_MOVE / max(largest(move), 1e-300)) / (1 + stalled // 2)
        for _ in range(8):
            try:
                found = equations(x + move)
                break
            except InvalidPoint as error:
                move, obstacle = move / 2, f" {error}"
        else:
            break
        reached = largest(weights @ found)
        # A short move that fails has probably crossed a jump, and says nothing about the slope.
        if largest(move) >= 0.5 or reached < largest(weights @ values) / 2:
            jacobian = jacobian + np.outer(found - values - jacobian @ move, move) / (move @ move)
        x, values = x + move, found
        stalled = 0 if reached < 0.9 * residual else stalled + 1
        if reached < residual:
            best, best_values, residual = x, values, reached
    if not residual <= TOLERANCE:
        raise NotConverged(f"{what}: the residual stays at {residual:.2g}.{obstacle}", residual)
    return Root(best, jacobian, residual)


def largest(values: np.ndarray) -> float:
    return float(np.abs(values).max())


def _differences(equations: Equations, x: np.ndarray, values: np.ndarray) -> np.ndarray:
    columns = []
    for step in np.eye(x.size):
        try:
            columns.append(equations(x + step) - values)
        except InvalidPoint:
            columns.append(values - equations(x - step))
    return np.array(columns).T
