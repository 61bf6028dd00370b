"""Firms: CES production and a constant markup. `k` is capital per unit of effective labour."""

from __future__ import annotations

import math

from sweep.solvers.jit import kernel


@kernel
def production(log_k: float, alpha: float, sigma: float) -> tuple[float, float]:
    """F per unit of effective labour, and capital's share of costs. Accurate through sigma = 1."""
    rho = 1 - 1 / sigma
    if rho == 0:
        return math.exp(alpha * log_k), alpha
    bend = math.expm1(rho * log_k)
    return math.exp(math.log1p(alpha * bend) / rho), alpha * (1 + bend) / (1 + alpha * bend)


@kernel
def log_k_at_unit_wage(rk: float, alpha: float, sigma: float) -> float:
    return sigma * math.log(alpha / ((1 - alpha) * rk))


@kernel
def log_k_at_marginal_product(product: float, alpha: float, sigma: float) -> float:
    """The log of k at which dF/dK equals `product`; NaN if there is none."""
    log_ratio = math.log(product / alpha)
    if sigma == 1:
        return -log_ratio / (1 - alpha)
    return sigma / (1 - sigma) * math.log1p(math.expm1((sigma - 1) * log_ratio) / (1 - alpha))
