"""Perfect-foresight paths of one system, between any given ends."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import NotConverged
from sweep.solvers.continuation import walk
from sweep.solvers.equations.conditions import Conditions, Problem, Stacker
from sweep.solvers.equations.interpreted import Interpreted
from sweep.solvers.equations.newton import Newton, Root
from sweep.solvers.equations.paths import Path
from sweep.solvers.equations.rest import Rest
from sweep.solvers.equations.saddle import Saddle
from sweep.solvers.equations.starts import Solved, Trail, extrapolate
from sweep.solvers.equations.system import System
from sweep.solvers.equations.taped import TapedSystem
from sweep.solvers.equations.units import IDLE

if TYPE_CHECKING:
    from sweep.solvers.equations.generated.kernels import Kernels

_PATIENCE = 500
"""Points that are solved from the tape: they take about as long as compiling does."""
_TYPICAL_PERIODS = 40
_AT_REST = 1e-5
"""Terminal values count as a steady state if they miss by less: Dynare's own are that loose."""


class PathSolver:
    """Solves from the system's tape, so that a new model needs no compiling. Once it has solved
    many points, or at once if `compiled`, it has code written for the system."""

    def __init__(
        self,
        system: System,
        tolerance: float = 1e-10,
        first_period: int = 1,
        compiled: bool | None = None,
        typical: Callable[[], Sequence[Problem]] | None = None,
    ) -> None:
        """`typical` gives paths to choose the generated code's pivots on, besides the latest."""
        self.system, self.tolerance = system, tolerance
        self.taped = TapedSystem(system)
        self.tape = Interpreted(self.taped)
        self.stacker = Stacker(system)
        self.newton = Newton(self.tape, first_period)
        self._patience = _PATIENCE if compiled is None else 0 if compiled else math.inf
        self._typical = typical or list
        self._latest: list[Problem] = []
        self._kernels: dict[int, Kernels | None] = {}
        self._rests: dict[bytes, Rest] = {}

    def kernels(self, width: int, coming: int = 0) -> Kernels | None:
        """Generated code for `width` points at once, if that pays by now with `coming` more."""
        if width not in self._kernels and coming >= self._patience:
            from sweep.solvers.equations.generated.kernels import generate

            self._kernels[width] = generate(self.tape, width, self._typical_slopes)
        return self._kernels.get(width)

    def rest(self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> Rest:
        """The equations with the variables constant at `values`. The last two are remembered."""
        key = p.tobytes() + shocks.tobytes() + values.tobytes()
        if key not in self._rests:
            if len(self._rests) == 2:
                del self._rests[next(iter(self._rests))]
            problem = self.stacker.at_rest(p, shocks, values)
            self._rests[key] = Rest(self.tape, self.newton.gauge, problem)
        return self._rests[key]

    def require_determinate(self, given: Conditions) -> bool:
        """Raise `Indeterminate` or `Unstable` unless one stable path leads to the terminal values.

        Return False, and check nothing, if they are not a steady state.
        """
        rest = self._end(given)
        if not rest.miss <= _AT_REST:
            return False
        if rest.saddle is None:
            self._determinacy.check(rest.slopes)
        return True

    def saddle(self, given: Conditions) -> Saddle | None:
        """The stable solution at the terminal values, if they are a steady state that has one."""
        rest = self._end(given)
        return rest.saddle if rest.miss <= _AT_REST else None

    def solve(
        self,
        given: Conditions,
        start: Path | None = None,
        values: tuple[Any, ...] = (),
        *,
        around: Path | None = None,
        grow: bool = True,
        open_end: bool = False,
    ) -> Path:
        """The path, from that of a neighbour if `start` has as many periods.

        `values` are the point's parameters, by which a start is extrapolated. The start follows
        `around` in the variables that the two systems share. If a cold start fails, `grow`
        approaches the shocks and the initial values from the terminal ones. With `open_end`, a
        path that fixed terminal values would misdirect ends on the stable solution instead.
        """
        if (generated := self.kernels(1)) is not self.newton.generated:
            self.newton.generated, self.newton.kept = generated, None
        flat, rest, saddle = self.stacker.flat(given), self._end(given), None
        if (open_end or not self.newton.generated) and rest.miss <= _AT_REST:
            saddle = rest.saddle
            saddle = None if saddle and saddle.closes and not open_end else saddle
        baseline = flat.x
        if around is not None:
            self.follow(around, baseline[1:-1])
        x = baseline.copy()
        trail: Trail = ()
        if start is not None and start.problem.x.shape == baseline.shape:
            trail = extrapolate(start.trail, values, x)
            x[0], x[-1] = baseline[0], baseline[-1]
            sample = rest.sample if saddle else None
            root = self.newton.solve(Problem(flat.p, flat.z, x), self.tolerance, saddle, sample)
        else:
            if given.guess is not None:
                x[1:-1] = np.asarray(given.guess)[:, self.stacker.copies]
            root = self._solve_cold(flat._replace(x=x), saddle, grow)
        self._patience -= 1
        self._latest = [flat._replace(x=root.x)]
        trail = (Solved(values, np.subtract(root.x, baseline, out=baseline)), *trail)
        return Path(self, Problem(flat.p, flat.z, root.x), trail, *root[1:])

    def follow(self, other: Path, table: np.ndarray) -> None:
        """Copy the variables that this system shares with `other`'s to a table by period."""
        theirs = other._solver.system.variables
        if theirs == self.system.variables[: len(theirs)]:
            table[:, : len(theirs)] = other.problem.x[1:-1, : len(theirs)]
            return
        for name in theirs:
            role, column = self.system.columns.get(name, ("", 0))
            if role == "variable":
                table[:, column] = other[name]

    def definitions(self, problem: Problem) -> np.ndarray:
        return (self.newton.generated or self.tape).definitions(problem)

    def sizes(self, path: Path, role: str) -> np.ndarray:
        """What the solver's error in each variable, or in each definition, is a share of."""
        if role == "variable":
            return path._units.natural
        problem = Problem(*map(np.ascontiguousarray, path.problem))
        return np.asarray(self.tape.definition_sizes(problem).max(axis=0))

    def at_rest(self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> list[float]:
        """Every variable, shock and definition, with the variables constant at `values`."""
        defined = self.definitions(self.stacker.at_rest(p, shocks, values))[0]
        return [*values.tolist(), *shocks.tolist(), *defined.tolist()]

    @cached_property
    def _determinacy(self) -> Any:
        from sweep.solvers.perturbation import Determinacy

        return Determinacy(self.tape.layout.size, self.tape.layout.table)

    def _typical_slopes(self) -> list[np.ndarray]:
        """In each path's own units, so that the choice of pivots does not depend on the user's."""
        row, column, _ = self.tape.layout.table.T
        found = []
        for problem in [*self._typical(), *self._latest]:
            sample = self.tape.sample(problem)
            units = self.newton.gauge.measure(sample, problem.x, self.tape.residuals(problem))
            # A variable that this path leaves at zero has no size here, but may have elsewhere.
            sizes = np.where(units.natural > IDLE, units.natural, 1.0)
            slopes = sample[:, 2 * self.tape.layout.size :] * sizes[column]
            tops = np.full(len(sizes), 1e-300)
            np.fmax.at(tops, row, np.abs(slopes).max(axis=0))
            with np.errstate(all="ignore"):
                found.append(slopes[:_TYPICAL_PERIODS] / tops[row])
        return found

    def _end(self, given: Conditions) -> Rest:
        return self.rest(given.parameters, given.terminal_shocks, given.terminal)

    def _solve_cold(self, problem: Problem, saddle: Saddle | None, grow: bool) -> Root:
        """Newton from the guess; failing that, grow the disturbance from nothing."""
        p, z, x = problem
        first, rest = x[0].copy(), x[-1].copy()
        self.newton.kept = None

        def solve_share(share: float, last: Root | None) -> Root:
            guess = last.x.copy() if last else np.tile(rest, (len(x), 1))
            guess[0] = share * first + (1 - share) * rest
            smaller = Problem(p, share * z + (1 - share) * z[-1], guess)
            root = self.newton.solve(smaller, self.tolerance, saddle)
            return root._replace(steps=root.steps + (last.steps if last else 0))

        try:
            return self.newton.solve(problem, self.tolerance, saddle)
        except NotConverged as direct:
            if not grow:
                raise
            try:
                root = walk(solve_share, None)
            except NotConverged:
                raise direct from None
            assert root is not None
            return root._replace(steps=root.steps + direct.steps)
