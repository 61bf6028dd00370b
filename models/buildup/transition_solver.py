"""From a point to its transition: the schedule of the reform, and the quasi-Newton iteration."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.optimize import nnls

from sweep.errors import InvalidPoint, NotConverged
from sweep.model.base import Point
from sweep.solvers.broyden_with_jumps import LONGEST_MOVE, TOLERANCE, Root, largest

from .equilibrium import Path, Policy
from .households import Totals
from .output_values import terminal_gap
from .parameters import LEVERS
from .reforms import Experiment, Memory, Search
from .transition import Transition

AIM = 2e-5
_MOST_STEPS = 40
_SAME_PRICES = 0.1
"""Trials this close, in difference steps, lie on two sides of one jump."""
_LARGEST_TERMINAL_GAP = 0.25
"""In percent; jumps alone can leave 0.1."""


class Trial(NamedTuple):
    x: np.ndarray
    path: Path
    gaps: np.ndarray

    @property
    def residual(self) -> float:
        return largest(self.gaps)


class TransitionSolver:
    """The transitions behind one point: the benchmark's, which sets spending, then the reform's."""

    def __init__(self, p: Point, search: Search, memory: Memory) -> None:
        self.search = search
        self.steps = 0
        self._p = p
        self._memory = memory

    def solve(self) -> tuple[Experiment, Path]:
        experiment = self.search.experiment(self._p)
        return experiment, self._follow(experiment, "transition")

    def _spending(self, experiment: Experiment) -> np.ndarray | None:
        """G/Y by year: the benchmark's rise, scaled to end at the reform's."""
        initial, reform, _ = experiment
        if reform.spending_share is None:
            return None
        before, horizon = initial.spending_share, self._p.horizon
        if reform.spending_share == before:
            return np.full(horizon, before)
        benchmark = self.search.benchmark(initial, reform.Psi)
        rise = self._follow(benchmark, "benchmark transition").spending_share - before
        scale = (reform.spending_share - before) / (benchmark.final.spending_share - before)
        return before + scale * rise

    def _schedule(self, experiment: Experiment) -> Policy:
        """Stated changes start in the year after the announcement."""
        initial, reform, final = experiment
        years = np.arange(self._p.horizon)
        to_come = np.maximum(1 - years / self._p.phase_in, 0)
        levers = {}
        for name in LEVERS:
            old, new = getattr(initial.policy, name), getattr(final.policy, name)
            levers[name] = new - (0 if name == reform.instrument else new - old) * to_come
        old, new = initial.policy.retirement_age, final.policy.retirement_age
        shift = np.minimum(years * self._p.retirement_pace, abs(new - old))
        return Policy(**levers, retirement_age=old + math.copysign(1, new - old) * shift)

    def _follow(self, experiment: Experiment, what: str) -> Path:
        p, (initial, reform, final) = self._p, experiment
        spending = self._spending(experiment)
        plan = reform._replace(policy=self._schedule(experiment), spending_share=spending)
        kind = (what, reform.instrument, p.horizon)
        start = self.search.roots.get(kind)
        x = np.zeros(len(plan.unknowns) * p.horizon) if start is None else start.x
        found = self._memory.recall(
            (initial, reform, p.horizon, p.retirement_pace, p.phase_in),
            lambda: self._iterate(Transition(initial, final, plan), x, what),
        )
        if (gap := terminal_gap(final, found.path)) > _LARGEST_TERMINAL_GAP:
            raise InvalidPoint(
                f"The {what} ends {gap:.2f}% away from the final growth path. Raise horizon."
            )
        self.search.record(kind, Root(found.x, None, found.residual))
        return found.path

    def _try(self, transition: Transition, x: np.ndarray) -> Trial:
        path = transition.path(x)
        self.steps += 1
        return Trial(x, path, transition.gaps(path))

    def _iterate(self, transition: Transition, x: np.ndarray, what: str) -> Trial:
        """Stop at `AIM`, or once the best residual has stopped falling.

        A mass of households can move a year of work to the next year, so single years respond
        far more steeply than the Jacobian says. Each unknown has its own damping: halved when
        its move turns round without shrinking, and otherwise raised back towards 1.
        """
        trials = [self._try(transition, x)]
        best, stalled, obstacle = trials[0], 0, ""
        if best.residual <= AIM:
            return best
        factors = lu_factor(transition.jacobian())
        damping, previous = np.ones(x.size), np.zeros(x.size)
        for _ in range(_MOST_STEPS):
            move = lu_solve(factors, -trials[-1].gaps)
            turned = (move * previous < 0) & (abs(move) > 0.4 * abs(previous))
            damping, previous = np.where(turned, damping / 2, np.minimum(1.3 * damping, 1)), move
            try:
                step = damping * move * min(1, LONGEST_MOVE / largest(move))
                trials.append(self._try(transition, trials[-1].x + step))
            except InvalidPoint as error:
                damping, obstacle, stalled = damping / 3, f" {error}", stalled + 1
            else:
                found = min(trials[-1], _split(transition, trials), key=lambda t: t.residual)
                stalled = 0 if found.residual < 0.8 * best.residual else stalled + 1
                best = min(best, found, key=lambda t: t.residual)
            if best.residual <= AIM or stalled >= (3 if best.residual < TOLERANCE / 5 else 8):
                break
        if not best.residual <= TOLERANCE:
            message = f"No {what} was found: the residual stays at {best.residual:.2g}.{obstacle}"
            raise NotConverged(message, best.residual)
        return best


def _split(transition: Transition, trials: list[Trial]) -> Trial:
    """The best mixture of the last trial and those with almost the same prices.

    At a jump, a mass of households is indifferent between two plans, and markets clear only if
    it splits between them. The trials on either side show each plan's totals.
    """
    near = [trial for trial in trials if largest(trial.x - trials[-1].x) <= _SAME_PRICES]
    if len(near) == 1:
        return near[0]
    gaps = np.array([trial.gaps for trial in near]).T
    # Scaling the weights to sum to 1 gives the shortest point of the gaps' convex hull.
    system = np.vstack([gaps / largest(gaps), np.ones(len(near))])
    weights = nnls(system, np.append(np.zeros(len(gaps)), 1))[0]
    x = np.average([trial.x for trial in near], axis=0, weights=weights)
    totals = Totals(*np.average([trial.path.totals for trial in near], axis=0, weights=weights))
    path = transition.path(x, lambda _: totals)
    return Trial(x, path, transition.gaps(path))
