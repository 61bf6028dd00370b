"""Newton's method on one group of points in step, with the stopping rule of `equations.newton`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sweep.solvers.equations.conditions import Problem
from sweep.solvers.equations.generated.kernels import Kernels, aligned
from sweep.solvers.equations.lanes import WIDTH
from sweep.solvers.equations.newton import (
    FAR,
    FREE_RISES,
    ROUNDING,
    VANISHED,
    Newton,
    contraction,
    is_settled,
    sampled_periods,
)
from sweep.solvers.equations.units import IDLE

_MOST_STEPS = 20
_HALVINGS = 6
_NEAR = 1e-5
"""A start with a smaller residual is worth a step on the last group's factorisation."""
_COST = 1.5
"""Of a factorisation, in steps."""


@dataclass(slots=True)
class Lane:
    running: bool = True
    solved: bool = False
    residual: float = math.nan
    steps: int = 0
    rises: int = 0
    last_move: float = 0.0
    moved: float = 0.0


class Lockstep:
    """All lanes are factorised anew when any needs it. One that is done stays where it is."""

    def __init__(self, kernels: Kernels, newton: Newton, periods: int, tolerance: float) -> None:
        self._kernels, self._newton, self._tolerance = kernels, newton, tolerance
        size = newton.tape.layout.size
        self._step = aligned(periods + 2, size, WIDTH)
        self._dates = (
            np.append(sampled_periods(periods), periods).repeat(WIDTH).reshape(-1, WIDTH) * 1.0
        )
        self._weights = np.zeros((3, size, WIDTH))
        """For `Kernels.tops`, whose spare row holds the residuals before the last step."""
        self._idle = np.zeros((size, WIDTH), bool)
        """Unknowns that nothing moves, such as a slack constraint's multiplier. Fixed pivots would
        fill them with rounding, so they are held at zero until their own equation misses."""
        self._kept, self._extra_steps = False, 0
        self.orientation = [1] * WIDTH

    def solve(self, problem: Problem) -> list[Lane]:
        """Move `problem.x` to the roots. Their `units` and `orientation` are then attributes."""
        kernels, tops, lanes = self._kernels, self._kernels.tops, [Lane() for _ in range(WIDTH)]
        residuals = kernels.residuals(problem)
        fresh = not (self._kept and (tops[0] * self._weights[0]).max() < _NEAR)
        # Each step that an old factorisation leaves short also spoils the extrapolated starts.
        fresh |= self._extra_steps > _COST
        kernels.lengths[:] = 1.0
        factorised, measure = False, True
        for _ in range(_MOST_STEPS):
            if fresh:
                kernels.factorise()
                factorised = True
            tops[2] = tops[0]
            kernels.solve(residuals, self._step)
            if not measure and self._idle.any() and tops[1, self._idle].any():
                problem.x[1:-1, self._idle] = tops[1, self._idle] = 0.0
            kernels.residuals_again()
            zeroed = measure and self._measure_again(problem.x, lanes)
            shares = self._shares()
            damped = self._damp(problem.x, lanes, shares)
            for lane, (reached, move, _) in zip(lanes, shares, strict=True):
                lane.moved += max(move, reached) if lane.running and not measure else 0.0
            if damped or any(lane.running and lane.moved > FAR for lane in lanes):
                zeroed |= self._measure_again(problem.x, lanes)
                shares = self._shares()
            measure, again = False, damped
            for k, lane in enumerate(lanes):
                if lane.running:
                    again |= self._judge(lane, shares[k], fresh, damped or zeroed)
                if not lane.running:
                    kernels.lengths[0, k] = 0.0
            if not any(lane.running for lane in lanes):
                break
            fresh = again
        self._kept = all(lane.solved for lane in lanes)
        self._extra_steps += max(lane.steps for lane in lanes) - 1
        if factorised:
            self._extra_steps = 0
            self.orientation = kernels.orientation.tolist()
        return lanes

    def _shares(self) -> list[list[float]]:
        """For each lane the residual, the last step, and the residual before that."""
        return (self._kernels.tops * self._weights).max(axis=1).T.tolist()  # type: ignore[no-any-return]

    def _judge(self, lane: Lane, shares: list[float], fresh: bool, altered: bool) -> bool:
        """Whether the lane wants a new factorisation."""
        reached, move, norm = shares
        lane.steps, lane.residual = lane.steps + 1, reached
        if not reached + move < math.inf:
            lane.running = False
            return False
        rate = contraction(norm, reached, move, 0.0 if fresh else lane.last_move, fresh)
        lane.last_move = move
        if not altered and is_settled(norm, reached, move, rate, fresh, self._tolerance):
            lane.solved = fresh or not self._newton.either_or
            lane.running = not lane.solved
            return lane.running
        gap = max(reached, move * rate / (1 - rate)) / self._tolerance
        slowest = min(reached / max(norm, ROUNDING), 1.0)
        return bool(norm <= ROUNDING or slowest ** (_COST + 1) * gap > 1)

    def _damp(self, x: np.ndarray, lanes: list[Lane], shares: list[list[float]]) -> bool:
        """Shorten steps that lead nowhere, or uphill too often. Say whether there were any."""
        ceilings = {}
        for k, (lane, (reached, move, norm)) in enumerate(zip(lanes, shares, strict=True)):
            if lane.running and not reached <= max(norm, ROUNDING) and move < math.inf:
                lane.rises += 1
                ceilings[k] = math.inf if lane.rises <= FREE_RISES else norm
        for halvings in range(_HALVINGS + 1):
            high = [k for k, ceiling in ceilings.items() if not shares[k][0] < ceiling]
            if not high:
                return halvings > 0
            for k in high:
                x[1:-1, :, k] += 0.5 ** (halvings + 1) * self._step[1:-1, :, k]
            self._kernels.residuals_again()
            shares = self._shares()
        for k in high:
            lanes[k].running = False
        return True

    def _measure_again(self, x: np.ndarray, lanes: list[Lane]) -> bool:
        """Say whether the last step made a variable vanish, which is then set to zero."""
        self._measure(x, lanes)
        shares = self._kernels.tops[1] * self._weights[1] * self._kernels.lengths
        if not (shares > VANISHED).any():
            return False
        x[1:-1, shares > VANISHED] = 0.0
        self._kernels.residuals_again()
        self._measure(x, lanes)
        return True

    def _measure(self, x: np.ndarray, lanes: list[Lane]) -> None:
        low, high = self._kernels.ranges(x)
        sizes = np.maximum(high, -low)
        self.units = self._newton.gauge.measure_many(self._kernels.sample(self._dates).T, sizes.T)
        self._weights[::2], self._weights[1] = self.units.by_equation.T, self.units.by_variable.T
        self._idle = (self.units.natural.T < IDLE) & (sizes == 0)
        for lane in lanes:
            lane.moved = 0.0
