"""Damped Newton steps for a steady state, at many points together.

No decision depends on units. An equation is judged against the size of its terms. A variable is
judged against its *reach*: how far it would move if every term were wrong by its whole size.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sweep.solvers.stacks import inverse, largest, times
from sweep.solvers.steady.static import Static, relative

TOLERANCE = 1e-11
"""The largest residual accepted, as a share of its equation's terms."""
ROUNDING = 4e-15
_SINGULAR = 1e-12


class Outcome(NamedTuple):
    state: np.ndarray
    solved: np.ndarray
    steps: np.ndarray
    free: np.ndarray
    """An unknown that the equations leave free at the last step, or -1."""


def newton(static: Static, start: np.ndarray, patient: bool = False) -> Outcome:
    """Solve from each row of `start`. Unless `patient`, give up where steps must be cut short."""
    state, count = start.copy(), len(start)
    steps, free = np.zeros(count, int), np.full(count, -1)
    residuals, sizes = static.residuals(state)
    misses = largest(relative(residuals, sizes))
    solved, doubtful = misses <= ROUNDING, np.zeros(count, bool)
    going = np.flatnonzero(~solved & (misses < np.inf))
    for _ in range(100 if patient else 25):
        if not len(going):
            break
        inverses, free[going] = _inverses(static, static.slopes(state[going]))
        step, reach = times(inverses, residuals[going]), times(np.abs(inverses), sizes[going])
        before = misses[going]
        near = before <= TOLERANCE
        moved = _advance(static, state[going], step, reach, inverses, near, 20 if patient else 5)
        trial, reached, terms, taken = moved
        after = largest(relative(reached, terms))
        taken &= ~near | (after < before)
        at = going[taken]
        state[at], residuals[at], sizes[at] = trial[taken], reached[taken], terms[taken]
        misses[at], steps[at] = after[taken], steps[at] + 1

        move, values = np.abs(step), np.abs(trial[:, static.places])
        settled = near & (move <= 1e-9 * values + 30 * ROUNDING * reach).all(axis=1)
        solved[going] = settled | (misses[going] <= ROUNDING)
        doubtful[going] = _unresolved(state[going][:, static.places], reach).any(axis=1)
        going = going[taken & ~solved[going]]
    for point in np.flatnonzero(solved & doubtful):
        solved[point] = not is_spurious(static, state[[point]])
    return Outcome(state, solved, steps, free)


def is_spurious(static: Static, state: np.ndarray) -> bool:
    """Whether the one point of `state` is a root only by rounding, as x = 1e17 of 1 + 1/x = 1.

    If the equations cannot tell an unknown from zero, then zero must solve them too.
    """
    inverses = _inverses(static, static.slopes(state))[0]
    reach = times(np.abs(inverses), static.residuals(state)[1])
    values, zeroed = state[:, static.places], state.copy()
    zeroed[:, static.places] = np.where(_unresolved(values, reach), 0.0, values)
    return bool(relative(*static.residuals(zeroed)).max() > 1e-6)


def _unresolved(values: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return (values != 0) & (np.abs(values) < TOLERANCE * reach)


def _advance(
    static: Static,
    state: np.ndarray,
    step: np.ndarray,
    reach: np.ndarray,
    inverses: np.ndarray,
    near: np.ndarray,
    halvings: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Halve each step until the next would be shorter (Deuflhard's natural monotonicity test).

    It returns the new states, their residuals and sizes, and whether a step was found.
    """
    origin, trial = state[:, static.places], state.copy()
    weights = np.where(reach > 0, 1 / reach, 0.0)
    length = np.linalg.norm(step * weights, axis=1)
    residuals, sizes = np.full((2, *step.shape), np.nan)
    taken = np.zeros(len(state), bool)
    at = np.flatnonzero(length > 0)
    for share in 0.5 ** np.arange(halvings + 1):
        if not len(at):
            break
        values = origin[at] - share * step[at]
        # Rounding error is not small against the terms of x = rho * x, so it must become zero.
        values[np.abs(values) < share * ROUNDING * reach[at]] = 0.0
        trial[at[:, None], static.places] = values
        residuals[at], sizes[at] = static.residuals(trial[at])
        following = np.linalg.norm(times(inverses[at], residuals[at]) * weights[at], axis=1)
        taken[at] = near[at] | (following <= (1 - share / 4) * length[at])
        at = at[~taken[at]]
    return trial, residuals, sizes, taken


def _inverses(static: Static, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobians' inverses. A singular one gets that which gives the shortest step."""
    rows, columns, _ = static.entries
    row_scale, column_scale = static.balance(slopes)
    slopes = slopes * row_scale[:, rows] * column_scale[:, columns]
    matrices = static.matrices(slopes)
    inverses, free = inverse(matrices), np.full(len(slopes), -1)
    # The relative change in the determinant if every slope, at every date, moved by its own size.
    condition = np.abs(inverses[:, columns, rows] * slopes).sum(axis=1)
    singular = ~(condition < 1 / _SINGULAR) & np.isfinite(slopes).all(axis=1)
    if singular.any():
        left, values, right = np.linalg.svd(matrices[singular])
        kept = values > 10 * _SINGULAR
        shrunk = np.where(kept, 1 / values, 0.0)[:, :, None] * left.mT
        inverses[singular] = right.mT @ shrunk
        free[singular] = np.where(kept[:, -1], -1, np.abs(right[:, -1]).argmax(axis=1))
    inverses *= column_scale[:, :, None]
    inverses *= row_scale[:, None, :]
    return inverses, free


def is_singular(static: Static, state: np.ndarray) -> bool:
    """Whether the equations leave an unknown free at the one point of `state`."""
    return free_unknown(static, state) >= 0


def free_unknown(static: Static, state: np.ndarray) -> int:
    """That unknown, or -1."""
    return int(_inverses(static, static.slopes(state))[1][0])
