"""Broyden's method within bounds, for a few equations that are costly to evaluate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Equations = Callable[[np.ndarray], np.ndarray]

_SMALLEST_RADIUS = 1e-12
_SLOW_STEPS = 8


@dataclass(frozen=True, kw_only=True)
class Root:
    """Where `broyden` stopped. Pass `x` and `jacobian` to the solve of a nearby system."""

    x: np.ndarray
    values: np.ndarray
    jacobian: np.ndarray | None
    converged: bool
    evaluations: int


def broyden(
    equations: Equations,
    guess: np.ndarray,
    *,
    tolerance: float,
    aim: float | None = None,
    jacobian: np.ndarray | None = None,
    lower: np.ndarray | None = None,
    upper: np.ndarray | None = None,
    scale: np.ndarray | None = None,
    difference: float = 1e-7,
    max_steps: int = 200,
) -> Root:
    """Solve `equations(x) = 0` for `lower <= x <= upper`, never evaluating outside the bounds.

    `equations` returns NaN where it is not defined, and the step is then shortened. Each step
    minimises the linearised equations within the bounds and a trust region. The Jacobian gets
    Broyden's (1965) update, and is rebuilt by differences of `difference * scale` when a step
    disappoints. `scale` is each unknown's typical size.

    It has converged when no equation exceeds `tolerance` in absolute value. It then goes on
    towards `aim` for as long as each step halves the error. It gives up when a fresh Jacobian
    offers no descent, or after eight steps in a row that each gain under 0.1%.
    """
    lower = np.full(len(guess), -np.inf) if lower is None else lower
    upper = np.full(len(guess), np.inf) if upper is None else upper
    x = np.clip(np.asarray(guess, dtype=float), lower, upper)
    typical = np.where(x == 0, 1.0, np.abs(x)) if scale is None else scale
    aim = tolerance if aim is None else min(aim, tolerance)
    evaluations = 0

    def evaluate(at: np.ndarray) -> np.ndarray:
        nonlocal evaluations
        evaluations += 1
        return np.asarray(equations(at), dtype=float)

    values = evaluate(x)
    radius, fresh, slow = 1.0, False, 0
    for _ in range(max_steps):
        error = _largest(values)
        if error <= aim or math.isinf(error) or slow >= _SLOW_STEPS:
            break
        size = np.maximum(np.abs(x), typical)
        if jacobian is None:
            jacobian = differences(evaluate, x, values, difference * size, lower, upper)
            fresh = True
        low, high = np.maximum((lower - x) / size, -radius), np.minimum((upper - x) / size, radius)
        move = _best_move(jacobian * size, values, low, high)
        trial = np.clip(x + move * size, lower, upper)
        norm = math.hypot(*values)
        promised = norm - math.hypot(*(values + jacobian @ (trial - x)))
        if promised <= 1e-12 * norm or radius < _SMALLEST_RADIUS:
            if fresh or error <= tolerance:
                break
            jacobian, radius = None, max(radius, 1e-3)
            continue

        found = evaluate(trial)
        gained = norm - math.hypot(*found) if np.isfinite(found).all() else -math.inf
        if error <= tolerance and not _largest(found) < error / 2:
            break
        if gained > 0:
            surprise = found - values - jacobian @ (trial - x)
            jacobian = jacobian + np.outer(surprise, move / size) / (move @ move)
            x, values = trial, found
            slow = slow + 1 if gained < 1e-3 * norm else 0
        if gained > 0.5 * promised:
            radius = max(radius, 2 * _largest(move))
        elif gained < 0.1 * promised:
            if fresh or math.isinf(gained):
                radius = _largest(move) / 4
            if not fresh and _largest(values) > tolerance:
                jacobian = None
        fresh = fresh and gained <= 0
    converged = _largest(values) <= tolerance
    return Root(x=x, values=values, jacobian=jacobian, converged=converged, evaluations=evaluations)


def _largest(values: np.ndarray) -> float:
    largest = float(np.abs(values).max())
    return math.inf if math.isnan(largest) else largest


def differences(
    evaluate: Equations,
    x: np.ndarray,
    values: np.ndarray,
    steps: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> np.ndarray:
    """Forward differences, or backward ones at a bound or a failure. Zero where neither works."""
    jacobian = np.zeros((len(values), len(x)))
    for i, step in enumerate(np.minimum(steps, (upper - lower) / 4)):
        for moved in (x[i] + step, x[i] - step):
            if moved == x[i] or not lower[i] <= moved <= upper[i]:
                continue
            trial = x.copy()
            trial[i] = moved
            slope = (evaluate(trial) - values) / (moved - x[i])
            if np.isfinite(slope).all():
                jacobian[:, i] = slope
                break
    return jacobian


def _best_move(
    jacobian: np.ndarray, values: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The move in the box `low..high` that brings the linearised equations closest to zero."""
    move = np.linalg.lstsq(jacobian, -values, rcond=None)[0]
    if len(move) == 1 or ((low <= move) & (move <= high)).all():
        return np.clip(move, low, high)
    from scipy.optimize import lsq_linear

    free = low < high
    move = np.zeros(len(move))
    if free.any():
        norm = math.hypot(*values)
        box = (low[free], high[free])
        move[free] = lsq_linear(jacobian[:, free] / norm, -values / norm, box, method="bvls").x
    return move
