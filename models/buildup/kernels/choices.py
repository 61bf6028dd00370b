"""Saving and participation, backward over ages: DC-EGM with Gumbel taste shocks (Appendix B.2).

Each stage is a loop of its own over the asset grid, so that those with a power or a logarithm
vectorise. Indices are unsigned where they come from data, which spares numba's wraparound test.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sweep.solvers.jit import kernel

from .elementary import FUSED, exp, log
from .records import IDLE, MARGINAL, VALUE, WORK, Budget, Rules, Space, Tastes

_LOG_UTILITY = 1e-7
"""A curvature this close to 1 is 1."""
_CERTAIN = 40.0
"""Beyond this many σ_χ between two values, the worse one's probability is below rounding."""
_ONE = np.uint64(1)


class _Year(NamedTuple):
    """One age's scalars."""

    gross_return: float
    p: float
    q: float
    glow: float
    """The weight of the bequest: (1 - survival) ν_a."""
    sigma: float
    varphi: float
    bequest_shift: float


@kernel(fastmath=FUSED, forceinline=True)
def _crra(x: float, curvature: float) -> float:
    logarithm = log(x)
    power = exp((1.0 - curvature) * logarithm) * (1.0 / (1.0 - curvature))
    return logarithm if abs(1.0 - curvature) < _LOG_UTILITY else power


@kernel(fastmath=FUSED, forceinline=True)
def _bequest_utility(year: _Year, saved: float) -> float:
    return year.glow * _crra(year.q / year.p * saved + year.bequest_shift, year.varphi)


@kernel(fastmath=FUSED)
def _endogenous_grid(
    year: _Year, assets: np.ndarray, ahead: np.ndarray, bequest: np.ndarray, cash: np.ndarray
) -> None:
    """The cash at which each a' meets the Euler equation (B.7), given its two marginal values."""
    p, q = year.p, year.q
    if year.sigma == 2.0:
        for i in range(assets.size):
            cash[i] = p / np.sqrt(p / q * ahead[i] + bequest[i]) + q * assets[i]
    else:
        for i in range(assets.size):
            x = exp(log(p / q * ahead[i] + bequest[i]) * (-1.0 / year.sigma))
            cash[i] = p * x + q * assets[i]


@kernel(fastmath=FUSED)
def _locate(
    space: Space, gross_return: float, income: float, cash: np.ndarray, above: np.ndarray
) -> None:
    """For each endogenous point, the first grid point whose cash is at least as large."""
    per_cash, per_log = 1.0 / (gross_return * space.scale), 1.0 / space.spacing
    size = float(cash.size)
    for i in range(cash.size):
        scaled = (cash[i] - income) * per_cash
        index = np.ceil(log(1.0 + (scaled if scaled > 0.0 else 0.0)) * per_log)
        above[i] = np.int32(index if index < size else size)


@kernel(fastmath=FUSED)
def _save(
    year: _Year,
    income: float,
    assets: np.ndarray,
    cash: np.ndarray,
    ahead: np.ndarray,
    above: np.ndarray,
    passed: np.ndarray,
    position: np.ndarray,
    value: np.ndarray,
    marginal: np.ndarray,
) -> None:
    """The best a' at every grid point, its value, and the marginal utility of x.

    Each point first takes the earliest segment of the endogenous grid that reaches it, with no
    search. Where the grid folds back, the later rising segments then compete: the upper envelope.
    """
    size = assets.size
    saved = marginal  # Holds a' until the marginal utility replaces it.

    passed[:] = 0
    reach = np.uint32(0)
    first_fold, last_fold = size, 0
    for i in range(size):
        if above[i] < reach:
            first_fold, last_fold = min(first_fold, i), i
        reach = max(reach, above[i])
        passed[reach] = i + 1

    count = np.uint32(0)
    for k in range(size):
        count = max(count, passed[k])
        if count == 0:  # The borrowing limit binds.
            position[k], saved[k], value[k] = 0.0, 0.0, ahead[0]
        elif count == size:
            position[k], saved[k], value[k] = size - 1.0, assets[size - 1], ahead[size - 1]
        else:
            high = np.uint64(count)
            low = high - _ONE
            share = (year.gross_return * assets[k] + income - cash[low]) / (cash[high] - cash[low])
            position[k] = np.int64(low) + share
            saved[k] = assets[low] + share * (assets[high] - assets[low])
            value[k] = ahead[low] + share * (ahead[high] - ahead[low])

    for k in range(size):
        value[k] += _bequest_utility(year, saved[k])
    if year.sigma == 2.0:
        for k in range(size):
            inverse = year.p / (year.gross_return * assets[k] + income - year.q * marginal[k])
            value[k] -= inverse
            marginal[k] = inverse * inverse
    else:
        for k in range(size):
            x = (year.gross_return * assets[k] + income - year.q * marginal[k]) / year.p
            value[k] += _crra(x, year.sigma)
            marginal[k] = exp(-year.sigma * log(x))

    for i in range(first_fold, min(last_fold + 1, size - 1)):
        for k in range(above[i], above[i + 1]):
            resources = year.gross_return * assets[k] + income
            share = (resources - cash[i]) / (cash[i + 1] - cash[i])
            rival_saves = assets[i] + share * (assets[i + 1] - assets[i])
            x = (resources - year.q * rival_saves) / year.p
            rival = -1.0 / x if year.sigma == 2.0 else _crra(x, year.sigma)
            rival += _bequest_utility(year, rival_saves)
            rival += ahead[i] + share * (ahead[i + 1] - ahead[i])
            if rival > value[k]:
                position[k], value[k] = i + share, rival
                marginal[k] = 1.0 / (x * x) if year.sigma == 2.0 else x**-year.sigma


