"""The households' sequence-space Jacobian, by a fake-news algorithm that knows about age.

The method is that of Auclert, Bardóczy, Rognlie and Straub (2021). With finite lives, news of a
change s years ahead reaches a household of age j as a change at age j + s. One backward solve for
each age of the change therefore serves every cohort, and nobody is affected for over 83 years.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .demography import AGES
from .economy import SKILLS, Economy
from .equilibrium import Path
from .households import OLDEST, Life, Totals, budget_of, contributions, scratch_life, whole_ages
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


def household_jacobian(path: Path, inputs: tuple[str, ...], horizon: int) -> np.ndarray:
    """d total at t / d input at s, indexed by t, total, input and s. Inputs are `Terms`."""
    news = np.zeros((AGES.size, len(Totals._fields), len(inputs), AGES.size))
    for retirement_age, share in whole_ages(path.policy.retirement_age):
        for skill in range(len(SKILLS)):
            news += share * _news(path, inputs, skill, retirement_age)
    jacobian = np.zeros((horizon, *news.shape[1:3], horizon))
    span = min(horizon, AGES.size)
    jacobian[:span, ..., :span] = news[:span, ..., :span]
    for t in range(1, horizon):
        jacobian[t, ..., 1:] += jacobian[t - 1, ..., :-1]
    return jacobian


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
