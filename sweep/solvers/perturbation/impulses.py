"""Independent impulses from correlated shocks, and the responses to them."""

from __future__ import annotations

import numpy as np

from sweep.solvers.perturbation.rule import Rule


def lower_factor(covariance: np.ndarray) -> np.ndarray:
    """Cholesky's factor, also of a singular covariance. It holds NaN if there is no such thing."""
    count = covariance.shape[1]
    variances = np.diagonal(covariance, axis1=1, axis2=2)
    sizes = np.sqrt(variances)
    if np.count_nonzero(covariance) == np.count_nonzero(variances):
        return sizes[:, None, :] * np.eye(count)
    factor = np.zeros(covariance.shape)
    for k in range(count):
        rest = covariance[:, k:, k] - (factor[:, k:, :k] @ factor[:, k, :k, None])[:, :, 0]
        spanned = np.abs(rest[:, :1]) <= 1e-13 * variances[:, k, None]
        consistent = np.abs(rest) <= 1e-6 * sizes[:, k:] * sizes[:, k, None]
        nothing = np.where(consistent, 0.0, np.nan)
        factor[:, k:, k] = np.where(spanned, nothing, rest / np.sqrt(rest[:, :1]))
    return factor


def of_size_100(factor: np.ndarray) -> np.ndarray:
    own = np.diagonal(factor, axis1=1, axis2=2)[:, None, :]
    return 100 * np.where(own > 0, factor / own, np.eye(factor.shape[1]))


def responses(rule: Rule, rows: np.ndarray, impulses: np.ndarray, periods: int) -> np.ndarray:
    """`out[point, period, row, impulse]`, for the columns of `impulses`."""
    points, count, later = len(impulses), impulses.shape[2], max(periods - 1, 0)
    loadings, kicks = rule.on_states(rows), rule.kicks @ impulses
    states = loadings.shape[2]
    out = np.empty((points, later + 1, len(rows), count))
    out[:, 0] = rule.on_shocks(rows) @ impulses
    if len(rows) <= count:
        ahead = rule.powers.sequence(loadings, later).reshape(points, later * len(rows), states)
        out[:, 1:] = (ahead @ kicks).reshape(points, later, len(rows), count)
    else:
        paths = rule.powers.sequence(kicks.mT, later, transposed=True)
        paths = paths.reshape(points, later * count, states) @ loadings.mT
        out[:, 1:] = paths.reshape(points, later, count, len(rows)).mT
    return out[:, :periods]
