"""The path from 1970: a fixed point in each year's capital and inheritance.

Date t is the year 1970 + t. Dates 1..T are solved, and later ones have the terminal steady
state's prices. Cohort c enters at date c - LAST, so cohort 0 is the oldest alive in 1970.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sweep.solvers.anderson import mix, new_history
from sweep.solvers.jit import kernel
from sweep_models.stagnation.firms import production
from sweep_models.stagnation.households import Life, inner_kernel, new_life, plan
from sweep_models.stagnation.parameters import AGES, HEIR, LAST, Economy

_AIM = 1e-11
_MEMORY = 40
_DAMPING = 0.2
_MOST_PASSES = 400


class Scenario(NamedTuple):
    """All that is known before prices. Paths run until the last cohort dies."""

    p: Economy
    """The terminal steady state's parameters."""
    variant_b: bool
    Aadj: float
    hc: np.ndarray
    alive: np.ndarray
    """The size of each cohort at each age."""
    Gamma: np.ndarray
    """By cohort, as are the next two."""
    D: np.ndarray
    bequest_ratio: np.ndarray
    AL: np.ndarray
    L: np.ndarray
    b: np.ndarray
    e: np.ndarray
    theta: np.ndarray
    assets_1971: np.ndarray
    B_1971: float
    """Public debt in 1971, in variant A."""
    q_1971: float


class Paths(NamedTuple):
    """Arrays over dates. Those after T are set by the caller and left alone."""

    r: np.ndarray
    w: np.ndarray
    tau: np.ndarray
    q: np.ndarray
    Y: np.ndarray
    K: np.ndarray
    B: np.ndarray
    rk: np.ndarray
    x: np.ndarray
    pay: np.ndarray
    """Wage after tax plus profits, per unit of labour."""
    limit: np.ndarray
    """The debt limit per unit of D and of labour efficiency."""
    discount: np.ndarray
    growth: np.ndarray
    saving: np.ndarray
    """The households' assets on entering each date."""
    first_consumption: np.ndarray
    """By cohort. The rest of a plan is positive if this is."""


@inner_kernel
def _prices(unknowns: np.ndarray, scenario: Scenario, paths: Paths) -> None:
    """Firms and the government, given ln k and q / AL for dates 1..T."""
    p, AL, L, e, theta = scenario.p, scenario.AL, scenario.L, scenario.e, scenario.theta
    T = len(unknowns) // 2
    for t in range(1, T + 1):
        log_k, margin = unknowns[t - 1], 1 - 1 / theta[t]
        F, capital_share = production(log_k, p.alpha, p.sigma)
        K, Y = math.exp(log_k) * AL[t] * L[t], F * AL[t] * L[t] / scenario.Aadj
        paths.K[t], paths.Y[t], paths.B[t] = K, Y, scenario.b[t] * Y
        paths.w[t] = margin * (1 - capital_share) * Y / L[t]
        paths.rk[t] = margin * capital_share * Y / K
        paths.r[t] = (paths.rk[t] + (1 - p.delta) * e[t]) / e[t - 1] - 1
        paths.q[t] = unknowns[T + t - 1] * AL[t]
    if not scenario.variant_b:
        paths.B[1] = scenario.B_1971
    for t in range(1, T + 1):
        taxes = p.g * paths.Y[t] + (1 + paths.r[t]) * paths.B[t] - paths.B[t + 1]
        paths.tau[t] = taxes / (paths.w[t] * L[t])
        paths.pay[t] = (1 - paths.tau[t]) * paths.w[t] + paths.Y[t] / (theta[t] * L[t])

    paths.discount[0] = paths.growth[0] = 1.0
    tilt = 1.0
    for t in range(1, len(paths.r)):
        R = 1 + paths.r[t]
        if t <= T + 1:
            tilt = (p.beta * R) ** p.gamma
        paths.discount[t], paths.growth[t] = paths.discount[t - 1] / R, paths.growth[t - 1] * tilt
        paths.limit[t] = paths.w[t] * (e[t - 1] / R if scenario.variant_b else 1.0)


@inner_kernel
def _plan_cohort(c: int, scenario: Scenario, paths: Paths, life: Life) -> int:
    """Leave cohort `c`'s plan in `life`, and return the age from which it runs."""
    entry, alive, hc = c - LAST, scenario.alive, scenario.hc
    first = max(0, 1 - entry)
    # One loop an array, over indices that are plainly not negative, so that each vectorises.
    now = max(entry, 1)
    for i in range(AGES - first):
        life.price[first + i] = alive[c, first + i] * paths.discount[now + i]
    for i in range(AGES - first):
        life.growth[first + i] = paths.growth[now + i]
    for i in range(AGES - first):
        life.income[first + i] = paths.pay[now + i] * hc[first + i]
    D = scenario.D[c]
    for i in range(LAST - first):
        life.floor[first + i] = -D * paths.limit[now + i + 1] * hc[first + i + 1]
    if first <= HEIR:
        t = entry + HEIR
        interest = scenario.e[t - 1] * (1 + paths.r[t]) if scenario.variant_b else 1.0
        life.income[HEIR] += interest * paths.q[t + 1]
    wealth = alive[c, first - 1] * scenario.assets_1971[first] if first else 0.0
    plan(life, first, wealth, scenario.Gamma[c] * scenario.bequest_ratio[c])
    return first


