"""One cohort's plan, exact under a borrowing limit at every age.

Consumption is `growth[j] * level`. The level is constant while no limit binds and steps up after
an age at which one does. Take first the plan that borrows to the limit at every age; wherever its
level would fall, saving can smooth it, so those ages are pooled into one spell with one level.
This is isotonic regression by pooling adjacent violators, and takes one pass over the ages.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sweep.solvers.jit import kernel
from sweep_models.stagnation.parameters import AGES, LAST

inner_kernel = kernel(_nrt=False)
"""For kernels that allocate nothing. Counting references to their arrays would double the time."""


class Life(NamedTuple):
    """Arrays over age: what a cohort faces, what it chooses, and room to work in."""

    price: np.ndarray
    """Present value of one good at each age, with fair annuities."""
    growth: np.ndarray
    """The shape that the Euler equation gives to consumption."""
    income: np.ndarray
    floor: np.ndarray
    """The least that may be carried into the next age; 0 at the last."""
    consumption: np.ndarray
    saving: np.ndarray
    """What is carried into the next age."""
    spell_means: np.ndarray
    spell_cost: np.ndarray
    spell_end: np.ndarray


@kernel
def new_life() -> Life:
    rows = np.zeros((8, AGES))
    ends = np.zeros(AGES, np.int64)
    return Life(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], ends)


@inner_kernel
def plan(life: Life, first: int, wealth: float, bequests: float) -> None:
    """Fill in consumption and saving from age `first`, entered with a present value of `wealth`.

    `bequests` is all that is bequeathed, as a multiple of consumption at the last age.
    """
    price, growth, income, floor = life.price, life.growth, life.income, life.floor
    # The spell in hand is (means, cost); those before it are stacked.
    means, cost, brought, spells = 0.0, 0.0, wealth, 0
    for j in range(max(first, 0), AGES):  # `max` spares numba its test for negative indices.
        left = price[j] * floor[j]
        own_means = brought + price[j] * income[j] - left
        own_cost = price[j] * growth[j] * (1 + bequests if j == LAST else 1.0)
        brought = left
        if means * own_cost < own_means * cost:
            life.spell_means[spells], life.spell_cost[spells] = means, cost
            life.spell_end[spells] = j - 1
            means, cost, spells = own_means, own_cost, spells + 1
            continue
        means, cost = means + own_means, cost + own_cost
        while spells and life.spell_means[spells - 1] * cost >= means * life.spell_cost[spells - 1]:
            spells -= 1
            means, cost = means + life.spell_means[spells], cost + life.spell_cost[spells]
    life.spell_means[spells], life.spell_cost[spells], life.spell_end[spells] = means, cost, LAST

    begin = first
    for spell in range(spells + 1):
        level, end = life.spell_means[spell] / life.spell_cost[spell], life.spell_end[spell]
        for j in range(max(begin, 0), end):
            consumption = level * growth[j]
            wealth += price[j] * (income[j] - consumption)
            life.consumption[j], life.saving[j] = consumption, wealth / price[j]
        life.consumption[end] = level * growth[end]
        life.saving[end] = floor[end]
        wealth = price[end] * floor[end]
        begin = end + 1
