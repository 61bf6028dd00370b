"""The first-order decision rule at each point, or the reason why there is none."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.errors import Indeterminate, PointFailure, Unstable
from sweep.solvers.perturbation import qz
from sweep.solvers.perturbation.doubling import rule_by_doubling
from sweep.solvers.perturbation.options import CRITERION, Options
from sweep.solvers.perturbation.pencil import Linear, Pencil
from sweep.solvers.perturbation.powers import Powers
from sweep.solvers.stacks import largest, norms, solve

_LONGEST_HORIZON = 5000
_SKEWED = 500.0
"""A larger transition loses digits when it is squared, unless it is triangular."""
_NOISE = 1e-13
_LOADING = 1e-9
"""A smaller loading on a unit root, in balanced units, is rounding error."""


@dataclass
class Rule:
    """`y = matrix (z(-1), e)` and `z = motion (z(-1), e)`, at points that all have a solution.

    The units are balanced. The states are z, or `basis z` if there is a basis.
    """

    pencil: Pencil
    linear: Linear
    matrix: np.ndarray
    motion: np.ndarray
    powers: Powers
    """Those of the states' transition."""
    criterion: float
    basis: np.ndarray | None = None

    @property
    def kicks(self) -> np.ndarray:
        """The shocks' impact on z."""
        return self.motion[:, :, len(self.pencil.states) :]

    def on_states(self, rows: np.ndarray) -> np.ndarray:
        return self.matrix[:, rows, : len(self.pencil.states)]

    def on_shocks(self, rows: np.ndarray) -> np.ndarray:
        return self.matrix[:, rows, len(self.pencil.states) :]

    @cached_property
    def lasting(self) -> np.ndarray | None:
        """A projection on the states' directions that never fade. None if no point has any."""
        settled, limit = self.powers.limit
        if self.criterion > 1 + 1e-5:
            settled = np.zeros_like(settled)
        limit = limit.copy()
        for point in np.flatnonzero(~settled):
            limit[point] = _unit_projection(self.powers[0][point], self.criterion)
        return limit if limit.any() else None

    @cached_property
    def fading(self) -> Powers:
        """The powers of the transition without its unit roots."""
        return self.powers if self.lasting is None else Powers(self.faded(self.powers[0]))

    def faded(self, columns: np.ndarray) -> np.ndarray:
        """Vectors of states, without their lasting part."""
        return columns if self.lasting is None else columns - self.lasting @ columns

    def has_unit_root(self, rows: np.ndarray) -> np.ndarray:
        if self.lasting is None:
            return np.zeros((len(self.matrix), len(rows)), bool)
        loadings = self.on_states(rows)
        size = np.maximum(np.abs(loadings).max(axis=2), 1.0) * largest(self.lasting)[:, None]
        return np.abs(loadings @ self.lasting).max(axis=2) > _LOADING * size


def first_order(
    pencil: Pencil, linear: Linear, options: Options
) -> tuple[Rule, np.ndarray, dict[int, PointFailure]]:
    """The rule at the points that have one, which those are, and the others' failures."""
    states, criterion = len(pencil.states), options.qz_criterium
    matrix, others = rule_by_doubling(pencil, linear.matrices)
    _drop_noise(matrix)
    motion = matrix[:, pencil.states]
    powers = Powers(motion[:, :, :states])
    # The rule factors the pencil: its roots are the transition's and the inverses of `others`'.
    stable = powers.limit[0] if criterion >= 1 + 1e-9 else Powers(powers[0] / criterion).contracts()
    proved = stable & Powers(others * criterion).contracts() & np.isfinite(norms(matrix))
    proved &= norms(powers[0]) <= _SKEWED
    failures: dict[int, PointFailure] = {}
    if proved.all():
        rule = Rule(pencil, linear, matrix, motion, powers, criterion)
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
    powers = powers.at(solved) if proved[solved].all() else Powers(motion[:, :, :states])
    rule = Rule(pencil, linear.at(solved), matrix, motion, powers, criterion, basis)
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
        raise Indeterminate("The rank condition fails: the current variables are not determined.")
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
    rule = -solve(pencil.closed(matrix[None], expected), matrix[None, :, pencil.given])
    _drop_noise(rule)
    return np.asarray(rule[0])


def _drop_noise(rule: np.ndarray) -> None:
    """Make exact the zeros of a rule, so that what a shock cannot reach does not seem to move."""
    sizes = np.abs(rule)
    rule *= sizes > _NOISE * sizes.max(axis=1, keepdims=True)


def _unit_projection(transition: np.ndarray, criterion: float) -> np.ndarray:
    from scipy.linalg import schur

    least = 2 - max(criterion, CRITERION)
    _, vectors, count = schur(transition, sort=lambda re, im: np.hypot(re, im) > least)
    return np.asarray(vectors[:, :count] @ vectors[:, :count].T)
