"""What the two models report. Quantities are in goods, with the wage of the base year as 1."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from sweep import Dimension, Output
from sweep_models.stagnation.parameters import AGES, FIRST_AGE, FIRST_YEAR

AGE = Dimension("age", length=AGES, start=FIRST_AGE, long_name="Age", units="years")
YEAR = Dimension("year", length="horizon", start=FIRST_YEAR, long_name="Year")


class Aggregates(NamedTuple):
    """A steady state's numbers."""

    r: float
    K: float
    L: float
    N: float
    Y: float
    C: float
    I: float
    Pi: float
    w: float
    rk: float
    tau: float
    q: float
    x: float
    n: float
    Aadj: float
    bequest: float
    gov_spending: float
    gov_debt: float
    gov_rev: float
    gov_deficit: float
    IY: float
    LS: float
    debt_Y: float
    beq_Y: float
    constrained: float
    c_min: float
    goods_gap: float


PROFILES = ("population", "consumption", "assets", "income", "at_limit")
POPULATION, CONSUMPTION, ASSETS, INCOME, AT_LIMIT = range(len(PROFILES))

# name: (long name, units, symbol)
_LABELS = {
    "r": ("Natural rate of interest", "fraction a year", "r"),
    "K": ("Capital", "capital goods", "K"),
    "L": ("Labour", "efficiency units", "L"),
    "N": ("Population", "entering cohorts", "N"),
    "Y": ("Output", "goods", "Y"),
    "C": ("Consumption", "goods", "C"),
    "I": ("Investment", "goods", "I"),
    "Pi": ("Profits", "goods", "Π"),
    "w": ("Wage", "goods", "w"),
    "rk": ("Rental rate of capital", "goods a year", "r_k"),
    "tau": ("Wage tax", "fraction", "τ"),
    "q": ("Inheritance per heir", "goods", "q"),
    "x": ("Bequest per child", "goods", "x"),
    "n": ("Population growth", "fraction a year", "n"),
    "Aadj": ("Divisor of production", "1", "A_{adj}"),
    "bequest": ("Inheritance times children per person", "goods", ""),
    "gov_spending": ("Public purchases", "goods", ""),
    "gov_debt": ("Public debt over capital", "fraction", ""),
    "gov_rev": ("Public purchases plus interest", "goods", ""),
    "gov_deficit": ("New public debt over purchases plus interest", "fraction", ""),
    "IY": ("Investment over output", "fraction", "I/Y"),
    "LS": ("Labour share", "fraction", ""),
    "debt_Y": ("Consumer debt over output", "fraction", ""),
    "beq_Y": ("Inheritances over output", "fraction", ""),
    "constrained": ("Share of people at their debt limit", "fraction", ""),
    "c_min": ("Lowest consumption at any age", "goods", ""),
    "goods_gap": ("Output less its uses", "goods", ""),
    "population": ("Cohort size", "entering cohorts", "n_j"),
    "consumption": ("Consumption per head", "goods", "c_j"),
    "assets": ("Assets per head on entering the age", "goods", "a_j"),
    "income": ("Wage after tax plus profits, per head", "goods", "y_j"),
    "at_limit": ("Assets are at the debt limit", "0 or 1", ""),
    "r_trend": ("Hodrick-Prescott trend of the natural rate", "fraction a year", ""),
    "B": ("Public debt", "goods", "B"),
    "AL": ("Labour productivity", "1970 = 1", "A_L"),
    "Gamma_t": ("Children per person of the entering cohort", "1", "Γ_t"),
    "gA_t": ("Growth of labour productivity", "fraction a year", ""),
    "b_t": ("Target for public debt over output", "fraction", "b_t"),
    "e_t": ("Relative price of capital goods", "goods", "e_t"),
    "theta_t": ("Elasticity of demand", "1", "θ_t"),
    "D_t": ("Debt limit of the entering cohort", "years of wage", "D_t"),
    "r_1970": ("Natural rate in 1970", "fraction a year", "r_{1970}"),
    "r_2015": ("Natural rate in 2015", "fraction a year", "r_{2015}"),
    "r_min": ("Lowest natural rate", "fraction a year", "r_{min}"),
    "r_min_year": ("Year of the lowest natural rate", "year", ""),
    "r_terminal": ("Natural rate in the long run", "fraction a year", "r_∞"),
    "terminal_gap": ("Last year's rate less the long-run rate", "fraction a year", ""),
}


def _declare(names: str | tuple[str, ...], *dims: str) -> list[Output]:
    outputs = []
    for name in names.split() if isinstance(names, str) else names:
        long_name, units, symbol = _LABELS[name]
        output = Output(name, dims, long_name=long_name, units=units, symbol=symbol)
        outputs.append(replace(output, may_be_nan=name == "gov_deficit"))
    return outputs


def _with_headlines(headlines: str, *outputs: Output) -> tuple[Output, ...]:
    return tuple(replace(o, headline=o.name in headlines.split()) for o in outputs)


STEADY_STATE = _with_headlines(
    "r IY LS debt_Y", *_declare(Aggregates._fields), *_declare(PROFILES, "age")
)
TRANSITION = _with_headlines(
    "r r_2015 r_min r_terminal",
    *_declare("r r_trend K L N Y C I B w rk tau q x IY LS debt_Y beq_Y goods_gap", "year"),
    *_declare("AL Gamma_t gA_t b_t e_t theta_t D_t", "year"),
    *_declare("r_1970 r_2015 r_min r_min_year r_terminal terminal_gap"),
    *_declare("population consumption assets", "year", "age"),
)
