"""What risk adds at second order: the shift at the steady state, and the unconditional mean.

With w = (x(-1), e), the rule is `y = G w + (g_ww(w, w) + g_ss) / 2` (Schmitt-Grohé and Uribe 2004).
Only the forward variables' terms in the states are ever formed. The rest of g_ww is needed just
as its expectation under a few covariances of w, which is one linear solve each.
"""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import numpy as np

from sweep.solvers.perturbation.expansion import Curvature
from sweep.solvers.perturbation.pencil import generic
from sweep.solvers.perturbation.powers import Powers
from sweep.solvers.perturbation.rule import Rule
from sweep.solvers.stacks import inverse, largest, scatter, solve, times

_MOST_STEPS = 40


class SecondOrder:
    """In balanced units, from the second derivatives `values[point, entry]`."""

    def __init__(
        self, rule: Rule, curvature: Curvature, values: np.ndarray, impulses: np.ndarray
    ) -> None:
        pencil, (matrices, row_scale, units) = rule.pencil, rule.linear
        self._rule, self._curvature, self._impulses = rule, curvature, impulses
        self._states = len(pencil.states)
        self._values = values * row_scale[:, curvature.rows]
        self._motion = rule.motion
        expected = rule.on_states(pencil.forward)
        self._basis = np.eye(self._states) if rule.basis is None else rule.basis
        self._inverse = -inverse(pencil.closed(matrices, expected @ self._basis.mT))
        self._anticipation = self._inverse @ matrices[:, :, pencil.led]

        given = rule.matrix.shape[2]
        columns = np.zeros((len(values), pencil.width + 1, given))
        columns[:, pencil.current], columns[:, pencil.given] = rule.matrix, np.eye(given)
        columns[:, pencil.lagged, : self._states] = self._basis
        columns[:, pencil.led] = expected @ self._motion
        columns[:, :-1] *= units[:, pencil.owners, None]
        self._columns = columns
        """Each column of the pencil as a function of w, in the model's own units."""
        self._leaves = columns[:, curvature.places]

    @cached_property
    def risk(self) -> np.ndarray:
        """Half of g_ss, for every unknown."""
        forward, news = self._rule.pencil.forward, self._curvature.news
        revisions = self._columns[:, news, self._states :] @ self._impulses[:, None]
        revisions = revisions.reshape(len(revisions), len(news), -1)
        direct = times(self._inverse, self._curved(revisions @ revisions.mT))
        direct += times(self._anticipation, self._from_shocks[:, forward])
        feedback = np.eye(len(forward)) - self._anticipation[:, forward]
        ahead = solve(feedback, direct[:, forward, None])[:, :, 0]
        return (direct + times(self._anticipation, ahead)) / 2

    def means(self, rows: np.ndarray, of_states: np.ndarray) -> np.ndarray:
        """The means' distance from the steady state. NaN where a unit root leaves none."""
        rule = self._rule
        shifts = self.risk + (self._from_shocks + self._from_states(of_states)) / 2
        means = self._settled(rows, shifts)
        if rule.lasting is not None:
            # A variable can be free of a unit root at first order, and not at second.
            mixed = rule.lasting @ generic(self._states, self._states)
            probe = self._from_states(mixed + mixed.mT)
            size = largest(probe) + largest(self._from_states(np.eye(self._states)[None]))
            means[np.abs(self._settled(rows, probe)) > 1e-8 * size[:, None]] = np.nan
        return means

    def _settled(self, rows: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Where the unknowns in `rows` come to rest if all get these `shifts` in every period."""
        rule = self._rule
        pushed = rule.faded(self._basis.mT @ shifts[:, rule.pencil.states, None])
        states = solve(np.eye(self._states) - rule.fading[0], pushed)
        return shifts[:, rows] + (rule.on_states(rows) @ states)[:, :, 0]

    @cached_property
    def _from_shocks(self) -> np.ndarray:
        covariance = self._impulses @ self._impulses.mT
        return self._expected(slice(self._states, None), covariance)

    def _from_states(self, covariance: np.ndarray) -> np.ndarray:
        return self._expected(slice(self._states), covariance)

    def _expected(self, part: slice, covariance: np.ndarray) -> np.ndarray:
        """The mean of g_ww (w, w), if this `part` of w has this covariance and the rest is zero."""
        leaves, motion = self._leaves[:, :, part], self._motion[:, :, part]
        later = (motion @ covariance @ motion.mT).reshape(len(motion), -1)
        now = self._curved(leaves @ covariance @ leaves.mT)
        return times(self._inverse, now) + times(self._anticipation, times(self._ahead, later))

    def _curved(self, covariance: np.ndarray) -> np.ndarray:
        """Each equation's second derivatives, summed against a covariance of the leaves."""
        curvature = self._curvature
        terms = self._values * covariance[:, curvature.first, curvature.second]
        return scatter(terms, curvature.rows, self._rule.pencil.size)

    @cached_property
    def _ahead(self) -> np.ndarray:
        """The forward variables' g_xx, flattened. It solves a Sylvester equation, by doubling."""
        rule, curvature, states = self._rule, self._curvature, self._states
        forward, points = rule.pencil.forward, len(self._values)
        first, second = (self._leaves[:, k, :states] for k in (curvature.first, curvature.second))
        first *= self._values[:, :, None]
        rows, starts = np.unique(curvature.rows, return_index=True)
        forms = np.empty((points, len(rows), states, states))
        for k, (start, stop) in enumerate(pairwise([*starts, len(curvature.rows)])):
            np.matmul(first[:, start:stop].mT, second[:, start:stop], out=forms[:, k])
        flat = self._inverse[:, forward][:, :, rows] @ forms.reshape(points, len(rows), states**2)
        terms = flat.reshape(points, len(forward), states, states)
        discounts = Powers(self._anticipation[:, forward])
        for k in range(_MOST_STEPS):
            power = rule.powers[k]
            left = discounts.size(k) * rule.powers.size(k) ** 2
            if not (left > 1e-15).any():
                break
            half = (terms.reshape(points, len(forward) * states, states) @ power).reshape(
                terms.shape
            )
            flat += discounts[k] @ (power.mT[:, None] @ half).reshape(flat.shape)
        flat[~(left <= 1e-15)] = np.nan
        return flat
