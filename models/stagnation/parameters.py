"""The calendar of a life, the calibration for the United States, and the parameters."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from sweep import Parameter

# Arrays over age count from 0, which is age 26.
FIRST_AGE = 26
AGES = 56
LAST = AGES - 1
HEIR = 30
"""An inheritance arrives at the end of this age, and is held from the next."""
GENERATION = 25
"""Years between the entry of parents and that of their children."""
FIRST_YEAR = 1970

TOLERANCE = 1e-10
"""The largest accepted gap in a market, relative to output, capital or productivity."""


class Economy(NamedTuple):
    """The numbers that define a steady state, as the kernels see them."""

    alpha: float
    beta: float
    mu: float
    gamma: float
    sigma: float
    delta: float
    g: float
    Gamma: float
    gA: float
    b: float
    e: float
    theta: float
    D: float


DRIVERS = ("Gamma", "gA", "b", "e", "theta", "D")

US_1970 = {
    "Gamma": 1.4,
    "gA": 0.020209202089143,
    "b": 0.422844989041041,
    "e": 1.3,
    "theta": 7.92834360426871,
    "D": 0.144020808265552,
}
US_2015 = {
    "Gamma": 0.9375,
    "gA": 0.006460448230438,
    "b": 1.172880806665463,
    "e": 1.0,
    "theta": 4.89917566814733,
    "D": 0.23366031254802,
}
CAPITAL_PRICE_FALLS = tuple(0.0006 * min(t, 41 - t) for t in range(41))
"""The fall in the price of capital from each year to the next, starting with 1970."""
US_LONG_RUN = US_2015 | {"e": US_1970["e"] * math.prod(1 - fall for fall in CAPITAL_PRICE_FALLS)}


def _real(name: str, default: float, low: float, high: float, symbol: str, text: str) -> Parameter:
    """A parameter that lies strictly between `low` and `high`."""
    return Parameter(name, default, valid=(low, high), ends="()", symbol=symbol, meaning=text)


def _from_zero(name: str, default: float, high: float, symbol: str, text: str) -> Parameter:
    return Parameter(name, default, valid=(0, high), ends="[)", symbol=symbol, meaning=text)


_COMMON = (
    Parameter(
        "variant",
        "A",
        choices=("A", "B"),
        meaning="Equations: the program's (A) or the text's (B)",
    ),
    _real("alpha", 0.238808876581195, 0, 1, "α", "Weight of capital in production"),
    _real("beta", 0.979996368002075, 0, 1.5, "β", "Discount factor"),
    _from_zero("mu", 21.62909965321753, math.inf, "μ", "Strength of the bequest motive"),
    _real("gamma", 0.75, 0, 10, "γ", "Intertemporal elasticity of substitution"),
    _real("sigma", 0.6, 0, 10, "σ", "Capital-labour elasticity"),
    _from_zero("delta", 0.1244, 1, "δ", "Depreciation rate"),
    _from_zero("g", 0.2128, 1, "g", "Public purchases over output"),
    _from_zero("mort_scale", 1.0, math.inf, "m", "Multiplier on every death rate"),
    Parameter("life_table", None, kind="file", meaning="CSV of survival or death rates by age"),
    Parameter("earnings", None, kind="file", meaning="CSV of labour efficiency by age"),
)

_DRIVERS = (
    _real("Gamma", US_2015["Gamma"], 0, 10, "Γ", "Children per person"),
    _real("gA", US_2015["gA"], -0.5, 0.5, "g_A", "Growth of labour productivity"),
    _real("b", US_2015["b"], -10, 10, "b", "Public debt over output"),
    _real("e", US_2015["e"], 0, math.inf, "e", "Relative price of capital goods"),
    _real("theta", US_2015["theta"], 1, math.inf, "θ", "Elasticity of demand"),
    _from_zero("D", US_2015["D"], math.inf, "D", "Debt limit, in years of wage"),
)

STEADY_STATE = (
    Parameter("base_year", 2015, choices=(1970, 2015), meaning="Year whose calibration is used"),
    *_COMMON,
    *_DRIVERS,
    Parameter(
        "mortality_year",
        2015,
        valid=(1800, 2300),
        symbol="t_m",
        meaning="Year whose death rates are used",
    ),
)
PRESETS = {
    "base_year": {
        1970: US_1970 | {"mortality_year": 1970.0},
        2015: US_2015 | {"mortality_year": 2015.0},
    }
}


def _path_scale(driver: str, symbol: str, words: str) -> Parameter:
    return Parameter(
        f"path_{driver}",
        1.0,
        valid=(-5, 5),
        symbol=f"s_{symbol}",
        meaning=f"Scale on the change in {words}",
    )


TRANSITION = (
    *_COMMON,
    *(replace(p, default=US_LONG_RUN[p.name], meaning=f"{p.meaning}, long run") for p in _DRIVERS),
    *(
        replace(
            p,
            name=f"{p.name}_1970",
            default=US_1970[p.name],
            symbol=f"{p.symbol}^{{1970}}",
            meaning=f"{p.meaning}, 1970",
        )
        for p in _DRIVERS
    ),
    _path_scale("Gamma", "Γ", "fertility"),
    _path_scale("gA", "A", "productivity growth"),
    _path_scale("b", "b", "public debt"),
    _path_scale("e", "e", "the price of capital"),
    _path_scale("theta", "θ", "the markup"),
    _path_scale("D", "D", "the debt limit"),
    _path_scale("mortality", "m", "mortality"),
    Parameter("drivers", None, kind="file", meaning="CSV of the drivers' paths by year"),
    Parameter(
        "hp_lambda",
        100.0,
        valid=(0, 1e9),
        symbol="λ_{HP}",
        meaning="Smoothing of the Hodrick-Prescott trend",
        cheap=True,
    ),
    Parameter(
        "horizon",
        151,
        kind="int",
        valid=(91, 1001),
        symbol="T",
        meaning="Years in the path, counting 1970",
        restart=True,
    ),
    Parameter(
        "max_terminal_gap",
        0.0025,
        valid=(0, math.inf),
        symbol="ε_T",
        meaning="Largest accepted gap in the last year's rate",
        cheap=True,
    ),
)
