"""The equations of the perfect-foresight path between two growth paths (Appendix D).

The unknowns are r_k, bequests and the instrument in each year. Υ follows from next year's r_k,
because debt at the start of a year is a fixed share of that year's output, (A.38).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .cohorts import Cohorts
from .equilibrium import (
    ASSET_SCALE,
    STEPS,
    Path,
    Policy,
    Reform,
    external_position,
    external_weights,
    liquidity,
    output,
    settle,
    terms_of,
)
from .households import Terms, Totals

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

    @property
    def inputs(self) -> tuple[str, ...]:
        """The terms that the unknowns move."""
        moving = ("r", "Upsilon", "w", "Beq", self.plan.instrument)
        return tuple(name for name in Terms._fields if name in moving)

    @cached_property
    def cohorts(self) -> Cohorts:
        return Cohorts(self.initial, self.final, self.plan.policy.retirement_age)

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
        totals = (households or self.cohorts.totals)(terms)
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
        assets = external_weights(self.plan.Psi) @ np.array(external_position(path))
        # Capital cannot cross the border before the news: in the first year it is what it was.
        surprise = path.accounts.K[0] - self.initial.accounts.K
        assets[0] = -surprise / path.accounts.Y[0] / ASSET_SCALE
        left = np.append(self.initial.totals.Xi, path.totals.Xi[:-1]) / path.economy.growth
        found = [assets, left - path.terms.Beq]
        if self.plan.instrument != "G":
            found.append(path.spending_share - self.plan.spending_share)
        return np.concatenate(found)

    def jacobian(self, linear: Households) -> np.ndarray:
        """Of the gaps, around the final growth path, where `linear` stands for the households."""
        final, horizon = self.final, self.horizon
        policy = Policy(*(np.full(horizon, value) for value in final.policy))
        still = Transition(final, final, self.plan._replace(policy=policy))
        size, step = len(self.plan.unknowns) * horizon, 1e-4
        base = still.gaps(still.path(np.zeros(size), linear))
        columns = [still.gaps(still.path(x, linear)) - base for x in step * np.eye(size)]
        return np.array(columns).T / step
