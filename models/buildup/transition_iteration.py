"""Solving one transition with few evaluations of the whole path.

An evaluation solves every cohort and costs 150 household passes, and the households' Jacobian
costs nearly three evaluations. So the Jacobian is an earlier point's, and the search runs on a
stand-in: linear households, but for the few groups that are seen to jump, which are solved. What
it finds is then evaluated in full, and only such a trial is ever accepted.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from sweep.errors import InvalidPoint, NotConverged
from sweep.solvers.broyden_with_jumps import TOLERANCE

from .cohorts import Group
from .descent import AIM, NEAR_ENOUGH, Descent, Trial
from .equilibrium import Path
from .fake_news import LinearHouseholds, fake_news
from .households import Terms, Totals
from .transition import Transition

_MOST_ROUNDS = 10
_MOST_JUMPING = 16
_ORDINARY_RANK = 40
"""The group whose labour moves this far down the ranking shows what a move without a jump is."""

News = Mapping[str, np.ndarray]


class Start(NamedTuple):
    """What a solved transition hands to the next of its kind."""

    x: np.ndarray
    news: News
    """The households' Jacobian, which may have been built many points ago."""
    defect: np.ndarray
    """By year and total, what the linear households missed."""
    residual: float


class Iteration:
    """The solve of one transition. `steps` counts evaluations, also if it fails."""

    def __init__(self, transition: Transition, what: str) -> None:
        self._transition, self._what = transition, what
        self._jumping: list[Group] = []
        self.steps = 0

    def solve(self, start: Start | None, news: News) -> tuple[Path, Start]:
        """`news` is what is known of the households' Jacobian, by input."""
        transition = self._transition
        size = len(transition.plan.unknowns) * transition.horizon
        if transition.final is transition.initial:
            flat = self._evaluated(np.zeros(size))
            if flat.residual <= AIM:
                return flat.path, Start(flat.x, news, np.zeros(()), flat.residual)
        self._linearise(news)
        best = self._rounds(self._predicted(start or Start(np.zeros(size), {}, np.zeros(()), 0)))
        if best.residual > NEAR_ENOUGH:
            if news:
                self._linearise({})
            plain = self._descent.run(self._evaluated(best.x), self._everyone)
            best = min(best, plain, key=lambda trial: trial.residual)
        if not best.residual <= TOLERANCE:
            raise NotConverged(
                f"No {self._what} was found: the residual stays at {best.residual:.2g}."
                f"{self._descent.obstacle}",
                best.residual,
            )
        defect = self._beyond_linear(best) - self._linear.legacy(transition.initial)
        return best.path, Start(best.x, self._news, defect, best.residual)

    def _linearise(self, known: News) -> None:
        transition, final = self._transition, self._transition.final
        known = {**known, **fake_news(final, tuple(n for n in transition.inputs if n not in known))}
        self._news = {name: known[name] for name in transition.inputs}
        self._linear = LinearHouseholds(final, self._news, transition.horizon)
        self._descent = Descent(transition, transition.jacobian(self._linear.totals))

    def _everyone(self, terms: Terms) -> Totals:
        self.steps += 1
        return self._transition.cohorts.totals(terms)

    def _evaluated(self, x: np.ndarray) -> Trial:
        return Trial.at(self._transition, x, self._everyone)

    def _beyond_linear(self, trial: Trial) -> np.ndarray:
        return np.subtract(trial.path.totals, self._linear.totals(trial.path.terms)).T

    def _predicted(self, start: Start) -> Trial:
        """The first trial: where markets would clear if the linear households erred as before."""
        offset = self._linear.legacy(self._transition.initial) + start.defect
        linear = partial(self._linear.totals, offset=offset)
        try:
            first = Trial.at(self._transition, start.x, linear)
            return self._evaluated(self._descent.run(first, linear, AIM / 10).x)
        except InvalidPoint:
            return self._evaluated(start.x)

    def _rounds(self, last: Trial) -> Trial:
        best, stalled = last, 0
        for _ in range(_MOST_ROUNDS):
            if best.residual <= AIM or stalled >= (2 if best.residual < NEAR_ENOUGH else 3):
                break
            try:
                last, mixed = self._round(last)
            except InvalidPoint:
                break
            reached = min(last, mixed, key=lambda trial: trial.residual)
            stalled = 0 if reached.residual < 0.8 * best.residual else stalled + 1
            best = min(best, reached, key=lambda trial: trial.residual)
        return best

    def _round(self, last: Trial) -> tuple[Trial, Trial]:
        """Search on the stand-in from the last evaluation, and evaluate what it finds.

        The second trial is the first with the jumping groups split between their plans.
        """
        cohorts, offset = self._transition.cohorts, self._beyond_linear(last)

        def stand_in(terms: Terms) -> Totals:
            return self._linear.totals(terms, offset + cohorts.change(self._jumping, terms))

        found = self._descent.run(last, stand_in, 0.9 * AIM)
        split = np.subtract(found.path.totals, stand_in(found.path.terms))
        whole = self._evaluated(found.x)
        self._note_jumps(cohorts.shifts)
        totals = Totals(*(split + whole.path.totals))
        return whole, Trial.at(self._transition, found.x, lambda _: totals)

    def _note_jumps(self, shifts: np.ndarray) -> None:
        ranked = np.argsort(-shifts, axis=None)[:_ORDINARY_RANK]
        least = max(3 * shifts.flat[ranked[-1]], AIM / 2)
        seen = [divmod(int(at), shifts.shape[1]) for at in ranked if shifts.flat[at] > least]
        self._jumping = list(dict.fromkeys([*seen, *self._jumping]))[:_MOST_JUMPING]
