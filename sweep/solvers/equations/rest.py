"""The equations at constant values: whether those are a steady state, and a determinate one."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sweep.solvers.equations.conditions import Problem
from sweep.solvers.equations.interpreted import Interpreted
from sweep.solvers.equations.saddle import Saddle
from sweep.solvers.equations.steps import largest_share
from sweep.solvers.equations.units import Gauge

_FIRST = np.zeros(1, np.intp)


class Rest:
    """One period, with every lead and lag at the same values."""

    def __init__(self, tape: Interpreted, gauge: Gauge, problem: Problem) -> None:
        self.layout, self._gauge = tape.layout, gauge
        self.sample = tape.sample(problem, _FIRST)
        self._residuals = self.sample[:, : tape.layout.size]
        self.slopes = self.sample[0, 2 * tape.layout.size :]
        self.units = gauge.measure(self.sample, problem.x, self._residuals)
        self.miss = largest_share(self._residuals, self.units.by_equation)
        """The largest residual, as a share of its equation's terms."""

    @property
    def misses(self) -> np.ndarray:
        return np.asarray(np.abs(self._residuals[0]) * self.units.by_equation[: self.layout.size])

    @cached_property
    def saddle(self) -> Saddle | None:
        """The stable solution, if doubling finds it. That proves Blanchard and Kahn's case."""
        saddle = Saddle(self.layout, self.slopes, self.units.natural)
        if not saddle.found and self.layout.led.size and self.layout.lagged.size:
            ones = np.ones((1, self.layout.size))
            natural = self._gauge.measure(self.sample, ones, self._residuals).natural
            saddle = Saddle(self.layout, self.slopes, natural, tilted=True)
        return saddle if saddle.found else None
