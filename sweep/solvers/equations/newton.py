"""Newton's method on all periods at once, reusing a factorisation for as long as that pays."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sweep.errors import NotConverged
from sweep.solvers.equations.kernels import Kernels, Problem
from sweep.solvers.equations.linear import Banded, FixedPivots
from sweep.solvers.equations.primitives import step_error

_MOST_FACTORISATIONS = 40
_FREE_RISES = 4
"""Full steps that may raise the residual, as they often do while a kink moves."""
_FACTORISATION_COST = 3.0
"""In steps."""
_HALVINGS = 12
_POLISH = 0.02
"""A residual above this share of the tolerance gets one more step. Chord steps stop just under
the tolerance with errors of one sign, which add up over the periods."""


class Root(NamedTuple):
    x: np.ndarray
    residual: float
    """The largest in absolute value."""
    steps: int
    orientation: int


class Newton:
    """Solves one system's problems in turn. The last factorisation is kept for the next."""

    def __init__(
        self, kernels: Kernels, samples: Callable[[], Sequence[np.ndarray]], first_period: int = 1
    ) -> None:
        """`samples` gives typical Jacobians. It is called only if code has to be generated."""
        self.kernels = kernels
        self.first_period = first_period
        self.fixed = FixedPivots(kernels, samples)
        self.banded = Banded(kernels.layout)
        self._pattern = (
            np.array(kernels.layout.entries, np.intp),
            np.array(kernels.layout.constants),
        )
        self.factorisations = self.fallbacks = 0
        self._kept: tuple[FixedPivots | Banded, int] | None = None
        self._extra_steps = 0

    def forget(self) -> None:
        """Drop the kept factorisation, so that the next solve does not depend on earlier ones."""
        self._kept = None

    def solve(self, problem: Problem, tolerance: float) -> Root:
        """A path on which no residual exceeds `tolerance`.

        `problem.x` is the start and is overwritten. A step on an old factorisation (a chord
        step) is kept if it lowers the residual. The Jacobian is factorised anew when the
        chord steps still needed would cost more.
        """
        p, z, x = problem
        evaluate = self.kernels.module.residuals
        rows, residuals, jacobian = self.kernels.scratch(len(x) - 2)
        norm = evaluate(p, z, x, rows, residuals)
        if not norm < math.inf:
            raise self._failure("The first guess cannot be evaluated", problem, 0)
        if norm <= _POLISH * tolerance:
            return Root(x, norm, 0, 1)

        # Taken out of `_kept` until this solve succeeds, so that a failure leaves nothing behind.
        kept, self._kept = self._kept, None
        linear = kept[0] if kept and kept[1] == len(x) else None
        if norm > tolerance and self._extra_steps > 2 * _FACTORISATION_COST:
            linear = None
        trial = np.empty_like(x)
        trial[0], trial[-1] = x[0], x[-1]
        steps = factorisations = rises = 0
        while norm > tolerance:
            fresh = linear is None
            if linear is None:
                if factorisations == _MOST_FACTORISATIONS:
                    raise self._failure("Newton's method ran out of steps", Problem(p, z, x), steps)
                factorisations += 1
                self.factorisations += 1
                self._extra_steps = 0
                self.kernels.module.jacobian(p, z, x, rows, jacobian)
                linear = self.fixed if self.fixed.available else self.banded
                linear.factorise(jacobian)
            linear.advance(residuals, x, trial)
            reached = evaluate(p, z, trial, rows, residuals)
            steps += 1
            if fresh and not reached <= max(0.5 * norm, tolerance):
                here = Problem(p, z, x)
                linear, reached = self._check_pivots(linear, here, trial, reached)
                rises += not reached < norm
                ceiling = 1e3 * norm if rises <= _FREE_RISES else norm
                reached = self._damp(here, trial, reached, ceiling, steps)
            elif not reached <= max(norm, tolerance):
                linear = None
                evaluate(p, z, x, rows, residuals)
                continue
            if reached > tolerance:
                self._extra_steps += 1
                if (reached / norm) ** (_FACTORISATION_COST + 1) * reached > tolerance:
                    linear = None
            x, trial, norm = trial, x, reached
        if linear is not None:
            self._kept = linear, len(x)
            if norm > _POLISH * tolerance:
                linear.advance(residuals, x, trial)
                reached = evaluate(p, z, trial, rows, residuals)
                steps += 1
                if reached < norm:
                    x, norm = trial, reached
        return Root(x, norm, steps, linear.orientation if linear else 1)

    def _check_pivots(
        self, linear: FixedPivots | Banded, here: Problem, trial: np.ndarray, reached: float
    ) -> tuple[FixedPivots | Banded, float]:
        """After a poor Newton step, take it again with pivoting if the algebra was at fault."""
        if linear is self.banded:
            return linear, reached
        norm, residuals = self.kernels.residuals(here)
        jacobian = self.kernels.scratch(len(residuals)).jacobian
        if not step_error(*self._pattern, jacobian, residuals, here.x - trial) < 1e-3 * norm:
            self.fallbacks += 1
            linear = self.banded
            linear.factorise(jacobian)
            linear.advance(self.kernels.residuals(here)[1], here.x, trial)
        return linear, self.kernels.residuals(here._replace(x=trial))[0]

    def _damp(
        self, here: Problem, trial: np.ndarray, reached: float, ceiling: float, steps: int
    ) -> float:
        """Shorten the step to `trial` until its residual is below `ceiling`."""
        if not np.isfinite(trial).all():
            raise self._failure("The Jacobian is singular or not finite", here, steps)
        for _ in range(_HALVINGS):
            if reached < ceiling:
                return reached
            trial += 0.5 * (here.x - trial)
            reached = self.kernels.residuals(here._replace(x=trial))[0]
        raise self._failure("No step lowers the residual", here, steps)

    def _failure(self, what: str, at: Problem, steps: int) -> NotConverged:
        norm, residuals = self.kernels.residuals(at)
        period, row = np.unravel_index(np.argmax(np.abs(residuals)), residuals.shape)
        message = (
            f"{what}: the residual is {norm:.2g} in period {period + self.first_period} of "
            f"{self.kernels.system.place(int(row))}."
        )
        if norm < 1e-14 * np.abs(at.x).max():
            message += " That is near rounding error: rescale it or raise the model's tolerance."
        return NotConverged(message, norm, steps)
