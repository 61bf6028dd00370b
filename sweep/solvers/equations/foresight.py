"""Solves an `EquationModel` at one point: shocks, steady states, the path, and their checks."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from sweep.errors import Indeterminate, InvalidPoint, ModelError, PointFailure
from sweep.model import Point
from sweep.names import did_you_mean
from sweep.solvers.equations.conditions import Conditions, Problem
from sweep.solvers.equations.economy import Economy
from sweep.solvers.equations.history import History
from sweep.solvers.equations.path_solver import PathSolver
from sweep.solvers.equations.paths import Path
from sweep.solvers.equations.primitives import first_outside, furthest_from_rest
from sweep.solvers.equations.shocks import Shocks
from sweep.solvers.equations.steady_ends import SLACK, SteadyEnds

_SAMPLE_PERIODS = 40
_MOST_SETTLINGS = 12


def _reader(names: Sequence[str]) -> Callable[[Mapping[str, Any]], tuple[Any, ...]]:
    """Like `itemgetter`, but always giving a tuple."""
    if len(names) > 1:
        return itemgetter(*names)
    return lambda values: tuple(values[name] for name in names)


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
        self._history = History(system)
        self._values = _reader([parameter.name for parameter in model.parameters])
        self._numbers = _reader(system.used_parameters)
        self._shocks = Shocks(system)
        self._bounds = {role: self._limits(role) for role in ("variable", "definition")}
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
        self._check(path)
        return path

    def _conditions(
        self, p: Point, shocks: Mapping[str, Any] | None
    ) -> tuple[Conditions, tuple[np.ndarray, ...], list[str]]:
        """Also the initial steady state with its parameters and shocks, and `History.unread`."""
        model = self.model
        numbers, resting = np.array(self._numbers(p), dtype=float), self.ends.resting_shocks(p)
        paths = model.shock_paths(p) if shocks is None else shocks
        z = self._shocks.array(paths, len(self.time.labels(p)), resting)
        old, old_numbers, old_shocks = p, numbers, resting
        if changes := model.initial_parameters(p):
            old, old_shocks = self._earlier(p, changes)
            old_numbers = np.array(self._numbers(old), dtype=float)
        before = after = self.ends.find(old, old_numbers, old_shocks)
        if old is not p or resting.tolist() != z[-1].tolist():
            after = self.ends.find(p, numbers, z[-1], before)
        steady = Point(zip(self.system.variables, before.tolist(), strict=True))
        initial = model.initial(p, steady)
        past = self._history.tables(initial, before, old_shocks)
        unread = self._history.unread(initial, steady)
        if unread and self._history.lags.keys().isdisjoint(initial):
            raise self._ignored(unread[0])
        given = Conditions(numbers, z[:-1], *past, after, z[-1])
        return given, (old_numbers, old_shocks, before), unread

    def _earlier(self, p: Point, changes: Mapping[str, Any]) -> tuple[Point, np.ndarray]:
        """The parameters and the shocks of the initial steady state."""
        old, shocks = copy.copy(p), self.system.shocks
        for name, value in changes.items():
            if name not in shocks and name not in p:
                hint = did_you_mean(name, [*p, *shocks])
                raise ModelError(
                    f"`initial_parameters` returned {name!r}, which is no parameter or shock.{hint}"
                )
            if name in self.model.presets:
                old.update(self.model.presets[name].get(value, ()))
        old.update(changes)
        resting = self.ends.resting_shocks(old)
        return old, np.array([changes.get(*pair) for pair in zip(shocks, resting, strict=True)])

    def _ignored(self, name: str) -> ModelError:
        return ModelError(
            f"`initial` sets {name} before the first period, but no equation reads {name}(-1), "
            f"so it would have no effect. {self._history.advice(name)}"
        )

    def _require_determinate(self, given: Conditions, unread: list[str], checked: bool) -> None:
        try:
            self.paths.require_determinate(given)
        except Indeterminate as error:
            if misdated := [name for name in unread if name in self._history.led]:
                error.args = (f"{error} {self._ignored(misdated[0])}",)
            if checked or misdated:
                raise
        except PointFailure:
            if checked:
                raise

    def _with_guess(self, p: Point, given: Conditions, around: Path | None) -> Conditions:
        steady = Point(zip(self.system.variables, given.terminal.tolist(), strict=True))
        paths = self.model.first_guess(p, steady)
        if not paths:
            return given
        guess = np.tile(given.terminal, (len(given.shocks), 1))
        if around is not None:
            self.paths.follow(around, guess)
        for name, path in paths.items():
            guess[:, self.system.column(name, "variable", "first_guess")] = path
        return given._replace(guess=guess)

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

    def _limits(self, role: str) -> tuple[list[str], np.ndarray, np.ndarray]:
        names = [name for name in self.model.bounds if self.system.columns[name][0] == role]
        limits = np.array([self.model.bounds[name] for name in names], float).reshape(-1, 2)
        return names, np.array([self.system.columns[name][1] for name in names], np.intp), limits

    def _check(self, path: Path) -> None:
        for role, (names, columns, limits) in self._bounds.items():
            if not names:
                continue
            table = path.problem.x[1:-1] if role == "variable" else path.definitions
            if first_outside(table, columns, limits)[0] < 0:
                continue
            # A path that rests on its bound misses it by the solver's error.
            sizes = self.paths.sizes(path, role)[columns]
            slack = SLACK * self.model.tolerance * np.outer(np.nan_to_num(sizes), [-1, 1])
            row, k = first_outside(table, columns, limits + slack)
            if row >= 0:
                low, high = self.model.bounds[names[k]]
                raise InvalidPoint(
                    f"{names[k]} is {table[row, columns[k]]:.4g} in {self.time.name} "
                    f"{row + self.time.start}, outside [{low:g}, {high:g}].",
                    path.residual,
                    path.steps,
                )
        limit = self.model.returns_within
        # The last two rows alone give an upper bound, which spares most paths the full search.
        if (
            limit is None
            or furthest_from_rest(path.problem.x[-2:], path._units.natural)[0] <= limit
        ):
            return
        if path.terminal_gap[0] > limit:
            gap, name = path.terminal_gap
            raise InvalidPoint(
                f"The path has not returned to the steady state by the horizon: {name} ends "
                f"{100 * gap:.3g}% away, and the limit is {100 * limit:g}%. Lengthen the horizon; "
                "if that does not help, there is no stable path.",
                path.residual,
                path.steps,
            )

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
