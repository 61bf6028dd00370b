"""Steady states: found numerically from a guess, or checked against the equations."""

from __future__ import annotations

import math

import numpy as np

from sweep.errors import InvalidPoint, NotConverged
from sweep.solvers.equations.kernels import Kernels, Problem
from sweep.solvers.equations.system import Steady

_MOST_STEPS = 50


class Stationary:
    """A system's equations with every lead and lag at the same value."""

    def __init__(self, kernels: Kernels) -> None:
        system = kernels.system
        self.kernels = kernels
        self.size = len(system.variables)
        self.copies = np.array([system.variables.index(u.name) for u in system.unknowns])
        """The variable behind each unknown."""
        self._anchors = [k for k, v in enumerate(system.variables) if Steady(v) in system.inputs]
        self._x = np.empty((3, len(self.copies)))
        self._z = np.empty((1 + 2 * system.reach, len(system.shocks)))
        row, column, _ = np.array(kernels.layout.entries).T
        self._cells = row * self.size + self.copies[column]

    def problem(self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> Problem:
        """One period with the variables at `values`. Its arrays are reused by the next call."""
        self._x[:] = values[self.copies]
        self._z[:] = shocks
        return Problem(p, self._z, self._x)

    def check(self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray, limit: float) -> None:
        norm, residuals = self.kernels.residuals(self.problem(p, shocks, values))
        if not norm <= limit:
            place = self.kernels.system.place(int(np.argmax(np.abs(residuals))))
            raise InvalidPoint(f"The steady state misses {place} by {norm:.2g}.", norm)

    def find(
        self, p: np.ndarray, shocks: np.ndarray, guess: np.ndarray, tolerance: float
    ) -> np.ndarray:
        """Solve by damped Newton steps from `guess`, after a trust-region search if they fail."""
        with np.errstate(all="ignore"):
            values, misses = self._newton(p, shocks, guess, tolerance)
            if np.isfinite(misses).all() and np.abs(misses).max() > tolerance:
                values, misses = self._newton(p, shocks, self._search(p, shocks, guess), tolerance)
            norm = float(np.abs(misses).max())
            if not norm <= tolerance:
                place = self.kernels.system.place(int(np.argmax(np.abs(misses))))
                raise NotConverged(
                    f"No steady state was found: the residual is {norm:.2g} in {place}. "
                    "Give a better guess in `variables`.",
                    norm,
                )
            self._require_isolated(self._slopes(p, shocks, values))
        return values

    def _misses(self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.kernels.residuals(self.problem(p, shocks, values))[1][0, : self.size].copy()

    def _slopes(self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> np.ndarray:
        varying = self.kernels.jacobian(self.problem(p, shocks, values))[0]
        entries = np.concatenate([varying, self.kernels.layout.constants])
        cells = np.bincount(self._cells, entries, self.size**2)
        slopes = cells[: self.size**2].reshape(self.size, self.size)
        # steady(x) is a constant to the generated Jacobian, but here it moves with x.
        for k in self._anchors:
            nudge = np.zeros(self.size)
            nudge[k] = 1e-6 * max(abs(values[k]), 1e-2)
            above, below = (self._misses(p, shocks, values + move) for move in (nudge, -nudge))
            slopes[:, k] = (above - below) / (2 * nudge[k])
        return slopes

    def _newton(
        self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Goes on well past `tolerance` if it can, since every period inherits the error."""
        misses = self._misses(p, shocks, values)
        for _ in range(_MOST_STEPS):
            length = math.sqrt(misses @ misses)
            if not 1e-4 * tolerance < length < math.inf:
                break
            try:
                step = np.linalg.solve(self._slopes(p, shocks, values), misses)
            except np.linalg.LinAlgError:
                break
            for halvings in range(20 if length > tolerance else 1):
                trial = values - step / 2**halvings
                reached = self._misses(p, shocks, trial)
                if math.sqrt(reached @ reached) < length:
                    values, misses = trial, reached
                    break
            else:
                break
        return values, misses

    def _search(self, p: np.ndarray, shocks: np.ndarray, guess: np.ndarray) -> np.ndarray:
        from scipy.optimize import least_squares

        found = least_squares(
            lambda values: self._misses(p, shocks, values),
            guess,
            lambda values: np.nan_to_num(self._slopes(p, shocks, values), posinf=1e8, neginf=-1e8),
            x_scale="jac",
        )
        return np.asarray(found.x)

    def _require_isolated(self, slopes: np.ndarray) -> None:
        """With a unit root the answer would depend on the guess, and so on the order of points."""
        if not np.isfinite(slopes).all():
            raise InvalidPoint("The equations have no finite slope at the steady state found.")
        for axis in (1, 0):
            slopes = slopes / np.maximum(np.abs(slopes).max(axis=axis, keepdims=True), 1e-300)
        if np.linalg.svd(slopes, compute_uv=False)[-1] < 1e-11:
            free = self.kernels.system.variables[np.argmax(np.abs(np.linalg.svd(slopes)[2][-1]))]
            raise InvalidPoint(
                f"The equations do not fix the steady state of {free}. "
                "Choose one in the method `steady_state`."
            )
