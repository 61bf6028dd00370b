"""The households' side: from prices and taxes to one cohort's life, and from lives to totals."""

from __future__ import annotations

import math
from functools import lru_cache
from threading import get_ident
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import InvalidPoint

from .demography import AGES, FIRST_AGE
from .economy import PENSION_BASE, SKILL_SHARES, Economy
from .kernels.choices import backward
from .kernels.distribution import forward
from .kernels.elementary import aligned
from .kernels.records import CONSUMED, EFFICIENCY, EMPLOYED, MOMENTS, PAID, SAVED, Budget, Rules

OLDEST = AGES.size - 1
Number = Any
"""A float on a growth path; an array over years or over a cohort's ages in a transition."""


class Terms(NamedTuple):
    """All that a household needs to know about the economy."""

    r: Number
    """The return on the market portfolio, (13)."""
    Upsilon: Number
    """The liquidity value of this year's savings."""
    w: Number
    Beq: Number
    """Bequests received."""
    tau_N: Number
    zeta: Number
    tau_C: Number
    phi_R: Number


class Totals(NamedTuple):
    """Sums over households, per head of the population (Appendix B.4.1)."""

    C: Number
    S: Number
    Xi: Number
    """Bequests left."""
    M: Number
    """The net wealth that migrants bring."""
    N: Number
    H: Number
    Emp: Number
    net_pay: Number
    pension_base: Number
    """Pensions over φ_R w."""
    claimants: Number
    """Those on the guaranteed income."""


def budget_of(economy: Economy, skill: int, terms: Terms, retirement_age: int) -> Budget:
    return budgets_of(economy, slice(skill, skill + 1), terms, retirement_age)[0]


def budgets_of(economy: Economy, skills: slice, terms: Terms, retirement_age: int) -> list[Budget]:
    """The budget constraint (14) at every age, for each of some skill groups."""
    fitted = economy.fitted
    by_age = np.empty((len(terms), AGES.size))
    for row, term in enumerate(terms):
        by_age[row] = term
    r, Upsilon, w, Beq, tau_N, zeta, tau_C, phi_R = by_age
    earnings = (w * economy.labour[skills])[..., None] * economy.space.z
    # Footnote 14: a change in progressivity spares those who would gain from a rise.
    progressivity = np.where(earnings > 1, zeta[:, None], economy.p.zeta_0)
    net_pay = (1 - tau_N[:, None]) * earnings ** (1 - progressivity)
    unearned = (1 + r) * Beq * economy.inheritance[skills] + fitted.T
    benefit = w * np.where(retirement_age > AGES, fitted.phi_I, phi_R * PENSION_BASE[skills, None])
    if not (unearned + np.minimum(benefit, net_pay[..., 0])).min() > 0:
        raise InvalidPoint(
            f"A household without assets has nothing to live on (lump-sum transfer {fitted.T:.3g})."
        )
    gross_return, p, q = (1 + r) / (1 + economy.p.gamma), 1 + tau_C, 1 - Upsilon
    absorbing = retirement_age - 1 - FIRST_AGE
    return [
        Budget(gross_return, p, q, unearned[k], net_pay[k], benefit[k], kappa, absorbing)
        for k, kappa in enumerate(economy.kappa[skills])
    ]


