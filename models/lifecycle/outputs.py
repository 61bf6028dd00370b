"""Paths in levels, the steady state, and a few summaries of both."""

from __future__ import annotations

from typing import Any

import numpy as np

from sweep import Dimension, Output
from sweep.solvers.equation_model import Path

QUARTER = Dimension("quarter", length="horizon", start=1, long_name="Quarter", units="quarters")

_GOODS = "goods per young person, detrended"
_CHANGE = "% from the steady state"
_HOURS = "time per young person"

_LEVELS = [
    ("y", "Output", _GOODS, "y"),
    ("welfare_ratio", "Welfare of the young relative to the old", "ratio", "v^ratio"),
    ("debt_gdp", "Public debt over quarterly output", "ratio", "b/y"),
    ("k", "Capital", _GOODS, "k"),
    ("investment", "Investment", _GOODS, "i"),
    ("c", "Consumption", _GOODS, "c"),
    ("cy", "Consumption of the young", _GOODS, "c^y"),
    ("co", "Consumption of the old", _GOODS, "c^o"),
    ("xiy", "Propensity to consume of the young", "share of wealth", "ξ^y"),
    ("xio", "Propensity to consume of the old", "share of wealth", "ξ^o"),
    ("Om", "Adjustment for the risk of ageing", "factor", "Ω"),
    ("a", "Financial wealth", _GOODS, "a"),
    ("lam", "Share of financial wealth held by the old", "share", "λ"),
    ("hb", "Human wealth of the young", _GOODS, "h^y"),
    ("h", "Human wealth of the old", _GOODS, "h^o"),
    ("db", "Pension wealth of the young", _GOODS, "d^y"),
    ("d", "Pension wealth of the old", _GOODS, "d^o"),
    ("psi", "Old per young person", "ratio", "ψ"),
    ("l", "Effective hours", _HOURS, "l"),
    ("ly", "Hours of the young", _HOURS, "l^y"),
    ("lo", "Hours of the old", _HOURS, "l^o"),
    ("R", "Real interest factor", "gross quarterly rate", "R"),
    ("w", "Real wage", "goods per unit of time, detrended", "w"),
    ("mrs", "Value of leisure to the young", "goods per unit of time, detrended", "m^RS"),
    ("theta", "Lump-sum tax", _GOODS, "θ"),
    ("g", "Public spending", _GOODS, "g"),
    ("e", "Pensions", _GOODS, "e"),
    ("b", "Public debt", _GOODS, "b"),
]

# fmt: off
OUTPUTS = [
    Output("output_trough", long_name="Trough of output", units=_CHANGE, headline=True),
    Output("welfare_ratio_10y", long_name="Ten-year mean change in the welfare ratio",
           units=_CHANGE, headline=True),
    Output("debt_peak", long_name="Peak of debt over quarterly output", units="ratio",
           headline=True),
    Output("terminal_gap", long_name="Largest distance from the steady state at the horizon",
           units="fraction"),
    Output("y_change", QUARTER.name, long_name="Change in output", units=_CHANGE, headline=True),
    Output("welfare_ratio_change", QUARTER.name, long_name="Change in the welfare ratio",
           units=_CHANGE, headline=True),
    Output("R_change", QUARTER.name, long_name="Change in the interest rate",
           units="basis points", headline=True),
    *(Output(name, QUARTER.name, long_name=text, units=units, symbol=symbol,
             headline=name == "debt_gdp")
      for name, text, units, symbol in _LEVELS),
    *(Output(f"{name}_ss", long_name=f"{text} in the steady state", units=units)
      for name, text, units, _ in _LEVELS),
    Output("r_theta", long_name="Tax over output in the steady state", units="ratio", symbol="r_θ"),
]
# fmt: on


def summaries(path: Path) -> dict[str, Any]:
    """The outputs that are not in the equations, each as a function."""

    def change(name: str) -> np.ndarray:
        return path[name] * (100 / path.steady[name]) - 100

    return {
        "output_trough": lambda: 100 * (path["y"].min() / path.final("y") - 1),
        "welfare_ratio_10y": lambda: (
            100 * (path["welfare_ratio"][:40].sum() / (40 * path.steady["welfare_ratio"]) - 1)
        ),
        "debt_peak": lambda: path["debt_gdp"].max(),
        "terminal_gap": lambda: path.terminal_gap[0],
        "y_change": lambda: change("y"),
        "welfare_ratio_change": lambda: change("welfare_ratio"),
        "R_change": lambda: 1e4 * (path["R"] - path.final("R")),
        "r_theta": lambda: path.steady["r_theta"],
    }
