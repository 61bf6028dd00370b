"""Theoretical second moments of a first-order rule."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sweep.solvers.perturbation.rule import Rule


class Moments:
    """Of the unknowns in `rows`, in balanced units. Those of one with a unit root are NaN."""

    def __init__(self, rule: Rule, rows: np.ndarray, impulses: np.ndarray) -> None:
        self._rule, self._rows = rule, rows
        self._loadings, self._impact = rule.on_states(rows), rule.on_shocks(rows) @ impulses
        self._kicks = rule.faded(rule.kicks @ impulses)
        self._powers = rule.stationary.powers
        self._entries = rule.stationary.entry @ self._kicks

    @cached_property
    def of_states(self) -> np.ndarray:
        """The covariance of the states' stationary part."""
        return self._powers.covariance(self._entries)

    @cached_property
    def variances(self) -> np.ndarray:
        variances = _dots(self._with_states, self._loadings) + _dots(self._impact, self._impact)
        spreads = np.sqrt(np.abs(np.diagonal(self.of_states, axis1=1, axis2=2)))
        terms = (np.abs(self._loadings) @ spreads[:, :, None])[:, :, 0] ** 2
        # What is left when large terms cancel, as in a gap that policy closes, is rounding.
        variances[variances < 1e-14 * terms] = 0.0
        variances[self._rule.has_unit_root(self._rows)] = np.nan
        return variances

    def covariances(self) -> np.ndarray:
        return self._with_states @ self._loadings.mT + self._impact @ self._impact.mT

    def autocovariances(self, lags: int) -> np.ndarray:
        """`out[point, row, lag - 1]`."""
        fading = self._rule.fading
        with_next = self._with_states @ fading[0].mT + self._impact @ self._kicks.mT
        ahead = fading.sequence(self._loadings, lags)
        return np.asarray(np.einsum("plrs,prs->prl", ahead, with_next))

    def by_impulse(self) -> np.ndarray:
        """The variance that each impulse causes, as `out[point, row, impulse]`."""
        loadings, kicks = self._loadings, self._entries.mT
        if kicks.shape[1] == 1:
            return self.variances[:, :, None]
        return np.maximum(self._powers.squared_sums(loadings, kicks), 0.0) + self._impact**2

    @cached_property
    def _with_states(self) -> np.ndarray:
        return self._loadings @ self.of_states


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("prs,prs->pr", a, b))
