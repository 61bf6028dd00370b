"""Solving one point: a warm start, then continuation, then a cold start."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any

from sweep.errors import (
    Indeterminate,
    InputError,
    InvalidPoint,
    NoSteadyState,
    NotConverged,
    Unstable,
)
from sweep.flags import Start
from sweep.model.base import Model, Point, Solution
from sweep.worker.isolation.arguments import handed

Near = tuple[Point, Any]
"""A solved point and its state."""

_FINAL = (Indeterminate, Unstable)
"""These describe the model at the point, so no other start would mend them."""


class Attempt:
    """The solve of one point. `start`, `attempts` and `steps` say how it went, also on failure.

    `accept` sees each converged solution at the point itself, and raises to reject it.
    """

    def __init__(self, model: Model, accept: Callable[[Solution], Any] | None = None) -> None:
        self.model = model
        self.accept = accept
        self.start = Start.NONE
        self.attempts = 0
        self.steps = 0
        self._checked: Point | None = None

    def solve(self, p: Point, near: Near | None, predicted: Any = None) -> Solution:
        """A `predicted` state is tried before `near`'s own."""
        self._checked = self._check(p)
        if near is not None and near[1] is None:
            near = None
        if near is not None:
            worth_walking = True
            for start in (near,) if predicted is None else ((near[0], predicted), near):
                try:
                    return self._try(Start.WARM, p, start)
                except _FINAL:
                    raise
                except Exception as error:
                    worth_walking = not isinstance(error, NoSteadyState)
            if worth_walking and self._can_walk(near[0], p):
                try:
                    return self._try(Start.CONTINUATION, p, near)
                except _FINAL:
                    raise
                except Exception:
                    pass
        try:
            return self._try(Start.COLD, p, None)
        except NoSteadyState:
            raise
        except NotConverged:
            # Whether a point is solved should not hang on its being the first of a batch.
            solution = self._from_defaults(p) if near is None else None
            if solution is None:
                raise
            return solution

    def _try(self, start: Start, p: Point, near: Near | None) -> Solution:
        self.start = start
        self.attempts += 1
        if start is Start.CONTINUATION and near is not None:
            solution = self._walk(near, p)
        else:
            solution = self._once(p, near and near[1])
        if self.accept is not None:
            self.accept(solution)
        return solution

    def _check(self, p: Point) -> Point:
        """A copy of `p` for one solve, so that what the model does to it reaches no other."""
        own = handed(self.model, p)
        self.model.check(own)
        return own

    def _once(self, p: Point, state: Any) -> Solution:
        own, self._checked = self._check(p) if self._checked is None else self._checked, None
        try:
            solution = self.model.solve(own, state)
        except Exception as error:
            self.steps += getattr(error, "steps", 0)
            raise
        if not isinstance(solution, Solution):
            raise TypeError(f"solve must return a sweep.Solution, not {type(solution).__name__}.")
        self.steps += solution.steps
        if not abs(solution.residual) <= self.model.tolerance:
            raise NotConverged(
                f"The residual {solution.residual:.3g} is above the model's tolerance "
                f"{self.model.tolerance:g}.",
                residual=solution.residual,
            )
        return solution

    def _moving(self, origin: Point, p: Point) -> Iterator[str]:
        """The parameters that differ and can take values in between."""
        for name, value in p.items():
            ends = (origin.get(name), value)
            if all(_is_finite(end) for end in ends) and ends[0] != ends[1]:
                try:
                    parameter = self.model.parameter(name)
                except InputError:
                    continue
                whole = all(isinstance(end, int) for end in ends)
                real = parameter.kind == "float" or (parameter.kind == "any" and not whole)
                if real and not parameter.restart:
                    yield name

    def _can_walk(self, origin: Point, p: Point) -> bool:
        return self.model.continuation_solves > 1 and any(self._moving(origin, p))

    def _walk(self, near: Near, p: Point) -> Solution:
        """Go along the straight line to `p`, halving the stride after a failure."""
        origin, state = near
        moving = list(self._moving(origin, p))
        done, stride = 0.0, 0.5
        for _ in range(self.model.continuation_solves):
            share = min(1.0, done + stride)
            between = Point(p)
            if share < 1:
                between.update({n: origin[n] + share * (p[n] - origin[n]) for n in moving})
            try:
                solution = self._once(between, state)
            except Exception as error:
                if share == 1 and isinstance(error, _FINAL):
                    raise
                stride = (share - done) / 2
                if stride < 1 / 128:
                    break
                continue
            if share == 1:
                return solution
            done, state, stride = share, solution.state, stride * 1.5
        raise NotConverged(f"Continuation stopped {done:.0%} of the way from a solved point.")

    def _from_defaults(self, p: Point) -> Solution | None:
        defaults = self.model.point({name: p[name] for name in self.model.presets if name in p})
        if not self._can_walk(defaults, p):
            return None
        origin = Point(p)
        origin.update({name: defaults[name] for name in self._moving(defaults, p)})
        try:
            state = self._once(origin, None).state
        except Exception:
            return None
        try:
            return None if state is None else self._try(Start.CONTINUATION, p, (origin, state))
        except _FINAL:
            raise
        except Exception:
            return None


def _is_finite(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def solve_robustly(model: Model, p: Point, near: Near | None) -> Solution:
    """Solve with every fallback. The solution's `steps` counts all attempts."""
    attempt = Attempt(model)
    try:
        found = attempt.solve(p, near)
    except (ArithmeticError, ValueError) as error:
        raise InvalidPoint(f"{type(error).__name__}: {error}", steps=attempt.steps) from error
    return Solution(found.outputs, state=found.state, residual=found.residual, steps=attempt.steps)
