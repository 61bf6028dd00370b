"""The perfect-foresight path between two growth paths, by quasi-Newton steps (Appendix D).

The unknowns are r_k, bequests and the instrument in each year. Υ follows from next year's r_k,
because debt at the start of a year is a fixed share of that year's output, (A.38).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.errors import InvalidPoint
from sweep.model.base import Point

from .cohorts import totals_by_year
from .equilibrium import (
    ASSET_SCALE,
    STEPS,
    Path,
    Policy,
    Reform,
    asset_gap,
    liquidity,
    output,
    settle,
    terms_of,
)
from .fake_news import household_jacobian
from .households import Terms, Totals
from .measures import terminal_gap
from .parameters import LEVERS
from .reforms import Experiment, Memory, Search
from .roots import Root, find_root

_AIM = 2e-5
_LARGEST_TERMINAL_GAP = 0.25
"""In percent: twice the noise that jumps leave in a growth path."""

Households = Callable[[Terms], Totals]


@dataclass(frozen=True)
class Transition:
    """The equations. `plan` is the reform with an array over years in place of each number."""

    initial: Path
    final: Path
    plan: Reform

    @property
    def horizon(self) -> int:
        return self.plan.policy.retirement_age.size

    def path(self, x: np.ndarray, households: Households | None = None) -> Path:
        """The economy at `x`: each unknown's distance from its final value, in steps, by year."""
        initial, final, economy = self.initial, self.final, self.final.economy
        steps = np.array([[STEPS[name]] for name in self.plan.unknowns])
        d_r_k, d_Beq, *change = x.reshape(-1, self.horizon) * steps
        policy, r_k = self.plan.with_instrument(change), final.accounts.r_k + d_r_k
        chosen = liquidity(economy, r_k, policy.tau_K)[1:]
        carried = np.append(initial.terms.Upsilon, chosen)
        Upsilon = np.append(chosen, final.terms.Upsilon)
        terms = terms_of(economy, policy, r_k, final.terms.Beq + d_Beq, carried, Upsilon)
        if households is None:
            totals = totals_by_year(initial, final, terms, policy.retirement_age)
        else:
            totals = households(terms)
        debt = economy.fitted.debt * output(economy, terms, totals)
        return settle(
            economy,
            policy,
            r_k,
            terms,
            totals,
            wealth=np.append(initial.totals.S, totals.S[:-1]) / economy.growth,
            B=np.append(initial.accounts.B, debt[1:]),
            B_next=np.append(debt[1:], debt[-1]),
        )

    def gaps(self, path: Path) -> np.ndarray:
        """(B.41), (B.42) and (B.44), year by year."""
        assets = asset_gap(path, self.plan.Psi)
        # Capital cannot cross the border before the news: in the first year it is what it was.
        surprise = path.accounts.K[0] - self.initial.accounts.K
        assets[0] = -surprise / path.accounts.Y[0] / ASSET_SCALE
        left = np.append(self.initial.totals.Xi, path.totals.Xi[:-1]) / path.economy.growth
        found = [assets, left - path.terms.Beq]
        if self.plan.instrument != "G":
            found.append(path.spending_share - self.plan.spending_share)
        return np.concatenate(found)

    def jacobian(self) -> np.ndarray:
        """Of the gaps, around the final growth path, with households replaced by their Jacobian."""
        final, horizon = self.final, self.horizon
        moving = ("r", "Upsilon", "w", "Beq", self.plan.instrument)
        inputs = tuple(name for name in Terms._fields if name in moving)
        slopes = household_jacobian(final, inputs, horizon).reshape(-1, len(inputs) * horizon)

        def linear(terms: Terms) -> Totals:
            moved = np.ravel([getattr(terms, name) - getattr(final.terms, name) for name in inputs])
            used = np.flatnonzero(np.abs(moved) > 1e-14)
            change = (slopes[:, used] @ moved[used]).reshape(horizon, -1)
            return Totals(*(np.array(final.totals) + change).T)

        policy = Policy(*(np.full(horizon, value) for value in final.policy))
        still = Transition(final, final, self.plan._replace(policy=policy))
        size, step = len(self.plan.unknowns) * horizon, 1e-4
        base = still.gaps(still.path(np.zeros(size), linear))
        columns = [still.gaps(still.path(x, linear)) - base for x in step * np.eye(size)]
        return np.array(columns).T / step


class Journey:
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
        done = np.minimum(years / self._p.phase_in, 1)
        levers = {}
        for name in LEVERS:
            old, new = getattr(initial.policy, name), getattr(final.policy, name)
            levers[name] = new - (new - old) * (1 - done) * (name != reform.instrument)
        old, new = initial.policy.retirement_age, final.policy.retirement_age
        shift = np.minimum(years * self._p.retirement_pace, abs(new - old))
        return Policy(**levers, retirement_age=old + math.copysign(1, new - old) * shift)

    def _follow(self, experiment: Experiment, what: str) -> Path:
        p, (initial, reform, final) = self._p, experiment
        spending = self._spending(experiment)
        plan = reform._replace(policy=self._schedule(experiment), spending_share=spending)
        kind = (what, reform.instrument, p.horizon)
        key = (initial, reform, p.horizon, p.retirement_pace, p.phase_in)
        start = self.search.roots.get(kind)
        path, root = self._memory.recall(
            key, lambda: self._iterate(Transition(initial, final, plan), start, what)
        )
        self.search.record(kind, root)
        return path

    def _iterate(self, transition: Transition, start: Root | None, what: str) -> tuple[Path, Root]:
        trials: dict[bytes, Path] = {}

        def gaps(x: np.ndarray) -> np.ndarray:
            self.steps += 1
            path = trials[x.tobytes()] = transition.path(x)
            return transition.gaps(path)

        start = start or Root(np.zeros(len(transition.plan.unknowns) * transition.horizon), None)
        root = find_root(gaps, start, f"No {what} was found", _AIM, transition.jacobian)
        path = trials[root.x.tobytes()]
        if (gap := terminal_gap(transition.final, path)) > _LARGEST_TERMINAL_GAP:
            raise InvalidPoint(
                f"The {what} ends {gap:.2f}% away from the final growth path. Raise horizon."
            )
        return path, root
