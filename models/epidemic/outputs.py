"""The paper's summary measures, and the weekly paths."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sweep import Dimension, Output, Point
from sweep.solvers.equation_model import Path

WEEK = Dimension("week", length="horizon", long_name="Week", units="weeks")

_PEOPLE = "share of the initial population"
_TIME = "share of time"

_MEASURES = [
    ("deaths", "Deaths", True),
    ("output_loss_y1", "Output loss in the first year", False),
    ("consumption_loss_2y", "Consumption loss over two years", True),
    ("inflation_y1", "Inflation in the first year", False),
    ("peak_infected", "Peak share sick", False),
]
_PATHS = [
    ("S", "Susceptible", _PEOPLE, "S"),
    ("I", "Infected with symptoms", _PEOPLE, "I"),
    ("A", "Infected without symptoms", _PEOPLE, "A"),
    ("V", "Recovered without symptoms", _PEOPLE, "V"),
    ("R", "Recovered after symptoms", _PEOPLE, "R"),
    ("D", "Dead", _PEOPLE, "D"),
    ("p", "Infection risk", "probability a week", "p"),
    ("d", "Death risk of the sick", "probability a week", "d"),
    ("tau_c", "Lockdown tax on consumption", "fraction", "τ_c"),
    ("tau_n", "Lockdown tax on work", "fraction", "τ_n"),
    ("c", "Consumption of the supposedly susceptible", "goods", "c"),
    ("c_R", "Consumption of the sick and the recovered", "goods", "c_R"),
    ("n", "Hours of the supposedly susceptible", _TIME, "n"),
    ("n_I", "Hours of the sick", _TIME, "n_I"),
    ("n_R", "Hours of the recovered", _TIME, "n_R"),
    ("lam", "Marginal utility of wealth", "utility per good", "λ"),
    ("U", "Value of the supposedly susceptible", "utility", "U"),
    ("U_I", "Value of the sick", "utility", "U_I"),
    ("U_R", "Value of the recovered", "utility", "U_R"),
    ("y", "Output per living person", "goods", "y"),
    ("y_flex", "Output per living person with flexible prices", "goods", "y^f"),
    ("output_loss", "Shortfall of total output", "%", ""),
    ("output_gap", "Output relative to flexible prices", "%", ""),
    ("w", "Real wage", "goods per unit of time", "w"),
    ("pi", "Inflation", "gross weekly rate", "π"),
    ("nominal_rate", "Nominal interest rate", "gross weekly rate", "i"),
    ("real_rate", "Real interest rate", "gross weekly rate", "r"),
    ("Omega", "Discounted costs in the reset price", "index", "Ω"),
    ("Upsilon", "Discounted revenue in the reset price", "index", "Υ"),
    ("Delta", "Price dispersion", "index", "Δ"),
    ("B_S", "Bonds of the supposedly susceptible", "goods", "B_S"),
    ("B_I", "Bonds of the sick", "goods", "B_I"),
    ("B_R", "Bonds of the recovered", "goods", "B_R"),
]

_HEADLINE_PATHS = ("I", "D", "c", "output_loss", "pi", "nominal_rate")

OUTPUTS = [
    Output(
        "welfare_cost", long_name="Welfare cost", units="% of lifetime consumption", headline=True
    ),
    *(Output(name, long_name=text, units="%", headline=main) for name, text, main in _MEASURES),
    Output("peak_week", long_name="Week of the peak", units="weeks"),
    *(
        Output(
            name,
            WEEK.name,
            long_name=text,
            units=units,
            symbol=symbol,
            headline=name in _HEADLINE_PATHS,
        )
        for name, text, units, symbol in _PATHS
    ),
]


def measures(p: Point, path: Path, twin: Path) -> dict[str, Any]:
    """The outputs that are not in the equations, each as a function.

    A year's figure counts one week before the epidemic, in which nothing is lost.
    """
    known: dict[str, np.ndarray] = {}

    def output_loss() -> np.ndarray:
        if "loss" not in known:
            known["loss"] = 100 - (100 / path.final("c")) * path["N"] * path["y"]
        return known["loss"]

    def real_rate() -> np.ndarray:
        return path["i"] / np.append(path["pi"][1:], 1.0)

    def bonds() -> np.ndarray:
        if "bonds" not in known:
            known["bonds"] = _bonds(p, path, real_rate())
        return known["bonds"]

    return {
        "welfare_cost": lambda: -100 * math.expm1((1 - p.beta) * (path["U"][0] - path.final("U"))),
        "deaths": lambda: 100 * (path["d"] @ path["I"]),
        "output_loss_y1": lambda: output_loss()[:51].sum() / 52,
        "consumption_loss_2y": lambda: output_loss()[:103].sum() / 104,
        "inflation_y1": lambda: 100 * (path["pi"][:51].prod() - 1),
        "peak_infected": lambda: 100 * path["I"].max(),
        "peak_week": lambda: float(path["I"].argmax()),
        "y_flex": lambda: twin["y"],
        "output_loss": output_loss,
        "output_gap": lambda: 100 * (path["y"] / twin["y"] - 1),
        "nominal_rate": lambda: path["i"],
        "real_rate": real_rate,
        "B_S": lambda: bonds()[0],
        "B_I": lambda: bonds()[1],
        "B_R": lambda: bonds()[2],
    }


def _bonds(p: Point, path: Path, real_rate: np.ndarray) -> np.ndarray:
    from sweep_models.epidemic.recursions import accumulate_bonds

    w, c_R = path["w"], path["c_R"]
    profit = path["y"] * (1 - w * path["Delta"] / p.Z)
    # Lockdown taxes go back to the group that paid them, so they do not appear.
    saving = [
        path["G"] * (w * path["n"] + profit - path["c"]),
        path["I"] * (p.xi * w * path["n_I"] + profit - c_R),
        path["R"] * (w * path["n_R"] + profit - c_R),
    ]
    return accumulate_bonds(np.array(saving), real_rate, path["q"], path["d"], p.varpi_R)
