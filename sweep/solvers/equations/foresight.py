"""Solves an `EquationModel` at one point: shocks, steady states, the path, and their checks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.errors import Indeterminate, PointFailure
from sweep.model import Point, Solutions
from sweep.solvers.equations.conditions import Conditions, Problem
from sweep.solvers.equations.economy import Economy
from sweep.solvers.equations.lanes import WIDTH
from sweep.solvers.equations.lanes.solutions import Solve, solve_together
from sweep.solvers.equations.lanes.starts import Memory
from sweep.solvers.equations.path_solver import PathSolver
from sweep.solvers.equations.paths import Path
from sweep.solvers.equations.scenarios import Scenarios, reader
from sweep.solvers.equations.steady_ends import SteadyEnds
from sweep.solvers.equations.validity import Validity

_SAMPLE_PERIODS = 40
_MOST_SETTLINGS = 12


class Foresight:
    """The solver of one model."""

    def __init__(self, model: Economy) -> None:
        self.model = model
        self.system = system = model.system
        self.time = model.dimensions[0]
        self.paths = PathSolver(
            system, model.tolerance, self.time.start, model.compiled, self._typical_problems
        )
        self.ends = SteadyEnds(model, self.paths)
        self.scenarios = Scenarios(model)
        self.validity = Validity(model, self.paths)
        self._values = reader([parameter.name for parameter in model.parameters])
        self.memory = Memory(model)
        self.assigned = False
        """Whether an attribute of the model was set since the last batch began."""
        self._declined = 0
        self.paths.kernels(1)

    def solve(
        self, p: Point, start: Path | None, shocks: Mapping[str, Any] | None, around: Path | None
    ) -> Path:
        model = self.model
        # Read from a plain copy: these reads say nothing of what the model depends on.
        values = self._values(dict(dict.items(p)) if type(p) is not Point else p)
        if start and shocks is None and around is None and values == start.trail[0].values:
            return start
        given, origin, unread = self._conditions(p, shocks)
        checked = model.checks_determinacy()
        if checked or unread:
            self._require_determinate(given, unread, checked)
        if start is None or len(start.problem.x) != len(given.shocks) + 2:
            given = self._with_guess(p, given, around)
        open_end = checked or model.returns_within is not None
        self.paths.tolerance = model.tolerance
        path = self.paths.solve(
            given, start, values, around=around, grow=model.grow_shocks, open_end=open_end
        )
        if open_end:
            path = self._settled(given, path, around)
        path._origin = origin
        self.validity.require(path)
        return path

    def solve_many(self, p: Point, columns: Mapping[str, Any], solve: Solve) -> Solutions | None:
        """Declines until generated code pays, and mostly while that route settles nothing."""
        count = len(next(iter(dict.values(columns))))  # type: ignore[arg-type]
        if count < WIDTH or not self.paths.kernels(WIDTH, count):
            return None
        worth_trying = self._declined < 3 or self._declined % 16 == 0
        self.assigned = False
        solutions = (
            solve_together(self.model, p, columns, solve, self.memory) if worth_trying else None
        )
        if self.assigned:  # A method may have left a value for another, and got another point's.
            solutions = None
        self._declined = 0 if solutions else self._declined + 1
        return solutions

    def _conditions(
        self, p: Point, shocks: Mapping[str, Any] | None
    ) -> tuple[Conditions, tuple[np.ndarray, ...], list[str]]:
        """Also the initial steady state with its parameters and shocks, and `History.unread`."""
        scenario = self.scenarios.at(p, shocks)
        old, new = scenario.before, scenario.after
        before = after = self.ends.find(old)
        if new is not old:
            after = self.ends.find(new, before)
        past, past_shocks, unread = self.scenarios.past(scenario, before)
        numbers, lasting = np.array(new.numbers, float), np.array(new.shocks)
        given = Conditions(numbers, scenario.shocks, past, past_shocks, after, lasting)
        return given, (np.array(old.numbers, float), np.array(old.shocks), before), unread

    def _require_determinate(self, given: Conditions, unread: list[str], checked: bool) -> None:
        history = self.scenarios.history
        try:
            self.paths.require_determinate(given)
        except Indeterminate as error:
            if misdated := [name for name in unread if name in history.led]:
                error.args = (f"{error} {history.ignored(misdated[0])}",)
            else:
                error.args = (f"{error}{history.doubt()}",)
            if checked or misdated:
                raise
        except PointFailure:
            if checked:
                raise

    def _with_guess(self, p: Point, given: Conditions, around: Path | None) -> Conditions:
        guess = np.tile(given.terminal, (len(given.shocks), 1))
        if around is not None:
            self.paths.follow(around, guess)
        return (
            given._replace(guess=guess) if self.scenarios.guess(p, given.terminal, guess) else given
        )

    def _settled(self, given: Conditions, path: Path, around: Path | None) -> Path:
        """With a unit root, move the final steady state to the one that the path leads to."""
        size, trail, steps = len(given.terminal), path.trail, path.steps
        for _ in range(_MOST_SETTLINGS):
            saddle, x = self.paths.saddle(given), path.problem.x
            if saddle is None or not saddle.unit_roots:
                break
            lasting = saddle.limit(x[-2] - x[-1])[:size]
            if (np.abs(lasting) * path._units.by_variable[:size]).max() <= self.model.tolerance:
                break
            try:
                end = self.ends.nearest(
                    given.parameters, given.terminal_shocks, x[-1, :size] + lasting
                )
            except PointFailure:
                break  # The path drifts, which `returns_within` will say.
            given = given._replace(terminal=end, guess=x[1:-1, :size])
            path = self.paths.solve(given, grow=False, open_end=True)
            steps += path.steps
        path.trail, path.steps = trail, steps
        return path

    def _typical_problems(self) -> list[Problem]:
        """Paths to choose pivots on: at the defaults, and with each parameter at 0 or 1."""
        stacker = self.paths.stacker
        try:
            p = self.model.point({})
            given = self._with_guess(p, self._conditions(p, None)[0], None)
            problem = stacker.flat(given._replace(shocks=given.shocks[:_SAMPLE_PERIODS]))
            if given.guess is not None:
                problem.x[1:-1] = given.guess[:_SAMPLE_PERIODS, stacker.copies]
        except Exception:
            # The defaults may be incomplete. Any true fault shows again when a point is solved.
            numbers = np.full(len(self.system.used_parameters), 0.4)
            problem = stacker.at_rest(numbers, np.zeros(len(self.system.shocks)), self.ends.guess)
        problems = [problem]
        for k, name in enumerate(self.system.used_parameters):
            for value in filter(self.model.parameter(name).allows, (0.0, 1.0)):
                numbers = np.where(np.arange(len(problem.p)) == k, value, problem.p)
                problems.append(Problem(numbers, problem.z, problem.x[:4]))
        return problems
