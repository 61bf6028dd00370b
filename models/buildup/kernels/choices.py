"""Saving and participation, backward over ages: DC-EGM with Gumbel taste shocks (Appendix B.2).

Each stage is a loop of its own over the asset grid, so that those with a power or a logarithm
vectorise. Indices are unsigned where they come from data, which spares numba's wraparound test.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sweep.solvers.jit import kernel

from .elementary import FUSED, aligned, exp, inner, log
from .records import IDLE, MARGINAL, VALUE, WORK, Budget, Rules, Space, Tastes

_LOG_UTILITY = 1e-7
"""A curvature this close to 1 is 1."""
_CERTAIN = 40.0
"""Beyond this many σ_χ between two values, the worse one's probability is below rounding."""
_CASH, _PER_CASH, _SAVED, _MORE_SAVED, _AHEAD, _MORE_AHEAD = range(6)
"""Rows of `lines`. Column j is the segment from endogenous point j - 1 to point j: what it starts
from, and how much it adds. The first and last columns are flat, and stand for a' at the borrowing
limit and at the grid's top."""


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


class _Scratch(NamedTuple):
    reals: np.ndarray
    lines: np.ndarray
    indices: np.ndarray
    options: np.ndarray
    """By occupation, VALUE or MARGINAL, and assets."""
    expected: np.ndarray
    """Next year's VALUE or MARGINAL, discounted, by this year's row and a'."""


@kernel(fastmath=FUSED, forceinline=True)
def _crra_of_log(logarithm: float, curvature: float) -> float:
    power = exp((1.0 - curvature) * logarithm) * (1.0 / (1.0 - curvature))
    return logarithm if abs(1.0 - curvature) < _LOG_UTILITY else power


@kernel(fastmath=FUSED, forceinline=True)
def _bequest_utility(year: _Year, saved: float) -> float:
    return year.glow * _crra_of_log(log(year.q / year.p * saved + year.bequest_shift), year.varphi)


@inner
def _add_crra(weight: float, curvature: float, logarithms: np.ndarray, value: np.ndarray) -> None:
    """`value += weight * _crra_of_log(...)`, with the test for log utility outside the loop."""
    power = 1.0 - curvature
    if abs(power) < _LOG_UTILITY:
        for k in range(value.size):
            value[k] += weight * logarithms[k]
    else:
        for k in range(value.size):
            value[k] += weight / power * exp(power * logarithms[k])


@inner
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


@inner
def _grid_lines(assets: np.ndarray, lines: np.ndarray) -> None:
    """The part of `lines` that is the same at every age."""
    lines[:] = 0.0
    for i in range(assets.size):
        lines[_SAVED, i + 1] = assets[i]
    for i in range(1, assets.size):
        lines[_MORE_SAVED, i] = assets[i] - assets[i - 1]


@inner
def _draw_lines(cash: np.ndarray, ahead: np.ndarray, lines: np.ndarray) -> None:
    """Done once for both occupations, so that interpolation neither divides nor branches."""
    size = cash.size
    for i in range(size - 1):
        lines[_CASH, i + 1], lines[_PER_CASH, i + 1] = cash[i], 1.0 / (cash[i + 1] - cash[i])
    for i in range(size - 1):
        lines[_AHEAD, i + 1], lines[_MORE_AHEAD, i + 1] = ahead[i], ahead[i + 1] - ahead[i]
    lines[_AHEAD, 0], lines[_AHEAD, size] = ahead[0], ahead[size - 1]


@inner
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


