"""Second moments after a Hodrick-Prescott or band-pass filter, as sums over frequencies."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sweep.errors import ModelError
from sweep.solvers.perturbation.options import Options
from sweep.solvers.perturbation.rule import Rule
from sweep.solvers.stacks import portions, solve


class FilteredMoments:
    """As `Moments`. The filters remove a unit root at frequency zero, and no other."""

    def __init__(
        self, rule: Rule, rows: np.ndarray, impulses: np.ndarray, options: Options
    ) -> None:
        self._rule, self._rows, self._grid = rule, rows, options.filter_grid
        self._loadings, self._impact = rule.on_states(rows), rule.on_shocks(rows) @ impulses
        self._kicks = rule.kicks @ impulses
        gains = _gains(options)
        self._steps = np.flatnonzero(gains)
        if not len(self._steps):
            raise ModelError(f"The filter passes none of the {self._grid} frequencies of its grid.")
        self._frequencies = 2 * np.pi * self._steps / self._grid
        mirrored = np.where(2 * self._steps == self._grid, 1, 2)
        weights = gains[self._steps] * np.sqrt(mirrored / self._grid)
        self._waves = self._transfers() * weights[:, None, None]
        """`[point, frequency, row, impulse]`. Its squares add up to the variances."""

    @cached_property
    def variances(self) -> np.ndarray:
        variances = self._power.sum(axis=(1, 3))
        terms = ((np.abs(self._loadings) @ np.abs(self._kicks)) ** 2).sum(axis=2)
        variances[variances < 1e-26 * terms] = 0.0
        variances[self._unbounded()] = np.nan
        return np.asarray(variances)

    def covariances(self) -> np.ndarray:
        waves = self._waves.swapaxes(1, 2).reshape(len(self._waves), len(self._rows), -1)
        return np.asarray((waves @ waves.conj().mT).real)

    def autocovariances(self, lags: int) -> np.ndarray:
        cosines = np.cos(np.outer(self._frequencies, np.arange(1, lags + 1)))
        return np.asarray(self._power.sum(axis=3).mT @ cosines)

    def by_impulse(self) -> np.ndarray:
        return np.asarray(self._power.sum(axis=1))

    @cached_property
    def _power(self) -> np.ndarray:
        return self._waves.real**2 + self._waves.imag**2

    def _transfers(self) -> np.ndarray:
        """`impact + loadings (z - transition)^-1 kicks` at each z of the grid on the unit circle.

        There z^grid = 1, so the fading part is the Fourier transform of the responses, wrapped
        around the grid. A simple unit root adds a constant response.
        """
        rule, grid = self._rule, self._grid
        (points, rows, states), count = self._loadings.shape, self._kicks.shape[2]
        circle = np.exp(1j * self._frequencies)[:, None, None]
        wrap = np.eye(states) - np.linalg.matrix_power(rule.fading[0], grid)
        kicks = solve(wrap, rule.faded(self._kicks))
        if rows <= count:
            ahead = rule.fading.sequence(self._loadings, grid).reshape(points, grid * rows, states)
            paths = (ahead @ kicks).reshape(points, grid, rows, count)
        else:
            ahead = rule.fading.sequence(kicks.mT, grid, transposed=True)
            paths = ahead.reshape(points, grid * count, states) @ self._loadings.mT
            paths = paths.reshape(points, grid, count, rows).mT
        transfers = np.fft.rfft(paths, axis=1)[:, self._steps] / circle
        if rule.lasting is not None:
            transfers += (self._loadings @ rule.lasting @ self._kicks)[:, None] / (circle - 1)
            for point in np.flatnonzero(~self._simple):
                for some in portions(len(circle), states**2):
                    shifted = circle[some] * np.eye(states) - rule.powers[0][point]
                    moved = solve(shifted, self._kicks[point][None].astype(complex))
                    transfers[point, some] = self._loadings[point] @ moved
        return np.asarray(transfers + self._impact[:, None])

    @cached_property
    def _simple(self) -> np.ndarray:
        """Where the transition leaves all that lasts as it is, and apart from the rest."""
        lasting, transition = self._rule.lasting, self._rule.powers[0]
        assert lasting is not None
        moved = np.abs(transition @ lasting - lasting) + np.abs(lasting @ transition - lasting)
        return np.asarray(moved.max(axis=(1, 2)) < 1e-10)

    def _unbounded(self) -> np.ndarray:
        """The rows that load on an explosive root, or on a unit root that the filter passes."""
        rule = self._rule
        unbounded = np.zeros(self._impact.shape[:2], bool)
        for point in () if rule.lasting is None else np.flatnonzero(~self._simple):
            roots, vectors = np.linalg.eig(rule.powers[0][point])
            apart = np.abs(np.abs(np.angle(roots))[:, None] - self._frequencies).min(axis=1)
            passed = (np.abs(roots) > 1 - 1e-6) & (apart < np.pi / self._grid)
            passed |= np.abs(roots) > 1 + 1e-4
            unbounded[point] = (np.abs(self._loadings[point] @ vectors[:, passed]) > 1e-9).any(1)
        return unbounded


def _gains(options: Options) -> np.ndarray:
    """The filter's gain at each frequency of the grid from 0 to pi."""
    grid = options.filter_grid
    steps = np.arange(grid // 2 + 1)
    if options.bandpass:
        shortest, longest = sorted(options.bandpass)
        return 1.0 * ((steps > 0) & (steps >= grid / longest) & (steps <= grid / shortest))
    penalty = 4 * options.hp_filter * (1 - np.cos(2 * np.pi * steps / grid)) ** 2
    return np.asarray(penalty / (1 + penalty))
