"""From a point to its transitions: the reform's schedule, and the spending that it pays for."""

from __future__ import annotations

import math

import numpy as np

from sweep.errors import InvalidPoint
from sweep.model.base import Point

from .equilibrium import Path, Policy
from .output_values import terminal_gap
from .parameters import LEVERS
from .reforms import Experiment, Memory, Search
from .transition import Transition
from .transition_iteration import Iteration, Start

_LARGEST_TERMINAL_GAP = 0.25
"""In percent; jumps alone can leave 0.1."""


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
        path, start = self._memory.recall(
            (initial, reform, p.horizon, p.retirement_pace, p.phase_in),
            lambda: self._iterate(
                Transition(initial, final, plan), self.search.roots.get(kind), what
            ),
            self.search.is_cold,
        )
        if (gap := terminal_gap(final, path)) > _LARGEST_TERMINAL_GAP:
            raise InvalidPoint(
                f"The {what} ends {gap:.2f}% away from the final growth path. Raise horizon."
            )
        self.search.record(kind, start)
        return path

    def _iterate(
        self, transition: Transition, start: Start | None, what: str
    ) -> tuple[Path, Start]:
        """Households respond much alike under any reform, so every known Jacobian is on offer."""
        known = [root for root in (*self.search.roots.values(), start) if isinstance(root, Start)]
        iteration = Iteration(transition, what)
        try:
            return iteration.solve(start, {n: v for root in known for n, v in root.news.items()})
        finally:
            self.steps += iteration.steps