@inner
def _save(
    year: _Year,
    income: float,
    assets: np.ndarray,
    cash: np.ndarray,
    ahead: np.ndarray,
    lines: np.ndarray,
    above: np.ndarray,
    passed: np.ndarray,
    spare: np.ndarray,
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
    first_fold, last_fold, falls = size, 0, False
    for i in range(size - 1):
        falls |= above[i + 1] < above[i]
    if falls:
        reach = np.uint32(0)
        for i in range(size):
            if above[i] < reach:
                first_fold, last_fold = min(first_fold, i), i
            reach = max(reach, above[i])
            passed[reach] = i + 1
    else:
        for i in range(size):
            passed[above[i]] = i + 1

    count = np.uint32(0)
    for k in range(size):
        count = passed[k] = max(count, passed[k])
        j = np.uint64(count)
        resources = year.gross_return * assets[k] + income
        share = spare[k] = (resources - lines[_CASH, j]) * lines[_PER_CASH, j]
        saved[k] = lines[_SAVED, j] + share * lines[_MORE_SAVED, j]
        value[k] = lines[_AHEAD, j] + share * lines[_MORE_AHEAD, j]

    # `position` is far from the cache: the logarithm hides a wait that would stall the loop above.
    # The power has its own loop, since with the logarithm it makes too long a chain to overlap.
    for k in range(size):
        position[k] = max(np.int32(passed[k]) - 1.0, 0.0) + spare[k]
        spare[k] = log(year.q / year.p * saved[k] + year.bequest_shift)
    _add_crra(year.glow, year.varphi, spare, value)
    if year.sigma == 2.0:
        for k in range(size):
            inverse = year.p / (year.gross_return * assets[k] + income - year.q * marginal[k])
            value[k] -= inverse
            marginal[k] = inverse * inverse
    else:
        for k in range(size):
            x = (year.gross_return * assets[k] + income - year.q * marginal[k]) / year.p
            spare[k] = log(x)
        _add_crra(1.0, year.sigma, spare, value)
        for k in range(size):
            marginal[k] = exp(-year.sigma * spare[k])

    for i in range(first_fold, min(last_fold + 1, size - 1)):
        for k in range(above[i], above[i + 1]):
            resources = year.gross_return * assets[k] + income
            share = (resources - cash[i]) / (cash[i + 1] - cash[i])
            rival_saves = assets[i] + share * (assets[i + 1] - assets[i])
            x = (resources - year.q * rival_saves) / year.p
            rival = -1.0 / x if year.sigma == 2.0 else _crra_of_log(log(x), year.sigma)
            rival += _bequest_utility(year, rival_saves)
            rival += ahead[i] + share * (ahead[i + 1] - ahead[i])
            if rival > value[k]:
                position[k], value[k] = i + share, rival
                marginal[k] = 1.0 / (x * x) if year.sigma == 2.0 else x**-year.sigma


@inner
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
    size = works.size
    first, end = size, 0
    for k in range(size):
        working, idle = options[WORK, VALUE, k] - kappa, options[IDLE, VALUE, k]
        value[k] = working if working > idle else idle
        works[k] = 1.0 if working > idle else 0.0
        certain = abs(working - idle) > _CERTAIN * sigma_chi
        first, end = min(first, size if certain else k), max(end, 0 if certain else k + 1)

    # Only the stretch in doubt needs the logit. It is widened to whole vectors.
    low, high = np.uint64(first // 8 * 8), np.uint64(min(-(-end // 8) * 8, size))
    for j in range(low, high):
        gap = abs(options[WORK, VALUE, j] - kappa - options[IDLE, VALUE, j]) * (1.0 / sigma_chi)
        marginal[j] = exp(-(_CERTAIN if gap > _CERTAIN else gap))
    for j in range(low, high):
        odds = marginal[j]  # Held there until the last loop.
        value[j] += sigma_chi * log(1.0 + odds)
        works[j] = (1.0 if works[j] else odds) / (1.0 + odds)
    for k in range(works.size):
        idle = options[IDLE, MARGINAL, k]
        marginal[k] = per_asset * (idle + works[k] * (options[WORK, MARGINAL, k] - idle))


@inner
def mix(weights: np.ndarray, factor: float, rows: np.ndarray, out: np.ndarray) -> None:
    """`out = factor * weights @ rows`, over the first `len(weights)` rows."""
    done = 7 if weights.size >= 7 else 1
    if done == 7:  # The default chain in one loop, which stores each sum once.
        w = (weights[0], weights[1], weights[2], weights[3], weights[4], weights[5], weights[6])
        for k in range(out.size):
            total = w[0] * rows[0, k]
            for row in range(1, 7):
                total += w[row] * rows[row, k]
            out[k] = factor * total
    else:
        weight = factor * weights[0]
        for k in range(out.size):
            out[k] = weight * rows[0, k]
    for row in range(done, weights.size):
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
    size = space.assets.size
    scratch = _Scratch(
        aligned((4, size)),
        np.empty((6, size + 1)),
        np.empty((2, size + 1), np.uint32),
        aligned((2, 2, size)),
        aligned((2, space.z.size + 1, size)),
    )
    _backward(tastes, space, budget, first, last, future, values, rules, scratch)


@inner
def _backward(
    tastes: Tastes,
    space: Space,
    budget: Budget,
    first: int,
    last: int,
    future: np.ndarray,
    values: np.ndarray,
    rules: Rules,
    scratch: _Scratch,
) -> None:
    assets = space.assets
    size, retired = assets.size, space.z.size
    reals, lines, indices, options, expected = scratch
    cash, spare, bequest, bequest_marginal = reals[0], reals[1], reals[2], reals[3]
    above, passed = indices[0], indices[1]
    _grid_lines(assets, lines)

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
        for kind in (VALUE, MARGINAL):
            for row in range(retired):
                mix(space.markov[row], discount, later[kind], expected[kind, row])
            for k in range(size):
                expected[kind, retired, k] = discount * later[kind, retired, k]

        # Retirees come first: at an absorbing age, theirs is everybody's inactive option.
        for row in range(retired if absorbing else retired - 1, -1, -1):
            ahead, ahead_marginal = expected[VALUE, row], expected[MARGINAL, row]
            _endogenous_grid(year, assets, ahead_marginal, bequest_marginal, cash)
            _draw_lines(cash, ahead, lines)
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
                    lines,
                    above,
                    passed,
                    spare,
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
