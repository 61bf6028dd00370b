"""The study key `calibrate`: at every point, adjust parameters until outputs hit targets."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.errors import NotConverged
from sweep.model import Model, Point, Solution
from sweep.solvers.broyden import Root, broyden
from sweep.worker.trials import Adjusting, Near, Trials

if TYPE_CHECKING:
    from sweep.study.spec import Calibrate


class CalibrationState(NamedTuple):
    values: np.ndarray
    jacobian: np.ndarray | None
    near: Near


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
        self._sizes = np.where(self._targets == 0, 1.0, np.abs(self._targets))
        self._accepted = spec.tolerance or max(100 * inner.tolerance, 1e-8)

    def solve(self, p: Point, start: CalibrationState | None) -> Solution:
        guess = self._first_guess(p)
        width = self._upper - self._lower
        scale = np.where(guess != 0, np.abs(guess), np.minimum(width, 1.0))
        trials = Trials(self, p, list(self.spec.targets), scale, start.near if start else None)
        closest: Root | None = None
        for x in [start.values] if start else self._cold_guesses(guess, scale):
            root = broyden(
                lambda x: (trials.values(x) - self._targets) / self._sizes,
                x,
                tolerance=self._accepted,
                aim=min(self._accepted / 100, 1e-9),
                jacobian=start.jacobian if start else None,
                lower=self._lower,
                upper=self._upper,
                scale=scale,
                difference=min(max(math.sqrt(self.tolerance), 1e-7), 1e-3),
            )
            if root.converged:
                names = [f"miss_{name}" for name in self.spec.targets]
                misses = dict(zip(names, (root.values * self._sizes).tolist(), strict=True))
                solution, near = trials.solution(root.x, misses)
                return replace(solution, state=CalibrationState(root.x, root.jacobian, near))
            distance = math.hypot(*root.values)
            if distance < (math.hypot(*closest.values) if closest else math.inf):
                closest = root
        if closest is None:
            raise trials.nothing_solved("calibrate")
        miss = float(np.abs(closest.values).max())
        raise NotConverged(self._unreachable(closest, trials), miss, trials.steps)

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

    def _unreachable(self, root: Root, trials: Trials) -> str:
        reached = self._targets + root.values * self._sizes
        missed = [
            f"{name} = {value:.8g} against a target of {target:.8g}"
            for (name, target), value, miss in zip(
                self.spec.targets.items(), reached, root.values, strict=True
            )
            if abs(miss) > self._accepted
        ]
        message = (
            f"calibrate cannot reach its targets. The closest is {' and '.join(missed)}, "
            f"at {trials.describe(root.x)}."
        )
        for side, bound in (("lower", self._lower), ("upper", self._upper)):
            for i in np.flatnonzero(np.isclose(root.x, bound, rtol=1e-9, atol=1e-12)):
                message += f" {self.adjusted[i]} is at its {side} bound."
        if trials.failures:
            x, error = trials.failures[-1]
            message += f" The model failed at {trials.describe(x)}: {error}"
        return message
