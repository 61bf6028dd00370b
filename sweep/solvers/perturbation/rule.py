"""A first-order decision rule, and how its states split into a fading and a lasting part."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.solvers.perturbation.options import CRITERION
from sweep.solvers.perturbation.pencil import Linear, Pencil
from sweep.solvers.perturbation.powers import Powers
from sweep.solvers.stacks import inverse, largest

_NOISE = 1e-13
_LOADING = 1e-9
"""A smaller loading on a unit root, in balanced units, is rounding error."""
_POLE = 0.85


def drop_noise(matrices: np.ndarray) -> np.ndarray:
    """Make zeros exact, in place, so that what a shock cannot reach does not seem to move."""
    sizes = np.abs(matrices)
    matrices *= sizes > _NOISE * sizes.max(axis=1, keepdims=True, initial=0.0)
    return matrices


@dataclass
class Hastened:
    """A process with the same variances as `z = T z(-1) + B e`, which forgets much sooner.

    Its transition is `(T - a) / (1 - a T)`, and its impact `entry B`. That map keeps the unit
    circle and the root 1 in place, and moves a root near 1 twelve times as far from it.
    """

    powers: Powers
    entry: np.ndarray

    @classmethod
    def of(cls, transition: np.ndarray) -> Hastened:
        identity = np.eye(transition.shape[1])
        resolvent = drop_noise(inverse(identity - _POLE * transition))
        powers = Powers((1 / _POLE - _POLE) * resolvent - identity / _POLE)
        return cls(powers, (1 - _POLE**2) ** 0.5 * resolvent)

    def at(self, points: np.ndarray) -> Hastened:
        return Hastened(self.powers.at(points), self.entry[points])


@dataclass
class Rule:
    """`y = matrix (z(-1), e)` and `z = motion (z(-1), e)`, at points that all have a solution.

    The units are balanced. The states are z, or `basis z` if there is a basis.
    """

    pencil: Pencil
    linear: Linear
    matrix: np.ndarray
    motion: np.ndarray
    hastened: Hastened
    criterion: float
    basis: np.ndarray | None = None

    @cached_property
    def powers(self) -> Powers:
        """Those of the states' transition."""
        return Powers(self.motion[:, :, : len(self.pencil.states)])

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
        settled, limit = self.hastened.powers.limit
        if self.criterion > CRITERION + 1e-9:
            settled = np.zeros_like(settled)
        limit = limit.copy()
        for point in np.flatnonzero(~settled):
            limit[point] = _unit_projection(self.powers[0][point], self.criterion)
        return limit if limit.any() else None

    @cached_property
    def fading(self) -> Powers:
        """The powers of the transition without its unit roots."""
        return self.powers if self.lasting is None else Powers(self.faded(self.powers[0]))

    @cached_property
    def stationary(self) -> Hastened:
        """The hastened process without its unit roots."""
        if self.lasting is None:
            return self.hastened
        return Hastened(
            Powers(self.faded(self.hastened.powers[0])), self.faded(self.hastened.entry)
        )

    def faded(self, columns: np.ndarray) -> np.ndarray:
        """Vectors of states, without their lasting part."""
        return columns if self.lasting is None else columns - self.lasting @ columns

    def has_unit_root(self, rows: np.ndarray) -> np.ndarray:
        if self.lasting is None:
            return np.zeros((len(self.matrix), len(rows)), bool)
        loadings = self.on_states(rows)
        size = np.maximum(np.abs(loadings).max(axis=2), 1.0) * largest(self.lasting)[:, None]
        return np.abs(loadings @ self.lasting).max(axis=2) > _LOADING * size


def _unit_projection(transition: np.ndarray, criterion: float) -> np.ndarray:
    from scipy.linalg import schur

    least = 2 - max(criterion, CRITERION)
    _, vectors, count = schur(transition, sort=lambda re, im: np.hypot(re, im) > least)
    return np.asarray(vectors[:, :count] @ vectors[:, :count].T)
