"""Everything that a reform leaves alone: profiles by age and skill, grids and parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from sweep.model.base import Point

from .demography import AGES, FIRST_AGE, FRANCE, LAST_AGE, Demography, demography, read_life_table
from .kernels.records import Space, Tastes

SKILLS = ("low", "medium", "high")
SKILL_SHARES = np.array([0.190, 0.428, 0.382])
_SKILL_LEVELS = np.array([0.76, 0.84, 1.29])
OMEGA = _SKILL_LEVELS / (SKILL_SHARES @ _SKILL_LEVELS)

# The quadratics under Figures 2 and 4.
_YEARS = AGES - FIRST_AGE
HOURS = 1 / polyval(_YEARS, [1.19, -0.024, 0.0005])
EFFICIENCY_BY_AGE = polyval(_YEARS, [0.78, 0.044, -0.0005])
_KAPPA = np.array(
    [
        polyval(_YEARS, [1.58, -0.010, -0.0001]),
        polyval(_YEARS, [1.63, -0.055, 0.0007]),
        polyval(_YEARS, [1.50, -0.046, 0.0004]),
    ]
)
PENSION_BASE = OMEGA * EFFICIENCY_BY_AGE.sum() / (LAST_AGE - FIRST_AGE)
"""By skill, in wages. The paper divides its 83 terms by 82."""

# The chance of inheriting within five years in the United States (Osorio and Huntley 2021).
_INHERITANCE = np.interp(AGES, [21, 30, 40, 50, 60, 70, 80], [5.0, 4.5, 6.3, 8.4, 11.2, 6.8, 5.0])
_GRID_SCALE = 0.1


class Fitted(NamedTuple):
    """The calibrated parameters that no reform changes."""

    beta: float
    nu_a: float
    Z: float
    T: float
    phi_I: float
    h_scale: float
    delta: float
    alpha: float
    debt: float
    """Debt at the start of a year over that year's output."""
    r_w: float
    """The world's return on capital."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Economy:
    p: Point
    """Only what defines the initial growth path is read from here."""
    fitted: Fitted
    people: Demography
    space: Space
    newborn_z: np.ndarray
    kappa: np.ndarray
    inheritance: np.ndarray
    """By skill and age, per unit of bequests received."""

    @cached_property
    def growth(self) -> float:
        """1 + g."""
        return (1 + self.p.gamma) * (1 + self.p.n)

    @cached_property
    def hours(self) -> np.ndarray:
        return HOURS / self.fitted.h_scale

    @cached_property
    def labour(self) -> np.ndarray:
        """A worker's efficiency units at z = 1, by skill and age."""
        return np.outer(OMEGA, self.hours * EFFICIENCY_BY_AGE)

    @cached_property
    def tastes(self) -> Tastes:
        p = self.p
        discount = self.fitted.beta * (1 + p.gamma) ** (1 - p.sigma)
        values = (discount, p.sigma, p.varphi, self.fitted.nu_a, p.bequest_shift, p.sigma_chi)
        return Tastes(*map(float, values))


def build_economy(p: Point, fitted: Fitted) -> Economy:
    table = FRANCE if p.demography is None else read_life_table(p.demography)
    people = demography(table, p.n, p.mort_scale)
    z, markov, stationary = rouwenhorst(p.productivity_states, p.rho_z, p.var_z)
    spacing = math.log1p(p.grid_top / _GRID_SCALE) / (p.grid_points - 1)
    assets = _GRID_SCALE * np.expm1(spacing * np.arange(p.grid_points))
    by_age = _INHERITANCE**p.inheritance_peak
    return Economy(
        p=Point(p),
        fitted=fitted,
        people=people,
        space=Space(assets, _GRID_SCALE, spacing, z, markov, people.survival),
        newborn_z=stationary,
        kappa=p.kappa_scale * _KAPPA,
        inheritance=np.outer(OMEGA, by_age / (people.mu @ by_age)),
    )


def rouwenhorst(
    states: int, persistence: float, variance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Levels with mean 1, transition matrix and stationary distribution of a log-AR(1).

    The state counts the heads among `states - 1` coins, each of which keeps its side with the
    same probability.
    """
    coins, keeps = states - 1, (1 + persistence) / 2

    def heads(count: int, chance: float) -> list[float]:
        return [
            math.comb(count, k) * chance**k * (1 - chance) ** (count - k) for k in range(count + 1)
        ]

    markov = [np.convolve(heads(k, keeps), heads(coins - k, 1 - keeps)) for k in range(states)]
    stationary = np.array(heads(coins, 0.5))
    z = np.exp(math.sqrt(variance * coins) * np.linspace(-1, 1, states))
    return z / (stationary @ z), np.array(markov), stationary
