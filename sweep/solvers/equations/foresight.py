"""Solves an `EquationModel` at one point: shocks, steady states, a start, Newton, checks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from sweep.errors import InvalidPoint, ModelError, NotConverged
from sweep.model import Point
from sweep.solvers.continuation import walk
from sweep.solvers.equations.economy import Economy
from sweep.solvers.equations.kernels import Kernels, Problem
from sweep.solvers.equations.newton import Newton, Root
from sweep.solvers.equations.paths import Path
from sweep.solvers.equations.primitives import first_outside, furthest_from_rest, load_helpers
from sweep.solvers.equations.shocks import Shocks
from sweep.solvers.equations.starts import Solved, Trail, extrapolate
from sweep.solvers.equations.steady import Stationary

_SLACK = 100
"""Bounds and given steady states may miss by this many tolerances."""
_SAMPLE_PERIODS = 40


def _reader(names: Sequence[str]) -> Callable[[Mapping[str, Any]], tuple[Any, ...]]:
    """Like `itemgetter`, but always giving a tuple."""
    if len(names) > 1:
        return itemgetter(*names)
    return lambda values: tuple(values[name] for name in names)


class Foresight:
    """The compiled solver of one model."""

    def __init__(self, model: Economy) -> None:
        load_helpers()
        self.model = model
        self.system = system = model.system
        self.kernels = Kernels(system)
        self.stationary = Stationary(self.kernels)
        self.time = model.dimensions[0]
        self._values = _reader([parameter.name for parameter in model.parameters])
        self._numbers = _reader(system.used_parameters)
        self._variables = _reader(system.variables)
        self._shocks = Shocks(system, model.shocks)
        self._bounds = {role: self._limits(role) for role in ("variable", "definition")}
        self.newton = Newton(self.kernels, self._sample_jacobians, self.time.start)

    def solve(
        self, p: Point, start: Path | None, shocks: Mapping[str, Any] | None, around: Path | None
    ) -> Path:
        values = self._values(p)
        if start and shocks is None and around is None and values == start.trail[0].values:
            return start
        flat, initial_steady = self._flat_problem(p, start, shocks)
        baseline = flat.x
        if around is not None:
            self._copy_shared(around, baseline)
        trail: Trail = ()
        if start is not None and start.problem.x.shape == baseline.shape:
            x = baseline.copy()
            trail = extrapolate(start.trail, values, x)
            x[0], x[-1] = baseline[0], baseline[-1]
            root = self.newton.solve(flat._replace(x=x), self.model.tolerance)
        else:
            root = self._solve_cold(self._first_guess(p, flat))
        trail = (Solved(values, np.subtract(root.x, baseline, out=baseline)), *trail)
        path = Path(self.stationary, flat._replace(x=root.x), trail, initial_steady, *root[1:])
        self._check(path)
        return path

    def _flat_problem(
        self, p: Point, start: Path | None, shocks: Mapping[str, Any] | None
    ) -> tuple[Problem, np.ndarray]:
        """The problem with `x` at its final steady state, and the steady state before it."""
        periods = len(self.time.labels(p))
        numbers = np.array(self._numbers(p), dtype=float)
        z = self._shocks.array(self.model.shock_paths(p) if shocks is None else shocks, periods)
        before = after = self._steady(p, numbers, z[0], start.initial_steady if start else None)
        if z[0].tolist() != z[-1].tolist():
            guess = start.problem.x[-1, : len(before)] if start else before
            after = self._steady(p, numbers, z[-1], guess)
        steady = Point(zip(self.system.variables, before.tolist(), strict=True))
        first = before.copy()
        for name, value in self.model.initial(p, steady).items():
            first[self.system.column(name, "variable", "initial")] = value
        x = np.empty((periods + 2, len(self.stationary.copies)))
        x[1:] = after[self.stationary.copies]
        x[0] = first[self.stationary.copies]
        return Problem(numbers, z, x), before

    def _steady(
        self, p: Point, numbers: np.ndarray, shocks: np.ndarray, near: np.ndarray | None
    ) -> np.ndarray:
        at = Point(p)
        at.update(zip(self.system.shocks, shocks.tolist(), strict=True))
        given = self.model.steady_state(at)
        if given is None:
            guess = self._guess() if near is None else near
            return self.stationary.find(numbers, shocks, guess, self.model.tolerance)
        try:
            values = np.array(self._variables(given), dtype=float)
        except KeyError:
            missing = ", ".join(name for name in self.system.variables if name not in given)
            raise ModelError(f"`steady_state` returned no value for {missing}.") from None
        self.stationary.check(numbers, shocks, values, _SLACK * self.model.tolerance)
        return values

    def _guess(self) -> np.ndarray:
        guesses = self.model.variables if isinstance(self.model.variables, Mapping) else {}
        return np.array([guesses.get(name, 1.0) for name in self.system.variables], dtype=float)

    def _copy_shared(self, other: Path, x: np.ndarray) -> None:
        for name in other._stationary.kernels.system.variables:
            role, column = self.system.columns.get(name, ("", 0))
            if role == "variable":
                x[1:-1, column] = other[name]

    def _first_guess(self, p: Point, flat: Problem) -> Problem:
        x = flat.x.copy()
        steady = Point(zip(self.system.variables, x[-1].tolist(), strict=False))
        for name, path in self.model.first_guess(p, steady).items():
            x[1:-1, self.system.column(name, "variable", "first_guess")] = path
        return flat._replace(x=x)

    def _solve_cold(self, problem: Problem) -> Root:
        """Newton from the guess; failing that, grow the disturbance from nothing."""
        p, z, x = problem
        first, rest = x[0].copy(), x[-1].copy()
        self.newton.forget()

        def solve_share(share: float, last: Root) -> Root:
            guess = last.x.copy()
            guess[0] = share * first + (1 - share) * rest
            smaller = Problem(p, share * z + (1 - share) * z[-1], guess)
            root = self.newton.solve(smaller, self.model.tolerance)
            return root._replace(steps=last.steps + root.steps)

        try:
            return self.newton.solve(problem, self.model.tolerance)
        except NotConverged as direct:
            if not self.model.grow_shocks:
                raise
            try:
                return walk(solve_share, Root(np.tile(rest, (len(x), 1)), 0.0, direct.steps, 1))
            except NotConverged:
                raise direct from None

    def _limits(self, role: str) -> tuple[list[str], np.ndarray, np.ndarray]:
        names = [name for name in self.model.bounds if self.system.columns[name][0] == role]
        limits = np.array([self.model.bounds[name] for name in names], float).reshape(-1, 2)
        columns = np.array([self.system.columns[name][1] for name in names], np.intp)
        return names, columns, limits + _SLACK * self.model.tolerance * np.array([-1, 1])

    def _check(self, path: Path) -> None:
        for role, (names, columns, limits) in self._bounds.items():
            if not names:
                continue
            table = path.problem.x[1:-1] if role == "variable" else path.definitions
            row, k = first_outside(table, columns, limits)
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
        if limit is None or furthest_from_rest(path.problem.x[-2:])[0] <= limit:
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

    def _sample_jacobians(self) -> list[np.ndarray]:
        """Jacobians to choose pivots on: at the defaults, and with each parameter at 0 or 1."""
        try:
            p = self.model.point({})
            problem = self._first_guess(p, self._flat_problem(p, None, None)[0])
        except Exception:
            # The defaults may be incomplete. Any true fault shows again when a point is solved.
            numbers = np.full(len(self.system.used_parameters), 0.4)
            problem = self.stationary.problem(numbers, self._shocks.rest, self._guess())
        samples = [self.kernels.jacobian(problem)[:_SAMPLE_PERIODS].copy()]
        for numbers in self._extremes(problem.p):
            samples.append(self.kernels.jacobian(problem._replace(p=numbers))[:2].copy())
        return samples

    def _extremes(self, numbers: np.ndarray) -> Iterable[np.ndarray]:
        for k, name in enumerate(self.system.used_parameters):
            for value in (0.0, 1.0):
                if self.model.parameter(name).allows(value):
                    yield np.where(np.arange(len(numbers)) == k, value, numbers)