class Life:
    """The arrays of one skill group's life cycle, overwritten by each solve.

    Two ages of values are enough to solve it; `keep_values` keeps them all.
    """

    def __init__(self, states: int, points: int, keep_values: bool = False) -> None:
        self.values = aligned((AGES.size + 1 if keep_values else 2, 2, states + 1, points))
        self.rules = Rules(
            aligned((AGES.size, 2, states, points)), aligned((AGES.size, states, points))
        )
        self.masses = aligned((AGES.size + 1, states + 1, points))

    def solve(
        self,
        economy: Economy,
        budget: Budget,
        first: int = 0,
        mass: np.ndarray | None = None,
        last: int = OLDEST,
        afterwards: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """Moments by age, zero outside `first` to `last`, of newborns or of `mass` at `first`.

        `afterwards` holds the values at the age after `last`.
        """
        self.values[(last + 1) % len(self.values)] = afterwards
        self.masses[first] = 0 if mass is None else mass
        if mass is None:
            self.masses[first, :-1, 0] = economy.newborn_z
        space, moments = economy.space, np.zeros((AGES.size, MOMENTS))
        backward(economy.tastes, space, budget, first, last, self.values, self.values, self.rules)
        forward(space, budget, self.rules, first, last, self.masses, self.masses, moments)
        return moments

    def deviate(
        self,
        economy: Economy,
        budget: Budget,
        usual: Life,
        last: int = OLDEST,
        lasting: bool = False,
    ) -> np.ndarray:
        """Moments at each age up to `last`, from the `usual` distribution at that age.

        Each age meets `budget` for one year and then expects the usual values. If `lasting`, it
        expects `budget` until `last`.
        """
        space, moments = economy.space, np.zeros((AGES.size, MOMENTS))
        self.values[(last + 1) % len(self.values)] = usual.values[last + 1]
        future = self.values if lasting else usual.values
        backward(economy.tastes, space, budget, 0, last, future, self.values, self.rules)
        forward(space, budget, self.rules, 0, last, usual.masses, self.masses, moments)
        return moments


@lru_cache(maxsize=4)
def _life(states: int, points: int, keep_values: bool, thread: int) -> Life:
    return Life(states, points, keep_values)


def scratch_life(economy: Economy, keep_values: bool = False) -> Life:
    """This thread's `Life`: fresh memory would cost as much as the solve."""
    return _life(economy.space.z.size, economy.space.assets.size, keep_values, get_ident())


def contributions(
    economy: Economy, skill: int | slice, retirement_age: int, moments: np.ndarray
) -> np.ndarray:
    """What each age of one or more skill groups adds to the `Totals`, which make the last axis."""
    mu, survival, mu_total = economy.people
    saved, employed = moments[..., SAVED], moments[..., EMPLOYED]
    inactive, entitled = mu * (1 - employed), retirement_age <= AGES
    added = Totals(
        C=mu * moments[..., CONSUMED],
        S=mu_total * saved,
        Xi=(1 - survival) * mu_total * saved,
        M=(mu_total - mu) * saved,
        N=mu * economy.labour[skill] * moments[..., EFFICIENCY],
        H=mu * economy.hours * employed,
        Emp=mu * employed,
        net_pay=mu * moments[..., PAID],
        pension_base=PENSION_BASE[skill, None] * inactive * entitled,
        claimants=inactive * ~entitled,
    )
    return SKILL_SHARES[skill, None, None] * np.stack(added, axis=-1)


def whole_ages(retirement_age: float) -> list[tuple[int, float]]:
    """Whole retirement ages and their shares: 63.5 is 63 for half of a cohort, 64 for the rest."""
    below = math.floor(retirement_age)
    later = retirement_age - below
    return [(age, share) for age, share in ((below, 1 - later), (below + 1, later)) if share > 0]


class Pass(NamedTuple):
    by_group: np.ndarray
    """Indexed by skill, age and the fields of `Totals`."""
    capped: float
    """The part of S that sits on the top point of the asset grid."""


@lru_cache(maxsize=128)
def household_pass(economy: Economy, terms: Terms, retirement_age: int) -> Pass:
    """Households on a growth path: each skill group backward and forward once.

    The cache spares a solve its first pass when only Ψ or the spending target has moved.
    """
    life, everyone = scratch_life(economy), slice(None)
    budgets = budgets_of(economy, everyone, terms, retirement_age)
    solved = [(life.solve(economy, budget), life.masses[1:, :, -1].copy()) for budget in budgets]
    moments, on_top = zip(*solved, strict=True)
    added = contributions(economy, everyone, retirement_age, np.array(moments))
    capped = SKILL_SHARES @ np.sum(on_top, axis=2) @ economy.people.mu_total
    return Pass(added, capped * economy.space.assets[-1])


def passes_so_far() -> int:
    return household_pass.cache_info().misses


def totals_by_group(economy: Economy, terms: Terms, retirement_age: float) -> np.ndarray:
    """Indexed by skill, age and the fields of `Totals`."""
    parts = [
        share * household_pass(economy, terms, age).by_group
        for age, share in whole_ages(retirement_age)
    ]
    return np.sum(parts, axis=0)
