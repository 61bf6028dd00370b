"""The steady state, reduced to one equation in the interest factor R."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from operator import itemgetter
from types import MappingProxyType
from typing import NamedTuple

from sweep import InvalidPoint, Point
from sweep.solvers.false_position import Bracket, narrowed, secant_step
from sweep.solvers.jit import kernel


class Structure(NamedTuple):
    """The parameters on which the steady state depends."""

    alpha: float
    phi: float
    delta: float
    beta: float
    sigma: float
    q: float
    eta: float
    x: float
    n: float
    gamma: float
    omega: float
    r_g: float
    r_e: float
    r_b: float
    a_o: float


_structure = itemgetter(*Structure._fields)
# fmt: off
_RETURNED = (
    "k", "lam", "xio", "xiy", "Om", "h", "hb", "y", "c", "cy", "co", "a", "psi",
    "R", "w", "d", "db", "theta", "g", "e", "b", "l", "lo", "ly", "mrs",
)
# fmt: on
_HIGHEST_R = 3.0


def steady_state(p: Point) -> Mapping[str, float]:
    return _steady_state(_structure(p))


@lru_cache(maxsize=512)
def _steady_state(structure: tuple[float, ...]) -> Mapping[str, float]:
    excess, values = _solve(tuple(map(float, structure)))
    if not abs(excess) < 1e-10:
        raise InvalidPoint(
            "There is no steady state with positive consumption, positive propensities to "
            "consume and finite human wealth."
        )
    return MappingProxyType(dict(zip(_RETURNED, values, strict=True)))


@kernel
def _young_propensity(s: Structure, patience: float, xio: float) -> tuple[float, float]:
    """`xiy` and `Om`, by Newton's method. `patience` is B R^(sigma - 1)."""
    xiy, Om = xio, math.nan
    for _ in range(60):
        ageing = (1 - s.omega) * s.eta ** (s.q - 1) * (xio / xiy) ** (1 / (1 - s.sigma))
        Om = s.omega + ageing
        saved = patience * Om ** (s.sigma - 1)
        step = (xiy + saved - 1) / (1 + saved * ageing / (Om * xiy))
        if abs(step) < 1e-15:
            return xiy, Om
        xiy = max(xiy - step, 0.25 * xiy)
    return math.nan, Om


@kernel
def _given_rate(s: Structure, R: float) -> tuple[float, tuple[float, ...]]:
    """The young's excess consumption, or NaN if `R` is not feasible, and `_RETURNED`."""
    G, vs = (1 + s.n) * (1 + s.x), (1 - s.q) / s.q
    psi = (1 - s.omega) / (1 + s.n - s.gamma)
    patience = s.beta**s.sigma * ((1 + s.x) ** (s.q - 1) * R) ** (s.sigma - 1)
    xio = 1 - s.gamma * patience
    xiy, Om = _young_propensity(s, patience, xio) if xio > 0 else (math.nan, math.nan)

    k_y = ((R - 1 + s.delta) / (1 - s.alpha)) ** (1 / (s.phi - 1))
    l_y = (max(1 - (1 - s.alpha) * k_y**s.phi, 0.0) / s.alpha) ** (1 / s.phi)
    c_y = 1 - s.r_g - (G - 1 + s.delta) * k_y
    w = s.alpha * l_y ** (s.phi - 1)
    y = w * (1 + s.eta * psi) / (w * l_y + vs * c_y)
    k, l, c, b, g, e = k_y * y, l_y * y, c_y * y, s.r_b * y, s.r_g * y, s.r_e * y
    a = k + b
    theta = (g + e + (R - G) * b) / (1 + s.a_o * psi)

    # The old's consumption and wealth are linear in each other.
    annuity = 1 / (1 - (1 + s.x) * s.gamma / R)
    income = e + psi * (s.eta * w - s.a_o * theta)
    share = xio / (1 + xio * vs * annuity)
    wealth = (G * (1 - s.omega) * a + s.omega * income * (1 - share * annuity / s.q)) / (
        G - s.omega * R * (1 - share / s.q)
    )
    co = share * (R * wealth + income * annuity)
    lo = psi - vs * co / (s.eta * w)
    h, d = annuity * (s.eta * w * lo - s.a_o * psi * theta), annuity * e

    cy = c - co
    ly = 1 - vs * cy / w
    Dy = (1 + s.x) * s.omega / (Om * R)
    Dx = (1 + s.x) * (Om - s.omega) / (psi * Om * R)
    hb, db = (w * ly - theta + Dx * h) / (1 - Dy), Dx * d / (1 - Dy)

    feasible = annuity > 0 and Dy < 1 and co > 0 and cy > 0 and y > 0
    excess = (cy - xiy * (R * (a - wealth) + hb + db)) / y if feasible else math.nan
    # fmt: off
    return excess, (
        k, wealth / a, xio, xiy, Om, h, hb, y, c, cy, co, a, psi,
        R, w, d, db, theta, g, e, b, l, lo, ly, w,
    )
    # fmt: on


@kernel
def _bracket(s: Structure) -> tuple[float, float]:
    """The lowest pair of feasible rates between which the excess turns positive."""
    floor = max((1 + s.x) * s.gamma, 1 - s.delta)
    for distance, growth in ((4e-3, 1.6), (1e-5, 1.02)):
        low = math.nan
        while floor + distance < _HIGHEST_R:
            excess = _given_rate(s, floor + distance)[0]
            if excess >= 0 and low > 0:
                return low, floor + distance
            low = floor + distance if excess < 0 else math.nan
            distance *= growth
    return math.nan, math.nan


@kernel
def _solve(values: tuple[float, ...]) -> tuple[float, tuple[float, ...]]:
    """False position with the Illinois rule, down to rounding error."""
    s = Structure(*values)
    far, R = _bracket(s)
    excess, steady = _given_rate(s, R)
    bracket = Bracket(R, excess, far, _given_rate(s, far)[0])
    for _ in range(100):
        step = secant_step(bracket)
        if not abs(step) > 2e-16:
            break
        excess, steady = _given_rate(s, bracket.x - step)
        bracket = narrowed(bracket, bracket.x - step, excess)
    return excess, steady
