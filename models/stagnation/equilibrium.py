"""The steady state: one equation in the interest rate. Profiles are one year's cross-section."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from sweep import InvalidPoint
from sweep.solvers.jit import kernel
from sweep_models.stagnation.firms import log_k_at_marginal_product, log_k_at_unit_wage, production
from sweep_models.stagnation.households import Life, inner_kernel, new_life, plan
from sweep_models.stagnation.outputs import (
    ASSETS,
    AT_LIMIT,
    CONSUMPTION,
    INCOME,
    POPULATION,
    PROFILES,
    Aggregates,
)
from sweep_models.stagnation.parameters import AGES, GENERATION, HEIR, LAST, TOLERANCE, Economy

_AIM = 1e-13
_HIGHEST_RATE = 1.0
_SCAN = 0.01
_LEAST_WARM_GAMMA = 0.5
"""With a gamma under about 0.35 saving can fall with the rate, and several rates clear the market.
A guess would pick among them, so below this value it is ignored and the lowest is taken."""
_ECONOMY_SIZE = len(Economy._fields)


class Setting(NamedTuple):
    """All that does not depend on the interest rate."""

    p: Economy
    variant_b: bool
    Aadj: float
    """NaN to rescale output so that the wage is 1."""
    s: np.ndarray
    hc: np.ndarray
    population: np.ndarray
    n: float
    L: float
    bequest_ratio: float
    """The bequest per child over consumption at the last age."""


class Market(NamedTuple):
    """The economy at one interest rate."""

    excess: float
    """Saving less capital and public debt, over output; infinite where the rate is impossible."""
    rk: float
    K: float
    Y: float
    w: float
    tau: float
    q: float
    Aadj: float


@inner_kernel
def _inheritance(life: Life, bequests: float, per_level: float, worth: float) -> float:
    """The inheritance q that leads its heirs to leave q; infinite if there is none.

    The level of consumption in the last spell is the highest among the ages at which that spell
    could begin. Each is linear in q, so q is the highest of their fixed points. `per_level` turns
    the level into q, and `worth` turns q into a present value.
    """
    income, cost = 0.0, life.price[LAST] * life.growth[LAST] * bequests
    least, most = 0.0, math.inf
    for j in range(LAST, -1, -1):
        income += life.price[j] * life.income[j]
        cost += life.price[j] * life.growth[j]
        means = income + (life.price[j - 1] * life.floor[j - 1] if j else 0.0)
        spent = cost - (per_level * worth if j <= HEIR else 0.0)
        if spent > 0:
            least = max(least, per_level * means / spent)
        else:
            most = min(most, per_level * means / spent)
    return least if least <= most else math.inf


@inner_kernel
def market(r: float, setting: Setting, life: Life) -> Market:
    """Firms, the government and households at `r`. The households' plan is left in `life`."""
    p, s, hc, population, L = setting.p, setting.s, setting.hc, setting.population, setting.L
    G, margin = 1 + p.gA, 1 - 1 / p.theta
    rk = p.e * (r + p.delta)
    rescaled = math.isnan(setting.Aadj)
    if rescaled:
        log_k = log_k_at_unit_wage(rk, p.alpha, p.sigma)
    else:
        log_k = log_k_at_marginal_product(rk * setting.Aadj / margin, p.alpha, p.sigma)
    if not math.isfinite(log_k):
        # The marginal product has a ceiling if sigma < 1, and a floor if sigma > 1.
        return Market(math.inf if p.sigma < 1 else -math.inf, rk, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    F, capital_share = production(log_k, p.alpha, p.sigma)
    Aadj = margin * (1 - capital_share) * F if rescaled else setting.Aadj
    K, Y = math.exp(log_k) * L, F * L / Aadj
    w = margin * (1 - capital_share) * Y / L
    tau = (p.g + (1 + r - G * (1 + setting.n)) * p.b) * Y / (w * L)

    pay = (1 - tau) * w + Y / (p.theta * L)
    limit = G * p.D * w * (p.e / (1 + r) if setting.variant_b else 1.0)
    discount, tilt = G / (1 + r), (p.beta * (1 + r)) ** p.gamma / G
    price = growth = 1.0
    for j in range(AGES):
        life.price[j], life.growth[j], life.income[j] = price, growth, pay * hc[j]
        life.floor[j] = -limit * hc[j + 1] if j < LAST else 0.0
        price *= discount * s[j]
        growth *= tilt

    bequests = p.Gamma * setting.bequest_ratio
    heirs = population[HEIR + 1] * G * (1 + setting.n) / population[LAST]
    received = G * (p.e * (1 + r) if setting.variant_b else 1.0)
    per_level = bequests * life.growth[LAST] / heirs
    q = _inheritance(life, bequests, per_level, life.price[HEIR] * received)
    if math.isinf(q):
        return Market(math.inf, rk, K, Y, w, tau, q, Aadj)
    life.income[HEIR] += received * q
    plan(life, 0, 0.0, bequests)

    # In A the assets of those who have just died count too.
    saving = 0.0
    for j in range(LAST):
        saving += population[j] * life.saving[j] * (s[j] if setting.variant_b else 1.0)
    saving /= G * (1 + setting.n)
    return Market((saving - p.e * K) / Y - p.b, rk, K, Y, w, tau, q, Aadj)


@inner_kernel
def _clear(setting: Setting, life: Life, guess: float) -> tuple[float, Market, int]:
    """The rate at which excess saving rises through zero, the market there, and the steps taken.

    Without a guess it climbs from -delta, because excess saving can turn down again at high
    rates. A rate at which the young cannot consume is too high if they can at a lower one, and
    otherwise too low. Secant steps follow, kept inside the bracket once there is one.
    """
    floor = -setting.p.delta
    below, above = floor, math.inf
    cold = not guess > floor or setting.p.gamma < _LEAST_WARM_GAMMA
    r = floor + _SCAN if cold else guess
    previous_r = previous_excess = math.nan
    lowest_fed = math.inf
    for step in range(1, 300):
        found = market(r, setting, life)
        if abs(found.excess) <= _AIM or r > _HIGHEST_RATE:
            break
        too_low = found.excess < 0
        if math.isfinite(found.excess):
            if life.consumption[0] > 0:
                lowest_fed = min(lowest_fed, r)
            else:
                too_low = r < lowest_fed
        if too_low:
            below = r
        else:
            above = r
        if above - below <= 2e-16:
            break
        proposal = r - found.excess * (r - previous_r) / (found.excess - previous_excess)
        if step == 1:
            proposal = r - found.excess / 50  # About the slope at the calibration.
        if math.isinf(above):
            if cold or not r < proposal < r + _SCAN:
                proposal = r + _SCAN
        elif not below < proposal < above or (step > 20 and step % 2):
            proposal = (below + above) / 2
        previous_r, previous_excess, r = r, found.excess, proposal
    return r, found, step


@inner_kernel
def _report(r: float, at: Market, setting: Setting, life: Life, profiles: np.ndarray) -> Aggregates:
    p, population, L, n = setting.p, setting.population, setting.L, setting.n
    G, B, Pi = 1 + p.gA, p.b * at.Y, at.Y / p.theta
    N = C = debt = 0.0
    lowest, bound = math.inf, 0.0
    for j in range(AGES):
        assets = life.saving[j - 1] / G if j else 0.0
        at_limit = 1.0 if j and life.saving[j - 1] == life.floor[j - 1] else 0.0
        profiles[POPULATION, j], profiles[CONSUMPTION, j] = population[j], life.consumption[j]
        profiles[ASSETS, j], profiles[AT_LIMIT, j] = assets, at_limit
        profiles[INCOME, j] = ((1 - at.tau) * at.w + Pi / L) * setting.hc[j]
        N += population[j]
        C += population[j] * life.consumption[j]
        bound += population[j] * at_limit
        lowest = min(lowest, life.consumption[j])
        if assets < 0:
            debt -= population[j] * assets / setting.s[j - 1]
    I = (G * (1 + n) - 1 + p.delta) * p.e * at.K
    revenue = p.g * at.Y + r * B
    deficit = (G * (1 + n) - 1) * B / revenue if revenue else math.nan
    return Aggregates(
        r=r,
        K=at.K,
        L=L,
        N=N,
        Y=at.Y,
        C=C,
        I=I,
        Pi=Pi,
        w=at.w,
        rk=at.rk,
        tau=at.tau,
        q=at.q,
        x=setting.bequest_ratio * life.consumption[LAST],
        n=n,
        Aadj=at.Aadj,
        bequest=p.Gamma * at.q,
        gov_spending=p.g * at.Y,
        gov_debt=B / at.K,
        gov_rev=revenue,
        gov_deficit=deficit,
        IY=I / at.Y,
        LS=at.w * L / (at.w * L + (r + p.delta) * at.K + Pi),
        debt_Y=debt / at.Y,
        beq_Y=at.q * population[HEIR + 1] / at.Y,
        constrained=bound / N,
        c_min=lowest,
        goods_gap=at.Y - C - I - p.g * at.Y,
    )


@kernel
def _steady_state(
    economy: Any,
    variant_b: bool,
    Aadj: float,
    deaths: np.ndarray,
    hc: np.ndarray,
    guess: float,
    mort_scale: float,
    profiles: np.ndarray,
) -> tuple[Any, float, int]:
    """Plain tuples go in and out, because numba passes them much faster than named ones."""
    p = Economy(*economy)
    n = p.Gamma ** (1 / GENERATION) - 1
    s, population = np.empty(AGES), np.empty(AGES)
    size, L = 1.0, 0.0
    for j in range(AGES):
        s[j], population[j] = 1 - mort_scale * deaths[j], size
        L += size * hc[j]
        size *= s[j] / (1 + n)
    setting = Setting(p, variant_b, Aadj, s, hc, population, n, L, (p.mu / p.Gamma) ** p.gamma)
    life = new_life()
    r, found, steps = _clear(setting, life, guess)
    return _report(r, found, setting, life, profiles)[:], found.excess, steps


@kernel
def _steady_states(
    table: np.ndarray,
    variant_b: bool,
    deaths: np.ndarray,
    hc: np.ndarray,
    aggregates: np.ndarray,
    profiles: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    excess, steps = np.empty(len(table)), np.empty(len(table), np.int64)
    guess = math.nan
    for i, row in enumerate(table):
        economy: Any = to_fixed_tuple(row, _ECONOMY_SIZE)  # type: ignore[call-arg]
        own = profiles[min(i, len(profiles) - 1)]
        numbers, excess[i], steps[i] = _steady_state(
            economy, variant_b, math.nan, deaths, hc, guess, row[_ECONOMY_SIZE], own
        )
        for k, number in enumerate(numbers):
            aggregates[i, k] = number
        found = Aggregates(*numbers)
        if abs(excess[i]) <= TOLERANCE and found.c_min > 0:
            guess = found.r
        else:
            excess[i] = math.inf
    return excess, steps


def solve_steady_states(
    table: np.ndarray,
    variant: str,
    deaths: np.ndarray,
    hc: np.ndarray,
    wanted: frozenset[str] | None,
) -> tuple[dict[str, np.ndarray], Any, Any]:
    """As `solve_steady_state` for each row, from the last one solved. A failure's excess is inf.

    A row of `table` holds the fields of `Economy`, then the multiplier on `deaths`.
    """
    keep_profiles = wanted is None or not wanted.isdisjoint(PROFILES)
    aggregates = np.empty((len(table), len(Aggregates._fields)))
    profiles = np.empty((len(table) if keep_profiles else 1, len(PROFILES), AGES))
    excess, steps = _steady_states(table, variant == "B", deaths, hc, aggregates, profiles)
    found = dict(zip(Aggregates._fields, aggregates.T, strict=True))
    if keep_profiles:
        found.update(zip(PROFILES, profiles.swapaxes(0, 1), strict=True))
    return found, excess, steps


def solve_steady_state(
    economy: tuple[float, ...],
    variant: str,
    Aadj: float,
    deaths: np.ndarray,
    hc: np.ndarray,
    guess: float,
    mort_scale: float = 1.0,
) -> tuple[dict[str, Any], float, int]:
    """The outputs, the excess of saving over output that is left, and the number of rates tried.

    `economy` holds the fields of `Economy`. `Aadj` is NaN to make the wage 1, and `guess` is a
    rate to start from, or NaN.
    """
    profiles = np.empty((len(PROFILES), AGES))
    numbers, excess, steps = _steady_state(
        economy, variant == "B", Aadj, deaths, hc, guess, mort_scale, profiles
    )
    found = dict(zip(Aggregates._fields, numbers, strict=True))
    if not abs(excess) <= TOLERANCE:
        if found["r"] > _HIGHEST_RATE and not found["c_min"] > 0:
            cause = "at every rate up to 100% households cannot consume or save too little"
        elif found["r"] > _HIGHEST_RATE:
            cause = "households save too little at every rate up to 100%"
        elif math.isfinite(excess) and found["c_min"] < 1e-9:
            amount = "little" if excess < 0 else "much"
            cause = f"households save too {amount} at the rates at which the young can consume"
        else:
            cause = f"excess saving jumps across zero at r = {found['r']:.6g}"
        raise InvalidPoint(f"No interest rate clears the asset market: {cause}.", excess, steps)
    if not found["c_min"] > 0:
        cause = f"at r = {found['r']:.6g} and a wage tax of {found['tau']:.4g}"
        raise InvalidPoint(f"Some households cannot consume, {cause}.", excess, steps)
    found.update(zip(PROFILES, profiles, strict=True))
    return found, abs(excess), steps
