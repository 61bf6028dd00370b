"""Prices, the national and public accounts, and balanced growth paths (Appendices A.8, C.1, E).

Stocks are those at the start of a year, detrended by that year's trend, so that K here is the
paper's K_{t-1} / (1+g).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.errors import InvalidPoint
from sweep.solvers.broyden_with_jumps import Root, find_root

from .economy import Economy
from .households import Number, Terms, Totals, household_pass, totals_by_group, whole_ages
from .parameters import LEVER_RANGES

STEPS = {
    "r_k": 5e-4,
    "Beq": 3e-3,
    "tau_N": 5e-3,
    "zeta": 5e-3,
    "tau_K": 0.03,
    "tau_C": 6e-3,
    "phi_R": 0.01,
}
"""Difference steps, wide enough to see past the jumps."""
ASSET_SCALE = 10.0
"""The asset market's residual is divided by this: wealth is large, and so are its jumps."""
_HOME_PSI = 0.008
"""About the change in r_k that moves net asset demand by one GDP. It only scales (E.2)."""
_MOST_CAPPED = 1e-3
"""The share of wealth that may sit on the grid's top point: it moves a table's cell by 0.01."""


class Policy(NamedTuple):
    tau_N: Number
    zeta: Number
    tau_K: Number
    tau_C: Number
    phi_R: Number
    retirement_age: Number


class Accounts(NamedTuple):
    Y: Number
    K: Number
    B: Number
    NFA: Number
    TFP: Number
    r_k: Number
    r_b: Number
    labour_tax: Number
    capital_tax: Number
    consumption_tax: Number
    pensions: Number
    transfers: Number
    interest: Number
    borrowing: Number
    G: Number
    """What the budget constraint leaves to spend."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Path:
    """A growth path, or with an array over years in place of each number, a transition."""

    economy: Economy
    policy: Policy
    terms: Terms
    totals: Totals
    accounts: Accounts

    @property
    def spending_share(self) -> Number:
        return self.accounts.G / self.accounts.Y


def capital_output(economy: Economy, r_k: Number, tau_K: Number) -> Number:
    """The firm's demand for capital, (9)."""
    rental = (1 + tau_K) * r_k + economy.fitted.delta
    if not np.all(rental > 0):
        raise InvalidPoint("Capital would cost the firm nothing.")
    return economy.p.theta / rental


def liquidity(economy: Economy, r_k: Number, tau_K: Number) -> Number:
    """Υ = α B / (K + B) for the portfolio that is carried into a year with these rates."""
    fitted = economy.fitted
    return fitted.alpha * fitted.debt / (capital_output(economy, r_k, tau_K) + fitted.debt)


def terms_of(
    economy: Economy, policy: Policy, r_k: Number, Beq: Number, carried: Number, Upsilon: Number
) -> Terms:
    """`carried` is last year's Υ."""
    for name, (low, high) in LEVER_RANGES.items():
        if not np.all((low <= getattr(policy, name)) & (getattr(policy, name) < high)):
            raise InvalidPoint(f"{name} would have to leave its range [{low:g}, {high:g}).")
    theta, ratio = economy.p.theta, capital_output(economy, r_k, policy.tau_K)
    w = (1 - theta) * (economy.fitted.Z * ratio**theta) ** (1 / (1 - theta))  # (A.72)
    r = (1 + r_k) * (1 - carried) - 1  # (13)
    return Terms(r, Upsilon, w, Beq, policy.tau_N, policy.zeta, policy.tau_C, policy.phi_R)


def output(economy: Economy, terms: Terms, totals: Totals) -> Number:
    if not np.all(totals.N > 1e-6):
        raise InvalidPoint("Nobody works, or the household problem has no solution.")
    return terms.w * totals.N / (1 - economy.p.theta)


