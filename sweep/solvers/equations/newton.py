"""Newton's method on all periods at once, reusing a factorisation for as long as that pays.

A path is accepted when every residual is within the tolerance as a share of its equation's
terms, and the steps still to come are within it as a share of each variable's size.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from sweep.errors import NotConverged
from sweep.solvers.equations import recursive
from sweep.solvers.equations.conditions import Problem
from sweep.solvers.equations.interpreted import SAMPLED_PERIODS, Interpreted
from sweep.solvers.equations.recursive import Recursive
from sweep.solvers.equations.saddle import Saddle
from sweep.solvers.equations.stacked import Stacked
from sweep.solvers.equations.steps import largest_share, take_step
from sweep.solvers.equations.system import Call
from sweep.solvers.equations.units import Gauge, Units

if TYPE_CHECKING:
    from sweep.solvers.equations.generated.kernels import Kernels

_MOST_FACTORISATIONS = 40
FREE_RISES = 4
"""Full steps that may raise the residual, as they often do while a kink moves."""
_HALVINGS = 12
_MEMORY = 8
"""Steps that Broyden's update remembers."""
ROUNDING = 2e-15
"""A residual that no step can be expected to lower."""
_NOISE = 1e-6
"""The most that rounding may move a path that is accepted."""
FAR = 0.3
"""After steps that add up to this, the units are measured again."""
VANISHED = 1e5
"""What is left of a variable that shrinks by this factor is taken for rounding, and set to zero.
Steps alone never reach a path of zeros, such as the multiplier of a slack constraint."""
_ALWAYS_EXACT = 12
"""With so few unknowns, eliminating every period costs next to nothing."""


class Linear(Protocol):
    """A factorisation of the stacked Jacobian, or of one like it."""

    exact: bool
    cost: float
    """Of making another, in steps."""

    @property
    def orientation(self) -> Any:
        """The sign of the determinant, relative to what the last period's own block would give
        if it stood in every period. It flips at a turning point."""

    def solve(self, residuals: np.ndarray, step: np.ndarray) -> None:
        """Write the Newton step to all rows of `step` but the first and last, which are zero."""


class Root(NamedTuple):
    x: np.ndarray
    residual: float
    """The largest, as a share of its equation's terms."""
    steps: int
    orientation: int
    units: Units


class Newton:
    """Solves one system's problems in turn. The last factorisation is kept for the next."""

    def __init__(self, tape: Interpreted, first_period: int = 1) -> None:
        self.tape, self.first_period = tape, first_period
        self.gauge = Gauge(tape.layout)
        self.generated: Kernels | None = None
        self.factorisations = self.fallbacks = self.extra_steps = 0
        self.kept: Linear | None = None
        self.steps = np.zeros((_MEMORY, 0, tape.layout.size))
        self.sampled = np.zeros(0, np.intp)
        self.either_or = any(_is_kink(e.expression) for e in tape.system.equations)
        """Whether an equation is a bare choice, whose branches may differ in their units."""

    def solve(
        self,
        problem: Problem,
        tolerance: float,
        saddle: Saddle | None = None,
        sample: np.ndarray | None = None,
    ) -> Root:
        """`problem.x` is the start and is overwritten. A `sample` of the equations at its steady
        state spares sampling the start."""
        if self.steps.shape[1] != len(problem.x):
            self.steps, self.kept = np.zeros((_MEMORY, *problem.x.shape)), None
            self.sampled = sampled_periods(len(problem.x) - 2)
        return _Solve(self, problem, saddle, sample).run(tolerance)


def sampled_periods(horizon: int) -> np.ndarray:
    """Those in which the equations' terms are measured."""
    return np.unique(np.geomspace(1, horizon, SAMPLED_PERIODS).round()).astype(np.intp) - 1


def contraction(norm: float, reached: float, move: float, last_move: float, exact: bool) -> float:
    """The next step as a share of the last, `move`, which took the residual from `norm`."""
    by_steps = 10 * move if exact else move / last_move if last_move else 0.1
    return min(max(reached / max(norm, ROUNDING), by_steps), 0.999)


def is_settled(
    norm: float, reached: float, move: float, rate: float, fresh: bool, tolerance: float
) -> bool:
    stalled = norm <= ROUNDING or (fresh and norm / 2 < reached <= 10 * ROUNDING)
    left = move * rate / (1 - rate)
    return reached <= tolerance and (left <= tolerance or (stalled and move <= _NOISE))


def _is_kink(expression: object) -> bool:
    if not isinstance(expression, Call):
        return False
    if expression.function == "-" and 0.0 in expression.arguments:
        return any(map(_is_kink, expression.arguments))
    return expression.function in ("min", "max", "where")


