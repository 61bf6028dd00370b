"""Damped quasi-Newton steps on a transition's gaps, across their jumps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from sweep.errors import InvalidPoint
from sweep.solvers.broyden_with_jumps import LONGEST_MOVE, TOLERANCE, largest

from .equilibrium import Path
from .households import Totals
from .transition import Households, Transition

AIM = 2e-5
NEAR_ENOUGH = TOLERANCE / 5
"""Below this residual, a search that stalls is soon given up."""
_MOST_STEPS = 40
_SAME_PRICES = 0.1
"""Trials this close, in difference steps, lie on two sides of one jump."""


class Trial(NamedTuple):
    x: np.ndarray
    path: Path
    gaps: np.ndarray

    @classmethod
    def at(cls, transition: Transition, x: np.ndarray, households: Households) -> Trial:
        path = transition.path(x, households)
        return cls(x, path, transition.gaps(path))

    @property
    def residual(self) -> float:
        return largest(self.gaps)


class Descent:
    def __init__(self, transition: Transition, jacobian: np.ndarray) -> None:
        self._transition = transition
        self._by_year = np.arange(len(jacobian)).reshape(-1, transition.horizon).T.ravel()
        self._q, self._r = np.linalg.qr(jacobian[:, self._by_year])
        self.obstacle = ""
        """Why a step could last not be taken."""

    def run(self, first: Trial, households: Households, aim: float = AIM) -> Trial:
        """The best trial or mixture. Stop at `aim`, or once the best residual stops falling.

        A mass of households can move a year of work to the next year, so single years respond
        far more steeply than the Jacobian says. Each unknown has its own damping: halved when
        its move turns round without shrinking, and otherwise raised back towards 1.
        """
        trials, best, stalled = [first], first, 0
        damping, previous = np.ones(first.x.size), np.zeros(first.x.size)
        for _ in range(_MOST_STEPS):
            if best.residual <= aim or stalled >= (3 if best.residual < NEAR_ENOUGH else 8):
                break
            move = self._move(trials[-1].gaps, max(0.85 * aim, 0.05 * trials[-1].residual))
            turned = (move * previous < 0) & (abs(move) > 0.4 * abs(previous))
            damping, previous = np.where(turned, damping / 2, np.minimum(1.3 * damping, 1)), move
            try:
                step = damping * move * min(1, LONGEST_MOVE / largest(move))
                trials.append(Trial.at(self._transition, trials[-1].x + step, households))
            except InvalidPoint as error:
                damping, self.obstacle, stalled = damping / 3, f" {error}", stalled + 1
            else:
                found = min(trials[-1], self._split(trials), key=lambda t: t.residual)
                stalled = 0 if found.residual < 0.8 * best.residual else stalled + 1
                best = min(best, found, key=lambda t: t.residual)
        return best

    def _move(self, gaps: np.ndarray, enough: float) -> np.ndarray:
        """The least-squares step in the fewest early years that leaves gaps within `enough`.

        Cohorts that are born later need not be solved again.
        """
        along, unknowns = self._q.T @ gaps, gaps.size // self._transition.horizon
        left = gaps[:, None] - np.cumsum(self._q * along, axis=1)[:, unknowns - 1 :: unknowns]
        years = 1 + np.argmax(np.append(np.abs(left[:, :-1]).max(axis=0) <= enough, True))
        early, move = slice(unknowns * years), np.zeros(gaps.size)
        move[self._by_year[early]] = solve_triangular(self._r[early, early], -along[early])
        return move

    def _split(self, trials: list[Trial]) -> Trial:
        """The best mixture of the last trial and those with almost the same prices.

        At a jump, a mass of households is indifferent between two plans, and markets clear only
        if it splits between them. The trials on either side show each plan's totals.
        """
        last = trials[-1]
        near = [trial for trial in trials if largest(trial.x - last.x) <= _SAME_PRICES]
        if len(near) == 1:
            return last
        gaps = np.array([trial.gaps for trial in near]).T
        # Scaling the weights to sum to 1 gives the shortest point of the gaps' convex hull.
        system = np.vstack([gaps / largest(gaps), np.ones(len(near))])
        weights = nnls(system, np.append(np.zeros(len(gaps)), 1))[0]
        # Averaging the differences keeps the years that no step touched to the last bit.
        x = last.x + np.average([trial.x - last.x for trial in near], axis=0, weights=weights)
        totals = Totals(*np.average([trial.path.totals for trial in near], axis=0, weights=weights))
        return Trial.at(self._transition, x, lambda _: totals)
