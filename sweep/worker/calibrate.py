"""The study key `calibrate`: at every point, adjust parameters until outputs hit targets."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.errors import NotConverged
from sweep.model import Model, Point, Solution
from sweep.solvers.broyden import Equations, broyden, differences
from sweep.worker.trials import Adjusting, Near, Trials

if TYPE_CHECKING:
    from sweep.study.spec import Calibrate

_ROUNDS = 6
_PROBES = (1.0, 1e-3, 1e3, 1e-6, 1e6, 1e-9, 1e9)


class CalibrationState(NamedTuple):
    values: np.ndarray
    jacobian: np.ndarray | None
    scale: np.ndarray
    near: Near


class _Fit(NamedTuple):
    """Where a search ended. Misses and slopes are in the outputs' own units."""

    x: np.ndarray
    misses: np.ndarray
    jacobian: np.ndarray | None
    sizes: np.ndarray
    """What each miss is measured against."""
    move: float
    """The largest relative change in a parameter that the misses still call for."""

    @property
    def errors(self) -> np.ndarray:
        return np.abs(self.misses) / self.sizes


class Calibrated(Adjusting):
    """`inner`, with the adjusted values and `miss_TARGET` among its outputs."""

    def __init__(self, inner: Model, spec: Calibrate) -> None:
        super().__init__(inner, spec.adjust)
        self.spec = spec
        # A calibration has a state to start from and to walk with, even if its model has none.
        self.states_kept = inner.states_kept or Model.states_kept
        # Each of these solves is a whole calibration, and an unreachable target spends them all.
        self.continuation_solves = 4
        self._lower, self._upper = self.limits(spec.bounds)
        self._targets = np.array(list(spec.targets.values()), dtype=float)
        self._accepted = spec.tolerance or max(100 * inner.tolerance, 1e-8)
        self._aim = min(self._accepted / 100, 1e-9)
        self._difference = min(max(math.sqrt(self.tolerance), 1e-7), 1e-3)

    def solve(self, p: Point, start: CalibrationState | None) -> Solution:
        guess = self._first_guess(p)
        scale = np.where(guess != 0, np.abs(guess), np.minimum(self._upper - self._lower, 1.0))
        trials = Trials(self, p, list(self.spec.targets), scale, start.near if start else None)
        known: dict[bytes, np.ndarray] = {}

        def misses(x: np.ndarray) -> np.ndarray:
            if x.tobytes() not in known:
                known[x.tobytes()] = trials.values(x) - self._targets
            return known[x.tobytes()]

        for k in np.flatnonzero(guess == 0).tolist():
            scale[k] = start.scale[k] if start else self._probe(misses, guess, k, scale[k])
        closest: _Fit | None = None
        for x in [start.values] if start else self._cold_guesses(guess, scale):
            fit = self._fit(misses, x, start.jacobian if start else None, scale)
            if fit is None:
                continue
            if fit.errors.max() <= self._accepted and fit.move <= math.sqrt(self._accepted):
                names = [f"miss_{name}" for name in self.spec.targets]
                left = dict(zip(names, fit.misses.tolist(), strict=True))
                solution, near = trials.solution(fit.x, left)
                return replace(solution, state=CalibrationState(fit.x, fit.jacobian, scale, near))
            if not closest or math.hypot(*fit.misses / closest.sizes) < math.hypot(*closest.errors):
                closest = fit
        if closest is None:
            raise trials.nothing_solved("calibrate")
        miss = float(closest.errors.max())
        raise NotConverged(self._unreachable(closest, trials), miss, trials.steps)

    def state_array(self, state: CalibrationState) -> np.ndarray:
        return state.values

    def state_from(self, array: np.ndarray, near: CalibrationState) -> CalibrationState:
        return near._replace(values=np.clip(array, self._lower, self._upper))

    def _fit(
        self, misses: Equations, x: np.ndarray, jacobian: np.ndarray | None, scale: np.ndarray
    ) -> _Fit | None:
        """Search until the misses are small and the parameters have stopped moving.

        A target of zero has no size of its own. It takes that of its output's response to the
        parameters, which must be measured where the search ends.
        """
        if not np.isfinite(misses(x)).all():
            return None
        zero, aim = self._targets == 0, self._aim
        for _ in range(_ROUNDS):
            size = np.maximum(np.abs(x), scale)
            if jacobian is None or zero.any():
                steps = self._difference * size
                jacobian = differences(misses, x, misses(x), steps, self._lower, self._upper)
            sizes = np.where(zero, np.abs(jacobian) @ size, np.abs(self._targets))
            sizes = np.where(sizes > 0, sizes, np.maximum(np.abs(misses(x)), 1e-300))
            root = broyden(
                partial(_relative, misses, sizes),
                x,
                tolerance=self._accepted,
                aim=aim,
                jacobian=jacobian / sizes[:, None],
                lower=self._lower,
                upper=self._upper,
                scale=scale,
                difference=self._difference,
            )
            went_far = (np.abs(root.x - x) > 0.1 * np.abs(root.x)).any()
            x = root.x
            if root.jacobian is not None:
                jacobian = root.jacobian * sizes[:, None]
            size = np.maximum(np.abs(x), scale)
            newton = np.linalg.lstsq(jacobian * size / sizes[:, None], -root.values, rcond=None)[0]
            move = np.abs(np.clip(x + newton * size, self._lower, self._upper) - x)
            fit = _Fit(x, misses(x), jacobian, sizes, float((move / size).max()))
            if went_far and zero.any():
                continue
            # A miss that is small against its target can still leave a parameter far off.
            excess = (move / np.maximum(np.abs(x), self._aim * size)).max() / self._accepted
            if not root.converged or excess <= 1 or fit.errors.max() > aim:
                break
            aim = fit.errors.max() / (100 * excess)
        return fit

    def _probe(self, misses: Equations, guess: np.ndarray, k: int, usual: float) -> float:
        """A size for a parameter that starts at zero: one at which the outputs respond evenly."""
        width = self._upper[k] - self._lower[k]
        side = np.eye(len(guess))[k] * (1 if self._upper[k] >= -self._lower[k] else -1)
        here, best, most = misses(guess), usual, 0
        for size in (usual * probe for probe in _PROBES if usual * probe <= width):
            step = self._difference * size
            near, far = (misses(guess + n * step * side) - here for n in (1, 2))
            even = np.abs(far - 2 * near) < 0.01 * np.abs(near)
            if even.sum() > most:
                distance = step * np.abs(here[even] / near[even]).min()
                best, most = float(min(max(size, distance), width)), even.sum()
            if most and (even | (near == 0)).all():
                break
        return best

    def _first_guess(self, p: Point) -> np.ndarray:
        """The point's own values, or the middle of the bounds where it has none."""
        guess = []
        for name, low, high in zip(self.adjusted, self._lower, self._upper, strict=True):
            value = p.get(name)
            if isinstance(value, numbers.Real) and math.isfinite(value):
                guess.append(float(value))
            else:
                guess.append((low + high) / 2 if math.isfinite(high - low) else 1.0)
        return np.clip(guess, self._lower, self._upper)

    def _cold_guesses(self, guess: np.ndarray, scale: np.ndarray) -> Iterator[np.ndarray]:
        """`guess`, then starts on both sides of it, in case it fails or sits in a dip."""
        yield guess
        for reach in (0.25, 0.9):
            for side, bound in ((1, self._upper), (-1, self._lower)):
                far = np.where(np.isfinite(bound), bound, guess + 4 * side * scale)
                if (far != guess).any():
                    yield guess + reach * (far - guess)

    def _unreachable(self, fit: _Fit, trials: Trials) -> str:
        reached = self._targets + fit.misses
        missed = [
            f"{name} = {value:.8g} against a target of {target:.8g}"
            for (name, target), value, miss in zip(
                self.spec.targets.items(), reached, fit.errors, strict=True
            )
            if miss > self._accepted
        ]
        if not missed:
            return (
                f"calibrate meets its targets at {trials.describe(fit.x)}, but they hardly depend "
                f"on those values, which could still move by {fit.move:.1%}. Choose other targets."
            )
        message = (
            f"calibrate cannot reach its targets. The closest is {' and '.join(missed)}, "
            f"at {trials.describe(fit.x)}."
        )
        for side, bound in (("lower", self._lower), ("upper", self._upper)):
            for i in np.flatnonzero(np.isclose(fit.x, bound, rtol=1e-9, atol=0)):
                message += f" {self.adjusted[i]} is at its {side} bound."
        if trials.failures:
            x, error = trials.failures[-1]
            message += f" The model failed at {trials.describe(x)}: {error}"
        return message


def _relative(misses: Equations, sizes: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.asarray(misses(x) / sizes)
