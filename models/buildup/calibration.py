"""The initial growth path's parameters, from the targets (Appendix C.2)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sweep.errors import InvalidPoint
from sweep.model.base import Point
from sweep.solvers.broyden_with_jumps import Root, find_root

from .economy import Fitted, build_economy
from .equilibrium import ASSET_SCALE, Path, Policy, check_grid_top, trial_path

_SEARCH = {
    # A guess, from Table 1, and a difference step.
    "beta": (0.99, 1e-3),
    "nu_a": (math.log(2.6), 0.05),
    "Z": (0.64, 5e-3),
    "T": (0.04, 4e-3),
    "phi_I": (0.222, 6e-3),
    "h_scale": (1.0, 0.01),
    "tau_N": (0.345, 5e-3),
    "tau_C": (0.178, 6e-3),
    "phi_R": (0.536, 0.01),
}
_LOG_NU_PER_VARPHI = 2.35
"""How ν_a rises with φ along the calibrations. It only shifts the guess."""


def closed_form(p: Point) -> tuple[Fitted, Policy]:
    """What needs no household (C.2.1). The rest is NaN."""
    growth = (1 + p.gamma) * (1 + p.n)
    capital = p.capital_gdp / growth
    delta = p.theta / capital - p.pretax_return
    r_k = p.pretax_return - p.capital_tax_gdp / capital
    if delta < 0:
        raise InvalidPoint("theta, capital_gdp and pretax_return imply negative depreciation.")
    if r_k <= 0 or r_k < p.bond_rate:
        raise InvalidPoint(
            f"pretax_return and capital_tax_gdp leave a return on capital of {r_k:.2%}, which "
            "must be positive and at least bond_rate."
        )
    fitted = Fitted(*[math.nan] * len(Fitted._fields))._replace(
        delta=delta, alpha=(r_k - p.bond_rate) / (1 + r_k), debt=p.debt_gdp / growth, r_w=r_k
    )
    tau_K = p.pretax_return / r_k - 1
    return fitted, Policy(math.nan, p.zeta_0, tau_K, math.nan, math.nan, p.initial_retirement_age)


def calibrate(p: Point, start: Root | None) -> tuple[Path, Root]:
    """Meet nine targets at once. They fix r_k and bequests, so a trial is one household pass."""
    fitted, policy = closed_form(p)
    economy = build_economy(p, fitted)
    guess, steps = np.array(list(_SEARCH.values())).T
    trials: dict[bytes, Path] = {}

    def path_at(x: np.ndarray) -> Path:
        if x.tobytes() not in trials:
            values = dict(zip(_SEARCH, guess + x * steps, strict=True))
            values["nu_a"] = math.exp(values["nu_a"] + _LOG_NU_PER_VARPHI * (p.varphi - 0.6))
            if min(values["beta"], values["Z"], values["h_scale"]) <= 0:
                raise InvalidPoint("beta, Z and h_scale must stay positive.")
            taxes = {name: values.pop(name) for name in Policy._fields if name in values}
            trial = replace(economy, fitted=fitted._replace(**values))
            path = trial_path(trial, policy._replace(**taxes), fitted.r_w, p.bequests_gdp)
            trials[x.tobytes()] = path
        return trials[x.tobytes()]

    start = start or Root(np.zeros(guess.size), None)
    root = find_root(lambda x: misses(path_at(x)), start, "The calibration misses its targets")
    path = path_at(root.x)
    check_grid_top(path)
    return path, root


def misses(path: Path) -> np.ndarray:
    economy, totals, accounts = path.economy, path.totals, path.accounts
    p, fitted, Y = economy.p, economy.fitted, accounts.Y
    minimum = fitted.phi_I * path.terms.w + fitted.T
    return np.array(
        [
            accounts.NFA / Y / ASSET_SCALE,
            totals.Xi / economy.growth - p.bequests_gdp,
            Y - 1,
            accounts.G / Y - p.spending_gdp,
            minimum - p.minimum_income * (accounts.transfers + totals.net_pay),
            totals.H / totals.Emp - 1,
            accounts.labour_tax / Y - p.labour_tax_gdp,
            accounts.consumption_tax / Y - p.consumption_tax_gdp,
            accounts.pensions / Y - p.pensions_gdp,
        ]
    )
