"""Which steady state a point has. It never depends on the points that were solved before it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sweep.errors import InvalidPoint, NoSteadyState, NotConverged, PointFailure
from sweep.solvers.continuation import walk
from sweep.solvers.equations.taped import TapedSystem
from sweep.solvers.stacks import largest, portions
from sweep.solvers.steady.newton import (
    ROUNDING,
    TOLERANCE,
    Outcome,
    free_unknown,
    is_singular,
    newton,
)
from sweep.solvers.steady.search import Search
from sweep.solvers.steady.static import Static, relative

Baseline = Callable[[], tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Found:
    """Steady states, with a row for each point. That of a point that failed is NaN."""

    values: np.ndarray
    misses: np.ndarray
    """The largest residual, as a share of its equation's terms."""
    steps: np.ndarray
    failures: dict[int, PointFailure] = field(default_factory=dict)
    free: dict[int, str] = field(default_factory=dict)
    """Where a search met a continuum of steady states: a variable that it left near its guess."""


class SteadyStates:
    """Finds and checks the steady states of one system. Arrays have a row for each point.

    `baseline` gives the parameters, shocks and guess at the model's defaults. Their steady state
    is the warm start of every point at which Newton's method fails from the guess. A neighbour's
    would be closer, but could lead to another steady state than the point has when solved alone.
    """

    def __init__(self, taped: TapedSystem, baseline: Baseline | None = None) -> None:
        self._system, self._baseline = taped.system, baseline
        everything = range(len(taped.system.variables))
        self._static = Static(taped, everything, everything)
        self._search = Search(self._static)
        self._guess_is_good = False
        """Whether Newton's method alone solves the baseline. `_anchor` finds out."""

    def residuals(
        self, parameters: np.ndarray, shocks: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The residuals at rest, and the size of each equation's terms."""
        return self._static.residuals(_state(parameters, shocks, values))

    @np.errstate(all="ignore")
    def check(
        self,
        parameters: np.ndarray,
        shocks: np.ndarray,
        values: np.ndarray,
        tolerance: float = 1e-8,
        absolute: float = 0.0,
    ) -> Found:
        """Accept `values` if no residual exceeds `absolute` plus `tolerance` times its terms."""

        def excess(values: np.ndarray) -> np.ndarray:
            residuals, sizes = self.residuals(parameters, shocks, values)
            return relative(residuals, sizes + absolute / tolerance)

        values = np.array(values, float)
        shares = excess(values)
        found = Found(values, shares.max(axis=1), np.zeros(len(values), int))
        wrong = np.flatnonzero(found.misses > tolerance)
        if len(wrong):
            # A formula can leave rounding error where it means zero, which x = rho * x rejects.
            cleaned = np.where(np.abs(values) < 1e-13 * largest(values)[:, None], 0.0, values)
            misses = excess(cleaned).max(axis=1)
            residuals = self.residuals(parameters, shocks, values)[0]
            for point in wrong.tolist():
                if misses[point] <= tolerance:
                    values[point], found.misses[point] = cleaned[point], misses[point]
                    continue
                row = int(shares[point].argmax())
                place, residual = self._system.place(row), abs(residuals[point, row])
                message = f"The steady state misses {place} by {residual:.2g}."
                if not np.isfinite(residual):
                    message = f"The steady state leaves {place} undefined."
                found.failures[point] = InvalidPoint(message, found.misses[point])
                values[point] = np.nan
        return found

    @np.errstate(all="ignore")
    def find(self, parameters: np.ndarray, shocks: np.ndarray, guess: np.ndarray) -> Found:
        """Search from `guess`. One that solves the equations already is kept as it is."""
        start = _state(parameters, shocks, guess)
        count, static = len(start), self._static
        best = Outcome(start.copy(), np.zeros(count, bool), *np.zeros((2, count), int))
        shares = relative(*static.residuals(start))
        if not (wrong := shares.max(axis=0, initial=0.0) > ROUNDING).any():
            return Found(start[:, static.places], shares.max(axis=1), best.steps)
        left = np.arange(count)
        if (part := static.part_to_move(wrong)) is not None:
            for points in portions(count, part.size**2 // 4):
                _keep(best, points, newton(part, start[points]))
            left = np.flatnonzero(~best.solved | (best.free >= 0))
        for some in portions(len(left), static.size**2 // 4):
            points = left[some]
            _keep(best, points, newton(static, start[points]))
            loose = points[best.solved[points] & (best.free[points] >= 0)]
            if len(loose):
                self._solve_in_turn(start, loose, best)
            hard = points[~best.solved[points]]
            hard = hard[np.isfinite(start[hard, : static.places[0]]).all(axis=1)]
            if len(hard):
                self._solve_hard(start, hard, best)

        shares = relative(*static.residuals(best.state))
        found = Found(best.state[:, static.places], shares.max(axis=1), best.steps)
        for point in np.flatnonzero(best.solved & (best.free >= 0)).tolist():
            found.free[point] = static.names[best.free[point]]
        for point in np.flatnonzero(~best.solved).tolist():
            found.failures[point] = self._failure(best.state[point], shares[point])
            found.values[point] = np.nan
        return found

    def _solve_in_turn(self, start: np.ndarray, points: np.ndarray, best: Outcome) -> None:
        """Among a continuum of steady states, prefer one that leaves blocks at the guess."""
        outcome = self._search.in_turn(start[points])
        best.state[points[outcome.solved]] = outcome.state[outcome.solved]
        for point in points[~outcome.solved]:
            if (searched := self._search(start[[point]], thorough=False)).solved[0]:
                best.state[point] = searched.state[0]

    @np.errstate(all="ignore")
    def free_variable(self, parameters: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> str:
        """One that the equations do not pin down at the first point's steady state, if any."""
        free = free_unknown(self._static, _state(parameters, shocks, values)[:1])
        return self._static.names[free] if free >= 0 else ""

    @np.errstate(all="ignore")
    def drifting_variable(
        self, parameters: np.ndarray, shocks: np.ndarray, values: np.ndarray
    ) -> str:
        """One that has the root 1 near the first point's steady state, if any."""
        whole = self._static
        dated = Static(whole.taped, whole.rows, range(whole.size), dated=True)
        free = free_unknown(dated, _state(parameters, shocks, values)[:1])
        return whole.names[free] if free >= 0 else ""

    def _solve_hard(self, start: np.ndarray, points: np.ndarray, best: Outcome) -> None:
        places, anchor = self._static.places, self._anchor
        if anchor is None:
            for point in points:
                _keep(best, [point], self._search(start[[point]], not self._guess_is_good))
            return
        guess, state = anchor
        # A guess far from the baseline's may be meant to pick another steady state.
        usual = (np.abs(start[points][:, places] - guess) <= 0.5 * np.abs(guess)).all(axis=1)
        for point in points[~usual]:
            _keep(best, [point], self._search(start[[point]], thorough=False))
        left = points[~best.solved[points]]
        warm = start[left]
        warm[:, places] = state[:, places]
        _keep(best, left, newton(self._static, warm), only_solved=True)
        for point, as_usual in zip(points, usual, strict=True):
            if not best.solved[point] and (walked := self._walk(state, start[[point]])):
                _keep(best, [point], walked)
            if not best.solved[point] and as_usual:
                _keep(best, [point], self._search(start[[point]], thorough=False))

    @cached_property
    def _anchor(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The baseline's guess and its solved state, if that is the only one nearby."""
        if self._baseline is None:
            return None
        try:
            start = _state(*(np.asarray(part, float)[None] for part in self._baseline()))
        except Exception:
            # The defaults may be incomplete. Any true fault shows again at the point itself.
            return None
        outcome = newton(self._static, start)
        self._guess_is_good = bool(outcome.solved[0])
        if not outcome.solved[0]:
            outcome = self._search(start, thorough=True)
        if not outcome.solved[0] or is_singular(self._static, outcome.state):
            return None
        return start[0, self._static.places], outcome.state

    def _walk(self, origin: np.ndarray, target: np.ndarray) -> Outcome | None:
        """Move the parameters and shocks by degrees, from a solved state to those of `target`."""
        places = self._static.places

        def solve(share: float, last: Outcome) -> Outcome:
            start = share * target + (1 - share) * origin
            start[:, places] = last.state[:, places]
            outcome = newton(self._static, start)
            if not outcome.solved[0]:
                raise NotConverged("")
            return outcome._replace(steps=outcome.steps + last.steps)

        try:
            return walk(solve, newton(self._static, origin), most_solves=10)
        except PointFailure:
            return None

    def _failure(self, state: np.ndarray, shares: np.ndarray) -> NoSteadyState:
        system, row = self._system, int(shares.argmax())
        unset = np.flatnonzero(~np.isfinite(state[: len(system.used_parameters)]))
        if len(unset):
            cause = f"the parameter {system.used_parameters[unset[0]]} is {state[unset[0]]}."
        elif shares[row] == np.inf:
            cause = f"{system.place(row)} is not defined at the guess. Give a better guess."
        elif shares[row] <= TOLERANCE:
            cause = "the residuals shrink only as a variable grows without limit."
        else:
            cause = (
                f"{system.place(row)} misses by {100 * shares[row]:.2g}% of its terms. "
                "If there is one, give a better guess."
            )
        return NoSteadyState(f"No steady state was found: {cause}", shares[row])


def _state(parameters: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.concatenate([parameters, shocks, values], axis=1, dtype=float)


def _keep(
    best: Outcome, points: np.ndarray | list[int], outcome: Outcome, only_solved: bool = False
) -> None:
    points = np.asarray(points)
    best.steps[points] += outcome.steps
    kept = outcome.solved | (not only_solved)
    best.state[points[kept]], best.solved[points] = outcome.state[kept], outcome.solved
    best.free[points] = outcome.free
