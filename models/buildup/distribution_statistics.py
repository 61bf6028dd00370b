"""What takes the whole distribution of a growth path: inequality and one-year responses."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sweep.model.base import Point

from .demography import AGES
from .economy import SKILL_SHARES, SKILLS, Fitted, build_economy
from .equilibrium import Path, Policy, trial_path
from .households import budget_of, scratch_life, whole_ages
from .kernels.distribution import AMOUNT, BINS, CONSUMPTION, INCOME, MASS, tally
from .kernels.records import EMPLOYED, PAID, Budget


class Lorenz(NamedTuple):
    """Cumulative shares of households, poorest first, and of what they have."""

    households: np.ndarray
    amounts: np.ndarray

    @classmethod
    def of(cls, masses: np.ndarray, amounts: np.ndarray) -> Lorenz:
        """From ordered groups: the mass of each, and its total amount."""
        households, held = (np.cumsum(np.append(0, part[masses > 0])) for part in (masses, amounts))
        return cls(households / households[-1], held / held[-1])

    def at(self, share: float | np.ndarray) -> np.ndarray:
        return np.interp(share, self.households, self.amounts)

    @property
    def gini(self) -> float:
        return float(1 - np.diff(self.households) @ (self.amounts[1:] + self.amounts[:-1]))

    @property
    def interdecile(self) -> float:
        """The mean of the bottom tenth over the mean of the top tenth."""
        return float(self.at(0.1) / (1 - self.at(0.9)))


@lru_cache(maxsize=8)
def inequality(path: Path) -> dict[str, Lorenz]:
    """Wealth is that at the end of the year; bequests are ranked among those who die."""
    economy, terms = path.economy, path.terms
    mu, survival, mu_total = economy.people
    life, assets = scratch_life(economy), economy.space.assets
    bins = np.zeros((2, BINS, 2))
    holders, donors = np.zeros((2, assets.size))
    for retirement_age, part in whole_ages(path.policy.retirement_age):
        for skill, share in enumerate(part * SKILL_SHARES):
            budget = budget_of(economy, skill, terms, retirement_age)
            life.solve(economy, budget)
            by_age = life.masses.sum(axis=1)
            holders += share * mu @ by_age[1:]
            donors += share * (1 - survival) * mu_total @ by_age[1:]
            interest = terms.r / (1 + economy.p.gamma)
            other = terms.r * terms.Beq * economy.inheritance[skill] + economy.fitted.T
            tally(economy.space, budget, life.rules, life.masses, share * mu, interest, other, bins)
    return {
        "wealth": Lorenz.of(holders, holders * assets),
        "bequests": Lorenz.of(donors, donors * assets),
        "income": Lorenz.of(bins[INCOME, :, MASS], bins[INCOME, :, AMOUNT]),
        "consumption": Lorenz.of(bins[CONSUMPTION, :, MASS], bins[CONSUMPTION, :, AMOUNT]),
    }


class Responses(NamedTuple):
    """Per head of the whole population, by skill and age."""

    employed: np.ndarray
    joining: np.ndarray
    """Those who a one-year rise of 1% in wages brings into work."""
    forgone_pay: np.ndarray
    """By windfall first: the net pay given up in the year it arrives."""


@lru_cache(maxsize=8)
def responses(path: Path, windfalls: tuple[float, ...] = ()) -> Responses:
    """Responses to surprises that last one year, at the growth path's prices (Section 4.1.1)."""
    economy = path.economy
    usual, surprised = scratch_life(economy, keep_values=True), scratch_life(economy)
    employed, joining = np.zeros((2, len(SKILLS), AGES.size))
    forgone = np.zeros((len(windfalls), len(SKILLS), AGES.size))
    for retirement_age, part in whole_ages(path.policy.retirement_age):
        for skill, share in enumerate(part * SKILL_SHARES):
            heads = share * economy.people.mu
            budget = budget_of(economy, skill, path.terms, retirement_age)
            before = usual.solve(economy, budget)
            # Footnote 21: net pay rises as it would with wages, and benefits stay.
            raised: Budget = budget._replace(
                net_pay=budget.net_pay * (1.01 - path.terms.zeta / 100)
            )
            change = surprised.deviate(economy, raised, usual) - before
            employed[skill] += heads * before[:, EMPLOYED]
            joining[skill] += heads * change[:, EMPLOYED]
            for k, windfall in enumerate(windfalls):
                richer = budget._replace(unearned=budget.unearned + windfall)
                change = surprised.deviate(economy, richer, usual) - before
                forgone[k, skill] -= heads * change[:, PAID]
    return Responses(employed, joining, forgone)


def compile_kernels(p: Point) -> None:
    """Call every kernel once, on an economy that need not be in equilibrium."""
    fitted = Fitted(*[0.5] * len(Fitted._fields))
    policy = Policy(0.3, p.zeta_0, 0.5, 0.2, 0.5, p.initial_retirement_age)
    inequality(trial_path(build_economy(p, fitted), policy, 0.05, 0.1))