def settle(
    economy: Economy,
    policy: Policy,
    r_k: Number,
    terms: Terms,
    totals: Totals,
    *,
    wealth: Number,
    B: Number,
    B_next: Number,
) -> Path:
    """The year's accounts, given the households' `wealth` and the debt at its start and end."""
    fitted, theta = economy.fitted, economy.p.theta
    Y = output(economy, terms, totals)
    K = capital_output(economy, r_k, policy.tau_K) * Y
    r_b = (1 - fitted.alpha) * (1 + r_k) - 1  # (11)
    labour_tax = terms.w * totals.N - totals.net_pay
    capital_tax = policy.tau_K * r_k * K
    consumption_tax = policy.tau_C * totals.C
    pensions = policy.phi_R * terms.w * totals.pension_base
    transfers = pensions + fitted.phi_I * terms.w * totals.claimants + fitted.T
    revenue = labour_tax + capital_tax + consumption_tax
    borrowing = economy.growth * B_next - B
    accounts = Accounts(
        Y=Y,
        K=K,
        B=B,
        NFA=wealth - K - B,  # (E.1)
        TFP=Y / (K**theta * totals.H ** (1 - theta)),
        r_k=r_k,
        r_b=r_b,
        labour_tax=labour_tax,
        capital_tax=capital_tax,
        consumption_tax=consumption_tax,
        pensions=pensions,
        transfers=transfers,
        interest=r_b * B,
        borrowing=borrowing,
        G=revenue + borrowing - r_b * B - transfers,  # (A.96)
    )
    return Path(economy=economy, policy=policy, terms=terms, totals=totals, accounts=accounts)


def trial_path(economy: Economy, policy: Policy, r_k: float, Beq: float) -> Path:
    """The stationary economy at given r_k and bequests, whether or not markets clear."""
    Upsilon = liquidity(economy, r_k, policy.tau_K)
    terms = terms_of(economy, policy, r_k, Beq, Upsilon, Upsilon)
    totals = Totals(*totals_by_group(economy, terms, policy.retirement_age).sum(axis=(0, 1)))
    B = economy.fitted.debt * output(economy, terms, totals)
    wealth = totals.S / economy.growth
    return settle(economy, policy, r_k, terms, totals, wealth=wealth, B=B, B_next=B)


def check_grid_top(path: Path) -> None:
    """Refuse a growth path whose richest households would save more than the grid allows."""
    capped = sum(
        share * household_pass(path.economy, path.terms, age).capped / path.totals.S
        for age, share in whole_ages(path.policy.retirement_age)
    )
    if capped > _MOST_CAPPED:
        raise InvalidPoint(
            f"{capped:.1%} of wealth sits on the top point of the asset grid. Raise grid_top."
        )


def external_position(path: Path) -> list[Number]:
    """The two terms of (E.2): net foreign assets over output, and r_k less the world's return."""
    return [path.accounts.NFA / path.accounts.Y, path.accounts.r_k - path.economy.fitted.r_w]


def external_weights(Psi: float) -> np.ndarray:
    """The weights of those terms, scaled to tend to a closed economy's market clearing."""
    weights = [1.0, 0.0] if math.isinf(Psi) else [Psi / (Psi + _HOME_PSI), 1 / (Psi + _HOME_PSI)]
    return np.array(weights) / ASSET_SCALE


class Reform(NamedTuple):
    """A policy, and the instrument in it that moves until G/Y is `spending_share`."""

    policy: Policy
    Psi: float
    instrument: str = "G"
    spending_share: Number | None = None

    @property
    def unknowns(self) -> tuple[str, ...]:
        return ("r_k", "Beq") if self.instrument == "G" else ("r_k", "Beq", self.instrument)

    def with_instrument(self, change: list[Number]) -> Policy:
        """The policy after adding `change`, which is empty if G balances the budget."""
        moved = zip(self.unknowns[2:], change, strict=True)
        return self.policy._replace(**{name: getattr(self.policy, name) + d for name, d in moved})


def growth_path(
    economy: Economy, reform: Reform, r_k: float, Beq: float, start: Root | None
) -> tuple[Path, Root]:
    """The balanced growth path. The root is its distance from `r_k`, `Beq` and the policy."""
    steps = np.array([STEPS[name] for name in reform.unknowns])

    def path_at(x: np.ndarray) -> Path:
        d_r_k, d_Beq, *change = x * steps
        return trial_path(economy, reform.with_instrument(change), r_k + d_r_k, Beq + d_Beq)

    def gaps(x: np.ndarray) -> np.ndarray:
        path = path_at(x)
        found = [*external_position(path), path.totals.Xi / economy.growth - path.terms.Beq]
        if reform.instrument != "G":
            found.append(path.spending_share - reform.spending_share)
        return np.array(found)

    what = "No growth path was found"
    if reform.instrument != "G":
        what += f" on which {reform.instrument} pays for G/Y = {reform.spending_share:.2%}"
        what += ", which may be more than it can raise"
    # Ψ is kept out of the Jacobian, which therefore serves a sweep over it unchanged.
    weights = np.eye(steps.size, steps.size + 1, 1)
    weights[0, :2] = external_weights(reform.Psi)
    root = find_root(gaps, start or Root(np.zeros(steps.size), None), what, weights)
    path = path_at(root.x)
    check_grid_top(path)
    return path, root
