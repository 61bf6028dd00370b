"""Households along a transition, one cohort at a time.

A cohort meets each year's prices at one age, so its problem is a growth path's with terms that
vary by age. Only one cohort's decision rules are in memory at once.
"""

from __future__ import annotations

from functools import cache, partial

import numpy as np

from .demography import AGES
from .economy import SKILLS
from .equilibrium import Path
from .households import OLDEST, Terms, Totals, budget_of, contributions, scratch_life


def retirement_ages(legal_age: np.ndarray) -> list[tuple[int, float]]:
    """A cohort's whole retirement ages and their shares, given the legal age at each of its ages.

    With a legal age of 63.5, half of those aged 63 are entitled. Nobody loses an entitlement.
    """
    entitled = np.maximum.accumulate(np.clip(AGES + 1 - legal_age, 0, 1))
    shares = np.diff(entitled, prepend=0)
    return [(int(AGES[j]), shares[j]) for j in np.flatnonzero(shares > 1e-12)]


def _final_values(final: Path, skill: int, retirement_age: int) -> np.ndarray:
    """By age, the values of those who live on beyond the horizon."""
    life = scratch_life(final.economy, keep_values=True)
    life.solve(final.economy, budget_of(final.economy, skill, final.terms, retirement_age))
    return life.values.copy()


def totals_by_year(initial: Path, final: Path, terms: Terms, legal_age: np.ndarray) -> Totals:
    """Totals in each year of `legal_age`, from the `initial` distribution, with `final` after."""
    economy, horizon = initial.economy, legal_age.size
    life = scratch_life(economy)

    def extended(before: float, during: np.ndarray, after: float) -> np.ndarray:
        years = np.broadcast_to(during, horizon)
        return np.concatenate([np.full(OLDEST, before), years, np.full(OLDEST, after)])

    calendar = np.array(
        [extended(*each) for each in zip(initial.terms, terms, final.terms, strict=True)]
    )
    legal = extended(initial.policy.retirement_age, legal_age, final.policy.retirement_age)
    totals = np.zeros((legal.size, len(Totals._fields)))
    for skill in range(len(SKILLS)):
        life.solve(economy, budget_of(economy, skill, initial.terms, initial.policy.retirement_age))
        surprised = life.masses.copy()
        settled = cache(partial(_final_values, final, skill))
        for born in range(-OLDEST, horizon):
            lifetime = slice(born + OLDEST, born + OLDEST + AGES.size)
            first, last = max(-born, 0), min(horizon - 1 - born, OLDEST)
            for retirement_age, share in retirement_ages(legal[lifetime]):
                budget = budget_of(economy, skill, Terms(*calendar[:, lifetime]), retirement_age)
                afterwards = 0.0 if last == OLDEST else settled(retirement_age)[last + 1]
                moments = life.solve(economy, budget, first, surprised[first], last, afterwards)
                totals[lifetime] += share * contributions(economy, skill, retirement_age, moments)
    return Totals(*totals[OLDEST : OLDEST + horizon].T)
