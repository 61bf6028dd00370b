"""What the kernels take. Ages count from 0; arrays hold one skill group of one cohort.

A household's state at the start of a year is a row and a point of the asset grid. The rows are
the productivity states, then one for retirees, whose productivity no longer matters.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

WORK, IDLE = 0, 1
"""Occupations: employed and inactive."""
VALUE, MARGINAL = 0, 1
"""A value function and its derivative in assets."""
CONSUMED, SAVED, EMPLOYED, EFFICIENCY, PAID = range(5)
"""Means over a cohort at one age: c, a', heads at work, their z, and their net pay."""
MOMENTS = 5


class Tastes(NamedTuple):
    discount: float
    """β (1+γ)^(1-σ)."""
    sigma: float
    varphi: float
    nu_a: float
    bequest_shift: float
    sigma_chi: float


class Space(NamedTuple):
    assets: np.ndarray
    """Point k is `scale * (exp(k * spacing) - 1)`."""
    scale: float
    spacing: float
    z: np.ndarray
    markov: np.ndarray
    """From the row's productivity to the column's."""
    survival: np.ndarray


class Budget(NamedTuple):
    """By age: p x + q a' = gross_return a + income, where x = c + Υ a'/p."""

    gross_return: np.ndarray
    """(1+r) / (1+γ)."""
    p: np.ndarray
    """1 + τ_C."""
    q: np.ndarray
    """1 - Υ."""
    unearned: np.ndarray
    """Inheritance and the lump-sum transfer."""
    net_pay: np.ndarray
    """By age and productivity."""
    benefit: np.ndarray
    """The guaranteed income or the pension."""
    kappa: np.ndarray
    absorbing: int
    """From this age on, whoever is inactive is retired for good."""


class Rules(NamedTuple):
    position: np.ndarray
    """a' by age, occupation, productivity and assets, as a fractional index of the asset grid.

    From the absorbing age on, the inactive all follow the first productivity's row.
    """
    works: np.ndarray
    """The probability of working, by age, productivity and assets."""
