"""The decision rule by structure-preserving doubling, at many points together.

Let u be what the expected forward variables have beyond a fixed guess, `shift` times the states x.
One solve removes all other unknowns, and leaves a link between the two ends of a stretch of time:

    x(end) = E x(start) + Y u(end),        u(start) = X x(start) + F u(end).

Each step joins two such stretches. X tends to the solution that has the smallest roots.
"""

from __future__ import annotations

import numpy as np

from sweep.solvers.perturbation.pencil import Pencil, generic, solve_regular
from sweep.solvers.stacks import inverse, norms

_MOST_STEPS = 26
_LARGEST = 1e6
"""A larger solution, in balanced units, may be a failure of the rank condition."""


def rule_by_doubling(pencil: Pencil, matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rule, NaN where it is not accurate, and a matrix with the inverses of the other roots."""
    states = len(pencil.states)
    # With a guess of zero, the first solve is singular in many sound models.
    shift = generic(len(pencil.forward), states)
    rule, others = _attempt(pencil, matrices, shift)
    again = np.flatnonzero(~_is_accurate(pencil, matrices, rule))
    if len(again):
        # From a guess that is nearly right, no step meets a matrix that is nearly singular.
        found = rule[again][:, pencil.forward, :states]
        shift = np.where(norms(found)[:, None, None] < _LARGEST, found, -shift)
        rule[again], others[again] = _attempt(pencil, matrices[again], shift)
        rule[again[~_is_accurate(pencil, matrices[again], rule[again])]] = np.nan
    return rule, others


def _attempt(
    pencil: Pencil, matrices: np.ndarray, shift: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    states, given = len(pencil.states), len(pencil.states) + pencil.shocks
    reduced = -solve_regular(
        pencil.closed(matrices, shift), matrices[:, :, pencil.size :], _LARGEST
    )
    past, future = reduced[:, pencil.states], reduced[:, pencil.forward]
    future[:, :, :states] -= shift
    ends = np.r_[:states, given : reduced.shape[2]]
    solution = _limit(past[:, :, ends], future[:, :, ends])

    product = solution @ past
    feedback = inverse(np.eye(len(pencil.forward)) - product[:, :, given:])
    feedback[~(norms(feedback) < _LARGEST)] = np.nan
    rule = reduced[:, :, :given] + reduced[:, :, given:] @ (feedback @ product[:, :, :given])
    return rule, feedback @ future[:, :, given:]


def _is_accurate(pencil: Pencil, matrices: np.ndarray, rule: np.ndarray) -> np.ndarray:
    """Whether the rule meets the original equations to near rounding."""
    expected = rule[:, pencil.forward, : len(pencil.states)] @ rule[:, pencil.states]
    misses = matrices[:, :, pencil.current] @ rule
    misses += matrices[:, :, pencil.given]
    misses += matrices[:, :, pencil.led] @ expected
    size = norms(rule)
    return (norms(misses) <= 1e-12 * size) & (size < _LARGEST)


def _limit(past: np.ndarray, future: np.ndarray) -> np.ndarray:
    """X in the limit, or NaN, from `past = [E Y]` and `future = [X F]`."""
    count, forward, states = len(past), future.shape[1], past.shape[1]
    if not forward or not states:
        return np.zeros((count, forward, states))
    limit, going = np.full((count, forward, states), np.nan), np.arange(count)
    e, y, x, f = (
        np.ascontiguousarray(part[:, :, half])
        for part in (past, future)
        for half in (slice(states), slice(states, None))
    )
    identity = np.eye(forward)
    for _ in range(_MOST_STEPS):
        middle = inverse(identity - x @ y)
        from_start, from_end = middle @ (x @ e), middle @ f
        x += f @ from_start
        f = f @ from_end
        carried = e @ y
        y += carried @ from_end
        e = e @ e
        e += carried @ from_start
        left = norms(e) * norms(f)
        done = ~(left > 1e-15)
        if done.any():
            limit[going[done]] = x[done]
            going, e, y, x, f = (part[~done] for part in (going, e, y, x, f))
            if not len(going):
                break
    return limit