class _Solve:
    """The way from one start to its root."""

    norm: float
    moved: float
    """Since the units were measured."""

    def __init__(
        self, newton: Newton, problem: Problem, saddle: Saddle | None, sample: np.ndarray | None
    ) -> None:
        self.newton, self.saddle = newton, saddle
        self.p, self.z, self.x = problem
        self.closing = saddle if saddle and saddle.closes else None
        self.generated = None if self.closing else newton.generated
        self.layout = newton.tape.layout
        self.trial = np.empty_like(self.x)
        self.trial[0], self.trial[-1] = self.x[0], self.x[-1]
        self.lengths = np.empty(_MEMORY)
        self.steps = self.factorisations = self.rises = self.remembered = self.distrust = 0
        self.residuals = self._residuals(self.x)
        self._measure(newton.sampled, sample)

    def run(self, tolerance: float) -> Root:
        """A step on an old factorisation (a chord step) is kept if it lowers the residual. The
        Jacobian is factorised anew when the chord steps still needed would cost more."""
        newton = self.newton
        if not self.norm < math.inf:
            raise self._failure("The first guess cannot be evaluated")
        if self.norm <= ROUNDING / 4:
            return Root(self.x, self.norm, 0, 1, self.units)
        linear, last_move = self._inherited(), 0.0
        while True:
            fresh, norm = linear is None, self.norm
            if linear is None:
                linear, move, reached = self._newton_step()
                norm, last_move = self.norm, 0.0
            else:
                move, reached = self._step(linear)
                if not reached <= max(norm, ROUNDING):
                    linear, self.residuals = None, self._residuals(self.x)
                    continue
            self.x, self.trial, self.norm = self.trial, self.x, reached
            self.moved += move
            rate = contraction(norm, reached, move, last_move, fresh and linear.exact)
            last_move = move
            if is_settled(norm, reached, move, rate, fresh, tolerance):
                if self.moved > FAR:
                    self._measure_again()
                    if self.norm > tolerance:
                        continue
                if fresh or not newton.either_or:
                    break
                linear = None
            elif fresh and norm <= ROUNDING:
                raise self._failure(f"Rounding alone moves the path by {move:.2g} of its size")
            else:
                newton.extra_steps += 1
                gap = max(reached, move * rate / (1 - rate)) / tolerance
                if norm <= ROUNDING or self._too_slow(linear, norm, reached, rate, gap):
                    linear = None
                elif self.moved > 30 * FAR:
                    self._measure_again()
        if not self.closing and (linear.exact or self.factorisations):
            newton.kept = linear
        return Root(self.x, self.norm, self.steps, int(linear.orientation), self.units)

    def _too_slow(
        self, linear: Linear, norm: float, reached: float, rate: float, gap: float
    ) -> bool:
        if self.remembered < 2 or self.moved > FAR:
            rate = reached / max(norm, ROUNDING)
        return min(rate, 1.0) ** (linear.cost + 1) * gap > 1

    def _inherited(self) -> Linear | None:
        # Taken from `newton` until this solve succeeds, so that a failure leaves nothing behind.
        newton = self.newton
        kept, newton.kept = newton.kept, None
        if kept and not self.closing and newton.extra_steps <= 2 * kept.cost:
            return kept
        if not self._has_tail:
            return None
        no_head = np.empty((0, len(self.layout.entries)))
        return Recursive(self.layout, no_head, len(self.residuals), self.units, self.saddle)

    @property
    def _has_tail(self) -> bool:
        return bool(self.saddle and not self.generated and self.layout.size > _ALWAYS_EXACT)

    def _residuals(self, x: np.ndarray) -> np.ndarray:
        if self.generated:
            return self.generated.residuals(Problem(self.p, self.z, x))
        return self.newton.tape.residuals(Problem(self.p, self.z, x), self._beyond(x))

    def _jacobian(self) -> np.ndarray:
        return self.newton.tape.jacobian(Problem(self.p, self.z, self.x), self._beyond(self.x))

    def _beyond(self, x: np.ndarray) -> np.ndarray | None:
        if not self.closing:
            return None
        row = x[-1].copy()
        row[self.layout.led] += (x[-2] - row)[self.layout.lagged] @ self.closing.ahead
        return row

    def _measure(self, periods: np.ndarray | None, sample: np.ndarray | None = None) -> None:
        if sample is None:
            sample = self.newton.tape.sample(Problem(self.p, self.z, self.x), periods)
        self.units = self.newton.gauge.measure(sample, self.x, self.residuals)
        self.norm = largest_share(self.residuals, self.units.by_equation)
        self.moved, self.remembered = 0.0, 0

    def _measure_again(self) -> None:
        before, size = self.units.by_variable, self.layout.size
        self._measure(self.newton.sampled)
        vanished = self.units.by_variable[:size] > VANISHED * before[:size]
        if vanished.any():
            self.x[1:-1, vanished] = 0.0
            self.residuals = self._residuals(self.x)
            self._measure(self.newton.sampled)

    def _evaluate_trial(self) -> float:
        self.residuals = self._residuals(self.trial)
        return largest_share(self.residuals, self.units.by_equation)

    def _step(self, linear: Linear) -> tuple[float, float]:
        """Fill `trial`. Return the size of the step, and the residual that it reaches."""
        steps, count = self.newton.steps, self.remembered % _MEMORY
        linear.solve(self.residuals, steps[count])
        move = take_step(steps, self.lengths, count, self.units.by_variable, self.x, self.trial)
        self.steps, self.remembered = self.steps + 1, count + 1
        return move, self._evaluate_trial()

    def _newton_step(self) -> tuple[Linear, float, float]:
        newton = self.newton
        if self.factorisations == _MOST_FACTORISATIONS:
            raise self._failure("Newton's method ran out of steps")
        if self.moved > FAR:
            self._measure_again()
        self.factorisations += 1
        newton.factorisations += 1
        newton.extra_steps = 0
        while True:
            linear = self._factorise()
            self.remembered = 0
            move, reached = self._step(linear)
            if reached <= max(0.5 * self.norm, ROUNDING):
                return linear, move, reached
            self.residuals = self._residuals(self.x)
            if isinstance(linear, Stacked) or self._algebra_holds(linear):
                break
            newton.fallbacks += 1
            self.distrust = 2 if linear.exact and isinstance(linear, Recursive) else 1
        if not move < math.inf:
            raise self._failure("The Jacobian is singular or not finite")
        if move <= _NOISE:
            # The terms may be far larger in a period that was not sampled.
            self._measure(None)
            return linear, move, self._evaluate_trial()
        return linear, *self._damp(move, reached)

    def _factorise(self) -> Linear:
        """The cheapest kind that has not failed in this solve."""
        if self.generated and not self.distrust:
            self.generated.factorise()
            return self.generated
        jacobian, head = self._jacobian(), len(self.residuals)
        if self.saddle and self._has_tail and not self.distrust:
            slack = 0.5**self.factorisations / 2
            head = recursive.head_length(self.saddle, jacobian, self.units, slack)
        if self.distrust > 1 or not recursive.fits(self.layout, head):
            return Stacked(self.layout, jacobian, self.units, self.saddle)
        return Recursive(self.layout, jacobian[:head], len(jacobian), self.units, self.saddle)

    def _algebra_holds(self, linear: Linear) -> bool:
        """Whether the step solves the Newton equations, so that a poor result is not its fault."""
        step, error = self.newton.steps[0], self.residuals.copy()
        if self.closing:
            step = step.copy()
            step[-1, self.layout.led] = step[-2, self.layout.lagged] @ self.closing.ahead
        self.layout.subtract_product(error, self._jacobian(), step)
        share = largest_share(error, self.units.by_equation) / self.norm
        return share < (1e-3 if linear.exact else 0.3)

    def _damp(self, move: float, reached: float) -> tuple[float, float]:
        """Shorten the step to `trial` until its residual is finite, or lower if it rose before."""
        self.rises += not reached < self.norm
        free = _MOST_FACTORISATIONS // 2 if self.newton.either_or else FREE_RISES
        ceiling = math.inf if self.rises <= free else self.norm
        for _ in range(_HALVINGS):
            reached = self._evaluate_trial()
            if reached < ceiling:
                return move, reached
            self.trial += 0.5 * (self.x - self.trial)
            self.remembered = 0
        raise self._failure("No step lowers the residual")

    def _failure(self, what: str) -> NotConverged:
        with np.errstate(all="ignore"):
            shares = np.abs(self._residuals(self.x)) * self.units.by_equation[: self.layout.size]
        period, row = np.unravel_index(np.argmax(shares), shares.shape)
        worst = float(shares[period, row])
        size = f"{worst:.2g} of the terms" if math.isfinite(worst) else "not a number"
        return NotConverged(
            f"{what}: the residual is {size} in period {period + self.newton.first_period} of "
            f"{self.newton.tape.system.place(int(row))}.",
            worst,
            self.steps,
        )
