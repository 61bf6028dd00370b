"""The economy without an epidemic, the vaccination path, and a first guess with an epidemic."""

from __future__ import annotations

from functools import cache
from math import log
from operator import itemgetter

import numpy as np

from sweep import Point
from sweep.solvers.equation_model import Permanent

_at_rest = itemgetter("beta", "theta", "Z", "xi", "varpi_R", "varpi_D", "U_D", "m")
_disease = itemgetter("rho", "kappa", "zeta", "varpi_R")
_NO_VACCINE = Permanent((1.0,))


def steady_state(p: Point) -> dict[str, float]:
    """Nobody is infected. `U_I` is what falling sick would be worth, at the death risk `p.m`."""
    beta, theta, Z, xi, varpi_R, varpi_D, U_D, m = _at_rest(p)
    n = 1 / (1 + theta)
    c = Z * n
    U = (log(c) + theta * log(1 - n)) / (1 - beta)
    n_I = max(0.0, 1 - theta * n / xi)
    d = m * varpi_D
    flow = log(c) + theta * log(1 - n_I)
    U_I = (flow + beta * ((varpi_R - d) * U + d * U_D)) / (1 - beta * (1 - varpi_R))
    stocks = {"S_next": 1.0, "I_next": 0.0, "A_next": 0.0, "V_next": 0.0, "R_next": 0.0}
    prices = {"w": Z, "pi": 1.0, "Omega": 1.0, "Upsilon": 1.0, "Delta": 1.0}
    return {**stocks, **prices, "c": c, "n": n, "lam": 1 / c, "U": U, "U_I": U_I, "U_R": U}


def taylor_principle(p: Point) -> bool:
    """Whether the interest rule fixes one stable path of an economy without infections.

    To first order that economy is the textbook New Keynesian one, whose Phillips curve has the
    slope `steepness / delta`.
    """
    beta, delta = p["beta"], p["delta"]
    steepness = (1 - delta) * (1 - delta * beta) * (1 + 1 / p["theta"])
    return bool(steepness * (p["Phi_pi"] - 1) + delta * (1 - beta) * p["Phi_y"] > 0)


def death_risk_factor(p: Point) -> Permanent:
    """`m`: one, or falling to 0.3 as the population is vaccinated."""
    return _vaccinated() if p["vaccination"] else _NO_VACCINE


@cache
def _vaccinated(first_week: int = 55, weeks: int = 36, protection: float = 0.7) -> Permanent:
    covered = np.clip((np.arange(first_week + weeks + 1) - first_week) / weeks, 0, 1)
    return Permanent(tuple(1 - protection * covered))


def unheeded_epidemic(p: Point) -> dict[str, np.ndarray]:
    """The epidemic if consumption and hours stayed as they were, and the values along it.

    Newton's method does not find the epidemic from a flat path.
    """
    from sweep_models.epidemic.recursions import unheeded

    steady = steady_state(Point(p, m=1.0))
    stocks, U, U_I = unheeded(
        p["horizon"],
        p["I_0"],
        (p["varpi_c"] * steady["c"] ** 2, p["varpi_n"] * steady["n"] ** 2, p["varpi"]),
        _disease(p),
        (p["Phi_c"], p["Phi_omega"]),
        (p["beta"], steady["U"], steady["U_I"]),
    )
    names = ("S_next", "I_next", "A_next", "V_next", "R_next")
    return {**dict(zip(names, stocks, strict=True)), "U": U, "U_I": U_I}
