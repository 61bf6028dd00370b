"""The households' sequence-space Jacobian, by a fake-news algorithm that knows about age.

The method is that of Auclert, Bardóczy, Rognlie and Straub (2021). With finite lives, news of a
change s years ahead reaches a household of age j as a change at age j + s. One backward solve for
each age of the change therefore serves every cohort, and nobody is affected for over 83 years.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from .demography import AGES
from .economy import SKILLS, Economy
from .equilibrium import Path
from .households import (
    OLDEST,
    Life,
    Number,
    Terms,
    Totals,
    budget_of,
    contributions,
    scratch_life,
    whole_ages,
)
from .kernels.records import (
    CONSUMED,
    EFFICIENCY,
    EMPLOYED,
    IDLE,
    MOMENTS,
    PAID,
    SAVED,
    WORK,
    Budget,
)

STEP = 1e-7
"""Small enough that hardly any grid point switches between saving plans."""


def fake_news(path: Path, inputs: tuple[str, ...]) -> dict[str, np.ndarray]:
    """For each of these `Terms`: by t, total and s, the effect of news of a change s years on."""
    news = np.zeros((AGES.size, len(Totals._fields), len(inputs), AGES.size))
    for retirement_age, share in whole_ages(path.policy.retirement_age) if inputs else ():
        for skill in range(len(SKILLS)):
            news += share * _news(path, inputs, skill, retirement_age)
    return {name: news[:, :, i] for i, name in enumerate(inputs)}


class LinearHouseholds:
    """The totals to first order in the terms of `news`, around the growth path `final`."""

    def __init__(self, final: Path, news: Mapping[str, np.ndarray], horizon: int) -> None:
        self._final, self._news, self._horizon = final, news, horizon
        span = min(horizon, AGES.size)
        slopes = np.zeros((len(news), horizon, horizon, len(Totals._fields)))
        slopes[:, :span, :span] = np.transpose(list(news.values()), (0, 3, 1, 2))[:, :span, :span]
        for s in range(1, horizon):
            slopes[:, s, 1:] += slopes[:, s - 1, :-1]
        self._slopes = slopes.reshape(len(news) * horizon, -1)
        """From an input at s to a total at t."""

    def totals(self, terms: Terms, offset: np.ndarray | float = 0.0) -> Totals:
        """`offset` is added, by year and total."""
        years = np.zeros(self._horizon)
        moved = np.ravel([years + self._distance(terms, name) for name in self._news])
        used = np.flatnonzero(np.abs(moved) > 1e-14)
        change = (moved[used] @ self._slopes[used]).reshape(self._horizon, -1)
        return Totals(*(np.array(self._final.totals) + change + offset).T)

    def legacy(self, initial: Path) -> np.ndarray:
        """By year and total, the fading effect of having lived on the `initial` growth path.

        What the terms do not explain of the gap between the two paths fades as cohorts die.
        """
        news = (v.sum(axis=2) * self._distance(initial.terms, n) for n, v in self._news.items())
        lasting = np.sum(list(news), axis=0).cumsum(axis=0)
        unexplained = np.subtract(initial.totals, self._final.totals) - lasting[-1]
        effect = lasting[-1] - lasting + np.outer(np.linspace(1, 0, AGES.size), unexplained)
        return np.pad(effect, ((0, self._horizon), (0, 0)))[: self._horizon]

    def _distance(self, terms: Terms, name: str) -> Number:
        return getattr(terms, name) - getattr(self._final.terms, name)


def _news(path: Path, inputs: tuple[str, ...], skill: int, retirement_age: int) -> np.ndarray:
    """The effect at t of believing, during year 0 alone, in a change at s."""
    economy = path.economy
    budget = budget_of(economy, skill, path.terms, retirement_age)
    usual, life = scratch_life(economy, keep_values=True), scratch_life(economy)
    moments = usual.solve(economy, budget)
    cells = usual.masses[0].size

    # By age, then input and years until the change: that age's moments, and where it moves.
    direct = np.zeros((AGES.size, len(inputs), AGES.size, MOMENTS))
    shifts = [np.empty((len(inputs), AGES.size - j, cells), np.float32) for j in range(AGES.size)]
    for i, name in enumerate(inputs):
        for hit in range(AGES.size):
            changed = getattr(path.terms, name) + STEP * (hit == np.arange(AGES.size))
            shocked = budget_of(
                economy, skill, path.terms._replace(**{name: changed}), retirement_age
            )
            found = life.deviate(economy, shocked, usual, hit, lasting=True)
            for age in range(hit + 1):
                direct[age, i, hit - age] = found[age] - moments[age]
                shifts[age][i, hit - age] = (life.masses[age + 1] - usual.masses[age + 1]).ravel()

    unit = np.broadcast_to(np.eye(MOMENTS + 1, MOMENTS)[:, None], (MOMENTS + 1, AGES.size, MOMENTS))
    affine = contributions(economy, skill, retirement_age, unit)
    weights = (affine[:-1] - affine[-1]).transpose(1, 2, 0)  # By age, total and moment.

    news = np.zeros((AGES.size, len(Totals._fields), len(inputs), AGES.size))
    expected = np.empty((cells, 0))  # From next year's state: each later age's moments.
    for age in range(OLDEST, -1, -1):
        left = AGES.size - age
        later = shifts.pop().reshape(-1, cells) @ expected.astype(np.float32)
        effects = np.hstack([direct[age, :, :left].reshape(-1, MOMENTS), later])
        by_year = effects.reshape(-1, left, MOMENTS).transpose(1, 2, 0)
        news[:left, ..., :left] += (weights[age:] @ by_year).reshape(left, -1, len(inputs), left)
        lottery, outcomes = _one_year(economy, budget, usual, age)
        by_row = expected.reshape(len(usual.masses[0]), -1 if expected.size else 0)
        drawn = np.vstack([economy.space.markov @ by_row[:-1], by_row[-1:]])
        expected = np.hstack([outcomes, lottery @ drawn.reshape(expected.shape)])
    return news / STEP


def _one_year(
    economy: Economy, budget: Budget, life: Life, age: int
) -> tuple[sparse.csr_array, np.ndarray]:
    """From each state: the chances of each end-of-year state, and the expected moments."""
    assets, z = economy.space.assets, economy.space.z
    retired, size = z.size, assets.size
    rows = np.arange(retired + 1)
    works = np.vstack([life.rules.works[age], np.zeros(size)])
    absorbing = age >= budget.absorbing
    position = np.array(
        [
            life.rules.position[age, WORK, rows % retired],
            life.rules.position[age, IDLE, 0 * rows if absorbing else rows % retired],
        ]
    )
    next_row = np.array([rows, np.full_like(rows, retired) if absorbing else rows])
    low = np.minimum(position.astype(int), size - 2)
    up, chance = position - low, np.array([works, 1 - works])
    target = next_row[..., None] * size + low
    origin = np.tile(np.arange(works.size), 4)
    lottery = sparse.csr_array(
        (np.ravel([chance * (1 - up), chance * up]), (origin, np.ravel([target, target + 1]))),
        shape=(works.size, works.size),
    )

    outcomes = np.zeros((*works.shape, MOMENTS))
    saved = (lottery @ np.tile(assets, retired + 1)).reshape(works.shape)
    paid = works * np.append(budget.net_pay[age], 0)[:, None]
    income = budget.unearned[age] + paid + (1 - works) * budget.benefit[age]
    outcomes[..., CONSUMED] = (budget.gross_return[age] * assets + income - saved) / budget.p[age]
    outcomes[..., SAVED] = saved
    outcomes[..., EMPLOYED] = works
    outcomes[..., EFFICIENCY] = works * np.append(z, 0)[:, None]
    outcomes[..., PAID] = paid
    return lottery, outcomes.reshape(-1, MOMENTS)
