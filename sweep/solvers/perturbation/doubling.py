"""The decision rule by structure-preserving doubling, at many points together.

Let u be what the expected forward variables have beyond a fixed guess, `shift` times the states x.
One solve removes all other unknowns, and leaves a link between the two ends of a stretch of time:

    x(end) = E x(start) + Y u(end),        u(start) = X x(start) + F u(end).

Each step joins two such stretches. X tends to the solution that has the smallest roots. Nothing
feeds back on a driving process, so its states stay out of the steps, and their part of X is a sum.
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
    driven, driving = np.flatnonzero(~pencil.driving), np.flatnonzero(pencil.driving)
    past, process = (reduced.take(pencil.states[part], axis=1) for part in (driven, driving))
    future = reduced.take(pencil.forward, axis=1)
    future[:, :, :states] -= shift
    y, f = past[:, :, given:], future[:, :, given:]
    solution = _limit(past.take(driven, axis=2), y.copy(), future.take(driven, axis=2), f.copy())

    product = solution @ past
    feedback = inverse(np.eye(len(pencil.forward)) - product[:, :, given:])
    feedback[~(norms(feedback) < _LARGEST)] = np.nan
    discount = f @ feedback
    first = future.take(driving, axis=2) + discount @ product.take(driving, axis=2)
    product += _discounted_sum(discount, first, process.take(driving, axis=2)) @ process
    rule = reduced[:, :, given:] @ (feedback @ product[:, :, :given])
    rule += reduced[:, :, :given]
    return rule, discount


def _is_accurate(pencil: Pencil, matrices: np.ndarray, rule: np.ndarray) -> np.ndarray:
    """Whether the rule meets the original equations to near rounding."""
    expected = rule[:, pencil.forward, : len(pencil.states)] @ rule[:, pencil.states]
    misses = matrices[:, :, pencil.current] @ rule
    misses += matrices[:, :, pencil.given]
    misses += matrices[:, :, pencil.led] @ expected
    size = norms(rule)
    return (norms(misses) <= 1e-12 * size) & (size < _LARGEST)


def _discounted_sum(discount: np.ndarray, first: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """The sum over j of `discount^j first motion^j`. It is wrong where there is none."""
    for _ in range(_MOST_STEPS if first.size else 0):
        first += discount @ first @ motion
        left = norms(discount) * norms(motion)
        if not ((left > 3e-8) & (left < np.inf)).any():
            break
        discount, motion = discount @ discount, motion @ motion
    return first


def _limit(e: np.ndarray, y: np.ndarray, x: np.ndarray, f: np.ndarray) -> np.ndarray:
    """X in the limit, or NaN. It overwrites its arguments."""
    count, forward, states = x.shape
    if not forward or not states:
        return x
    limit, going = np.full(x.shape, np.nan), np.arange(count)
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
        done = ~(left > 1e-10)
        if done.any():
            # The next step is so small that it needs no new inverse.
            limit[going[done]] = x[done] + f[done] @ middle[done] @ (x[done] @ e[done])
            going, e, y, x, f = (part[~done] for part in (going, e, y, x, f))
            if not len(going):
                break
    return limit