@kernel(fastmath=FUSED)
def _participate(
    sigma_chi: float,
    kappa: float,
    per_asset: float,
    options: np.ndarray,
    works: np.ndarray,
    value: np.ndarray,
    marginal: np.ndarray,
) -> None:
    """The logit choice between the two occupations, and the log-sum of their values (B.3)."""
    for k in range(works.size):
        gap = abs(options[WORK, VALUE, k] - kappa - options[IDLE, VALUE, k]) * (1.0 / sigma_chi)
        works[k] = exp(-(_CERTAIN if gap > _CERTAIN else gap))
    for k in range(works.size):
        working, idle = options[WORK, VALUE, k] - kappa, options[IDLE, VALUE, k]
        odds = works[k]
        value[k] = (working if working > idle else idle) + sigma_chi * log(1.0 + odds)
        works[k] = (1.0 if working > idle else odds) / (1.0 + odds)
    for k in range(works.size):
        idle = options[IDLE, MARGINAL, k]
        marginal[k] = per_asset * (idle + works[k] * (options[WORK, MARGINAL, k] - idle))


@kernel(fastmath=FUSED)
def mix(weights: np.ndarray, factor: float, rows: np.ndarray, out: np.ndarray) -> None:
    """`out = factor * weights @ rows`, over the first `len(weights)` rows."""
    for k in range(out.size):
        out[k] = factor * weights[0] * rows[0, k]
    for row in range(1, weights.size):
        weight = factor * weights[row]
        for k in range(out.size):
            out[k] += weight * rows[row, k]


@kernel(fastmath=FUSED)
def backward(
    tastes: Tastes,
    space: Space,
    budget: Budget,
    first: int,
    last: int,
    future: np.ndarray,
    values: np.ndarray,
    rules: Rules,
) -> None:
    """Fill `rules` and `values` from age `last` down to `first`.

    `future` and `values` are indexed by age modulo their length, then VALUE or MARGINAL, row and
    assets. Age j reads `future` at j + 1, so passing one array twice solves a whole life, and
    passing two gives every age's response to a change that lasts one year.
    """
    assets = space.assets
    size, retired = assets.size, space.z.size
    ahead, ahead_marginal = np.empty(size), np.empty(size)
    bequest, bequest_marginal, cash = np.empty(size), np.empty(size), np.empty(size)
    above, passed = np.empty(size, np.uint32), np.empty(size + 1, np.uint32)
    options = np.empty((2, 2, size))
    stay_retired = np.ones(1)

    for age in range(last, first - 1, -1):
        p, q, survival = budget.p[age], budget.q[age], space.survival[age]
        year = _Year(
            budget.gross_return[age],
            p,
            q,
            (1.0 - survival) * tastes.nu_a,
            tastes.sigma,
            tastes.varphi,
            tastes.bequest_shift,
        )
        if age == last or q / p != budget.q[age + 1] / budget.p[age + 1]:
            for i in range(size):
                bequest[i] = exp(-year.varphi * log(q / p * assets[i] + year.bequest_shift))
        for i in range(size):
            bequest_marginal[i] = year.glow * bequest[i]
        later, now = future[(age + 1) % len(future)], values[age % len(values)]
        discount = tastes.discount * survival
        per_asset = year.gross_return / p  # The envelope condition, (B.9).
        absorbing = age >= budget.absorbing

        # Retirees come first: at an absorbing age, theirs is everybody's inactive option.
        for row in range(retired if absorbing else retired - 1, -1, -1):
            weights = stay_retired if row == retired else space.markov[row]
            source = retired if row == retired else 0
            mix(weights, discount, later[VALUE, source:], ahead)
            mix(weights, discount, later[MARGINAL, source:], ahead_marginal)
            _endogenous_grid(year, assets, ahead_marginal, bequest_marginal, cash)
            for occupation in range(2):
                if absorbing and (occupation == IDLE) != (row == retired):
                    continue
                earned = budget.benefit[age] if occupation == IDLE else budget.net_pay[age, row]
                income = budget.unearned[age] + earned
                _locate(space, year.gross_return, income, cash, above)
                _save(
                    year,
                    income,
                    assets,
                    cash,
                    ahead,
                    above,
                    passed,
                    rules.position[age, occupation, row % retired],
                    options[occupation, VALUE],
                    options[occupation, MARGINAL],
                )
            if row == retired:
                for k in range(size):
                    now[VALUE, row, k] = options[IDLE, VALUE, k]
                    now[MARGINAL, row, k] = per_asset * options[IDLE, MARGINAL, k]
            else:
                _participate(
                    tastes.sigma_chi,
                    budget.kappa[age],
                    per_asset,
                    options,
                    rules.works[age, row],
                    now[VALUE, row],
                    now[MARGINAL, row],
                )