@inner_kernel
def _households(scenario: Scenario, paths: Paths, life: Life, T: int) -> None:
    """Every cohort's plan, added up into saving and bequests by date."""
    alive = scenario.alive
    survivors = 1 if scenario.variant_b else 0  # In A the assets of those who just died count too.
    for t in range(len(paths.saving)):
        paths.saving[t] = 0.0
    for j in range(1, AGES):
        paths.saving[1] += alive[AGES - j, j - 1 + survivors] * scenario.assets_1971[j]
    for c in range(1, T + AGES):
        first = _plan_cohort(c, scenario, paths, life)
        holders, total = alive[c, first + survivors :], paths.saving[c - LAST + first + 1 :]
        saving = life.saving[first:LAST]
        for i in range(len(saving)):
            total[i] += holders[i] * saving[i]
        paths.first_consumption[c] = life.consumption[first]
        paths.x[c] = scenario.bequest_ratio[c] * life.consumption[LAST]


@inner_kernel
def _gaps(scenario: Scenario, paths: Paths, gap: np.ndarray) -> float:
    """How far the households' choices are from the unknowns. It returns the largest gap."""
    T, alive, e = len(gap) // 2, scenario.alive, scenario.e
    for t in range(1, T + 1):
        K = paths.saving[t] / e[t - 1] - paths.B[t] / (e[t] if scenario.variant_b else e[t - 1])
        ratio = K / paths.K[t]
        # A poor guess can leave no capital at all, so the logarithm is continued by its tangent.
        gap[t - 1] = math.log(ratio) if ratio > 0.5 else math.log(0.5) + 2 * ratio - 1
        q = scenario.q_1971
        if t > 1:
            left = paths.x[t - 1] * scenario.Gamma[t - 1] * alive[t - 1, LAST]
            q = left / alive[t + LAST - HEIR - 1, HEIR + 1]
        gap[T + t - 1] = (q - paths.q[t]) / scenario.AL[t]
    largest = 0.0
    for value in gap:
        largest = max(largest, abs(value)) if math.isfinite(value) else math.inf
    return largest


@inner_kernel
def _pass(
    unknowns: np.ndarray, scenario: Scenario, paths: Paths, life: Life, gap: np.ndarray
) -> float:
    _prices(unknowns, scenario, paths)
    _households(scenario, paths, life, len(unknowns) // 2)
    return _gaps(scenario, paths, gap)


@kernel(fastmath={"reassoc", "contract"})
def _multiply(matrix: np.ndarray, vector: np.ndarray, product: np.ndarray) -> None:
    for row in range(len(product)):
        total = 0.0
        for i in range(len(vector)):
            total += matrix[row, i] * vector[i]
        product[row] = total


@kernel
def solve_path(
    scenario: Scenario, paths: Paths, unknowns: np.ndarray, newton: np.ndarray
) -> tuple[float, int]:
    """Move `unknowns` to the fixed point. It returns the largest gap and the number of passes.

    `newton` turns gaps into a Newton step at some nearby point. If it is empty the gaps
    themselves are used, damped. Anderson mixing makes up for the rest.
    """
    life, gap, step = new_life(), np.empty(len(unknowns)), np.empty(len(unknowns))
    history, rows = new_history(len(unknowns), _MEMORY), -1
    last = math.inf
    for passes in range(1, _MOST_PASSES + 1):
        error = _pass(unknowns, scenario, paths, life, gap)
        if error <= _AIM or passes == _MOST_PASSES or (rows < 0 and math.isinf(error)):
            break
        if error >= max(4 * last, 0.1):
            for i in range(len(unknowns)):
                unknowns[i] = (unknowns[i] + history.x[i]) / 2
        elif len(newton):
            _multiply(newton, gap, step)
            rows, last = mix(history, rows, unknowns, step, 1.0), error
        else:
            rows, last = mix(history, rows, unknowns, gap, _DAMPING), error
    return error, passes


@kernel
def gap_slopes(scenario: Scenario, paths: Paths, unknowns: np.ndarray) -> np.ndarray:
    """The transposed Jacobian of the gaps, by differences. `paths` is left as at `unknowns`."""
    size = len(unknowns)
    life, slopes, base = new_life(), np.empty((size, size)), np.empty(size)
    for i in range(size):
        value = unknowns[i]
        unknowns[i] += 1e-7
        _pass(unknowns, scenario, paths, life, slopes[i])
        unknowns[i] = value
    _pass(unknowns, scenario, paths, life, base)
    for i in range(size):
        for k in range(size):
            slopes[i, k] = (slopes[i, k] - base[k]) / 1e-7
    return slopes


@kernel
def record_plans(
    scenario: Scenario, paths: Paths, consumption: np.ndarray, assets: np.ndarray
) -> None:
    """Fill rows 1..T of the tables over date and age."""
    life, T = new_life(), len(consumption) - 1
    for j in range(AGES):
        assets[1, j] = scenario.assets_1971[j]
    for c in range(1, T + AGES):
        first = _plan_cohort(c, scenario, paths, life)
        for j in range(first, min(AGES, T + AGES - c)):
            consumption[c - LAST + j, j] = life.consumption[j]
            if j > first:
                assets[c - LAST + j, j] = life.saving[j - 1]
