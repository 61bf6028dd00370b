"""The first-order decision rule at each point, or the reason why there is none."""

from __future__ import annotations

import numpy as np

from sweep.errors import Indeterminate, PointFailure, Unstable
from sweep.solvers.perturbation import qz
from sweep.solvers.perturbation.doubling import rule_by_doubling
from sweep.solvers.perturbation.options import Options
from sweep.solvers.perturbation.pencil import Linear, Pencil, solve_regular
from sweep.solvers.perturbation.powers import Powers
from sweep.solvers.perturbation.rule import Hastened, Rule, drop_noise
from sweep.solvers.stacks import norms

_LONGEST_HORIZON = 5000
_SKEWED = 500.0
"""A larger transition loses digits when it is squared, unless it is triangular."""


def first_order(
    pencil: Pencil, linear: Linear, options: Options
) -> tuple[Rule, np.ndarray, dict[int, PointFailure]]:
    """The rule at the points that have one, which those are, and the others' failures."""
    states, criterion = len(pencil.states), options.qz_criterium
    matrix, others = rule_by_doubling(pencil, linear.matrices)
    drop_noise(matrix)
    motion = matrix[:, pencil.states]
    transition = motion[:, :, :states]
    hastened = Hastened.of(transition)
    # The rule factors the pencil: its roots are the transition's and the inverses of `others`'.
    stable = hastened.powers.limit[0]
    if criterion < 1 + 1e-9:
        stable = Powers(transition / criterion).contracts()
    proved = stable & Powers(others * criterion).contracts() & np.isfinite(norms(matrix))
    proved &= norms(transition) <= _SKEWED
    failures: dict[int, PointFailure] = {}
    if proved.all():
        rule = Rule(pencil, linear, matrix, motion, hastened, criterion)
        return rule, np.arange(len(matrix)), failures

    for point in np.flatnonzero(~proved).tolist():
        try:
            matrix[point] = _rule_by_qz(pencil, linear.matrices[point], options)
        except PointFailure as failure:
            failures[point] = failure.with_traceback(None)
    solved = np.delete(np.arange(len(matrix)), list(failures))
    matrix = matrix[solved]
    motion = matrix[:, pencil.states]
    basis = _straighten(matrix, motion)
    hastened = hastened.at(solved) if proved[solved].all() else Hastened.of(motion[:, :, :states])
    rule = Rule(pencil, linear.at(solved), matrix, motion, hastened, criterion, basis)
    return rule, solved, failures


def _straighten(matrix: np.ndarray, motion: np.ndarray) -> np.ndarray | None:
    """Rotate, in place, the states of the points that need it, and return the bases."""
    count, states, _ = motion.shape
    skewed = np.flatnonzero(norms(motion[:, :, :states]) > _SKEWED)
    if not len(skewed):
        return None
    from scipy.linalg import schur

    basis = np.tile(np.eye(states), (count, 1, 1))
    for point in skewed:
        motion[point, :, :states], basis[point] = schur(motion[point, :, :states])
        motion[point, :, states:] = basis[point].T @ motion[point, :, states:]
        matrix[point, :, :states] = matrix[point, :, :states] @ basis[point]
    return basis


def _rule_by_qz(pencil: Pencil, matrix: np.ndarray, options: Options) -> np.ndarray:
    try:
        rule = _rule_given(pencil, matrix, qz.expectations(pencil, matrix, options.qz_criterium))
    except (Indeterminate, Unstable):
        if options.determinacy or (picked := _rule_from_the_end(pencil, matrix)) is None:
            raise
        return picked
    if not np.isfinite(rule).all():
        raise Indeterminate(qz.SINGULAR)
    return rule


def _rule_from_the_end(pencil: Pencil, matrix: np.ndarray) -> np.ndarray | None:
    """The rule long before a date at which the forward variables are at rest, if it has a limit."""
    rule = np.zeros((pencil.size, len(pencil.states) + pencil.shocks))
    for _ in range(_LONGEST_HORIZON):
        later, rule = rule, _rule_given(pencil, matrix, rule[pencil.forward, : len(pencil.states)])
        size = np.linalg.norm(rule)
        if not size < 1e8:
            break
        if np.linalg.norm(rule - later) <= 1e-13 * size:
            return rule
    return None


def _rule_given(pencil: Pencil, matrix: np.ndarray, expected: np.ndarray) -> np.ndarray:
    rule = -solve_regular(
        pencil.closed(matrix[None], expected), matrix[None, :, pencil.given], qz.MOST_GAIN
    )
    drop_noise(rule)
    return np.asarray(rule[0])
