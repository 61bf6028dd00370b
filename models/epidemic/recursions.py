"""The two week-by-week loops outside the generated solver."""

from __future__ import annotations

import numpy as np

from sweep.solvers.jit import kernel


@kernel
def unheeded(
    weeks: int,
    I_0: float,
    contacts: tuple[float, float, float],
    disease: tuple[float, float, float, float],
    lockdown: tuple[float, float],
    values: tuple[float, float, float],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Next week's S, I, A, V and R at fixed behaviour, and the values U and U_I along them."""
    shopping, working, meeting = contacts
    rho, kappa, zeta, varpi_R = disease
    Phi_c, Phi_omega = lockdown
    beta, U_rest, U_I_rest = values
    stocks, q = np.empty((5, weeks)), np.empty(weeks)
    S, I, A, V, R = 1 - I_0, I_0, 0.0, 0.0, 0.0
    for t in range(weeks):
        p = shopping * (zeta * I + kappa * A) + working * kappa * A
        p = min(p + meeting * max(1 - Phi_c * I, 0.0) ** Phi_omega * (I + kappa * A), 1.0)
        q[t] = rho * p * S / (S + A + V)
        V, R = V + varpi_R * A, R + varpi_R * I
        I, A = (1 - varpi_R) * I + rho * p * S, (1 - varpi_R) * A + (1 - rho) * p * S
        S = (1 - p) * S
        stocks[0, t], stocks[1, t], stocks[2, t], stocks[3, t], stocks[4, t] = S, I, A, V, R
    U, U_I = np.empty(weeks), np.empty(weeks)
    later = U_rest
    for t in range(weeks - 1, -1, -1):
        later = (1 - beta) * U_rest + beta * ((1 - q[t]) * later + q[t] * U_I_rest)
        U[t], U_I[t] = later, U_I_rest
    return stocks, U, U_I


@kernel
def accumulate_bonds(
    saving: np.ndarray, real_return: np.ndarray, q: np.ndarray, d: np.ndarray, varpi_R: float
) -> np.ndarray:
    """End-of-week holdings of the susceptible, the sick and the recovered, from their saving.

    Bonds follow people from group to group, and those of the dead stay with the sick.
    """
    B = saving.copy()
    for t in range(1, B.shape[1]):
        B_S, B_I, B_R = B[0, t - 1], B[1, t - 1], B[2, t - 1]
        r, recovery = real_return[t - 1], varpi_R - d[t - 1]
        B[0, t] += r * (1 - q[t - 1]) * B_S
        B[1, t] += r * ((1 - recovery) * B_I + q[t - 1] * B_S)
        B[2, t] += r * (B_R + recovery * B_I)
    return B
