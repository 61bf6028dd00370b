"""Households along a transition, one cohort at a time.

A cohort meets each year's prices at one age, so its problem is a growth path's with terms that
vary by age. Only one cohort's decision rules are in memory at once.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .demography import AGES
from .economy import SKILLS
from .equilibrium import Path
from .households import OLDEST, Terms, Totals, budget_of, contributions, scratch_life

Group = tuple[int, int]
"""A cohort, counted from the oldest alive at the news, and a skill."""
_LABOUR = Totals._fields.index("N")


def retirement_ages(legal_age: np.ndarray) -> list[tuple[int, float]]:
    """A cohort's whole retirement ages and their shares, given the legal age at each of its ages.

    With a legal age of 63.5, half of those aged 63 are entitled. Nobody loses an entitlement.
    """
    entitled = np.maximum.accumulate(np.clip(AGES + 1 - legal_age, 0, 1))
    shares = np.diff(entitled, prepend=0)
    return [(int(AGES[j]), shares[j]) for j in np.flatnonzero(shares > 1e-12)]


class Cohorts:
    """All who live through the years of `legal_age`, from the `initial` distribution to `final`."""

    def __init__(self, initial: Path, final: Path, legal_age: np.ndarray) -> None:
        self._initial, self._final, self._horizon = initial, final, legal_age.size
        self._legal = self._extended(
            initial.policy.retirement_age, legal_age, final.policy.retirement_age
        )
        groups = (OLDEST + self._horizon, len(SKILLS))
        self._added = np.zeros((*groups, AGES.size, len(Totals._fields)))
        self._calendar: np.ndarray | None = None
        """The terms at which the groups added that."""
        self._surprised: dict[int, np.ndarray] = {}
        self._settled: dict[tuple[int, int], np.ndarray] = {}
        self.shifts = np.zeros(groups)
        """The most that each group's labour in any year moved at the last call of `totals`."""
        self.ages_solved = 0

    def totals(self, terms: Terms) -> Totals:
        """In each year. A cohort whose terms are those of the last call is not solved again."""
        calendar, added = self._dated(terms), self._added.copy()
        moved = np.any(calendar != self._calendar, axis=0)
        totals = np.zeros((self._legal.size, len(Totals._fields)))
        for cohort in range(len(added)):
            if moved[_lifetime(cohort)].any():
                added[cohort] = [self._solve(cohort, k, calendar) for k in range(len(SKILLS))]
            totals[_lifetime(cohort)] += added[cohort].sum(axis=0)
        if self._calendar is not None:
            self.shifts = np.abs(added - self._added)[..., _LABOUR].max(axis=2)
        self._calendar, self._added = calendar, added
        return Totals(*totals[OLDEST : OLDEST + self._horizon].T)

    def change(self, groups: Iterable[Group], terms: Terms) -> np.ndarray:
        """By year and total: what these groups add at `terms`, less that at the last `totals`."""
        calendar, change = self._dated(terms), np.zeros((self._legal.size, len(Totals._fields)))
        moved = np.any(calendar != self._calendar, axis=0)
        for cohort, skill in groups:
            if moved[_lifetime(cohort)].any():
                added = self._solve(cohort, skill, calendar)
                change[_lifetime(cohort)] += added - self._added[cohort, skill]
        return change[OLDEST : OLDEST + self._horizon]

    def _dated(self, terms: Terms) -> np.ndarray:
        """By term and year, from the birth of the oldest cohort to the death of the youngest."""
        spans = zip(self._initial.terms, terms, self._final.terms, strict=True)
        return np.array([self._extended(*each) for each in spans])

    def _extended(self, before: float, during: np.ndarray, after: float) -> np.ndarray:
        years = np.broadcast_to(during, self._horizon)
        return np.concatenate([np.full(OLDEST, before), years, np.full(OLDEST, after)])

    def _solve(self, cohort: int, skill: int, calendar: np.ndarray) -> np.ndarray:
        economy, born = self._initial.economy, cohort - OLDEST
        first, last = max(-born, 0), min(self._horizon - 1 - born, OLDEST)
        terms, mass = Terms(*calendar[:, _lifetime(cohort)]), self._masses(skill)[first]
        added = np.zeros(self._added.shape[2:])
        for retirement_age, share in retirement_ages(self._legal[_lifetime(cohort)]):
            budget = budget_of(economy, skill, terms, retirement_age)
            later = 0.0 if last == OLDEST else self._values(skill, retirement_age)[last + 1]
            moments = scratch_life(economy).solve(economy, budget, first, mass, last, later)
            added += share * contributions(economy, skill, retirement_age, moments)
            self.ages_solved += last + 1 - first
        return added

    def _masses(self, skill: int) -> np.ndarray:
        """By age, the distribution that the news finds."""
        if skill not in self._surprised:
            initial = self._initial
            life, age = scratch_life(initial.economy), initial.policy.retirement_age
            life.solve(initial.economy, budget_of(initial.economy, skill, initial.terms, age))
            self._surprised[skill] = life.masses.copy()
        return self._surprised[skill]

    def _values(self, skill: int, retirement_age: int) -> np.ndarray:
        """By age, the values of those who live on beyond the horizon."""
        if (skill, retirement_age) not in self._settled:
            final = self._final
            life = scratch_life(final.economy, keep_values=True)
            life.solve(final.economy, budget_of(final.economy, skill, final.terms, retirement_age))
            self._settled[skill, retirement_age] = life.values.copy()
        return self._settled[skill, retirement_age]


def _lifetime(cohort: int) -> slice:
    return slice(cohort, cohort + AGES.size)
