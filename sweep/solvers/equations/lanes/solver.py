"""The paths of many points of one `EquationModel`, group by group."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InvalidPoint
from sweep.model import Point
from sweep.solvers.equations.conditions import Problem
from sweep.solvers.equations.economy import Economy
from sweep.solvers.equations.generated.kernels import Kernels, aligned
from sweep.solvers.equations.lanes import WIDTH, starts
from sweep.solvers.equations.lanes.ends import Ends, find_ends
from sweep.solvers.equations.lanes.newton import Lane, Lockstep
from sweep.solvers.equations.paths import Path
from sweep.solvers.equations.starts import Solved, Trail
from sweep.solvers.equations.units import Units

if TYPE_CHECKING:
    from sweep.solvers.equations.foresight import Foresight


def solve_paths(
    solver: Foresight,
    points: Sequence[Point],
    positions: np.ndarray,
    shocks: Sequence[Mapping[str, Any]] | None,
    around: Sequence[Path] | None,
) -> Iterator[tuple[int, Path]]:
    kernels = solver.paths.kernels(WIDTH, len(points))
    ends = find_ends(solver, points, shocks) if kernels else None
    if kernels is None or ends is None:
        return
    dealt = starts.deal(positions[ends.places])
    groups, seen = _Groups(solver, kernels, ends, around), set()
    last = solver.memory.recall(points[0], positions.shape[1])
    if last is None and solver.model.states_kept:  # one point starts cold, for all the lanes
        dealt = np.vstack([np.zeros(WIDTH, dealt.dtype), dealt])
    route = positions[ends.places[dealt]]
    if last and len(last[1]) == len(ends.scenarios[0].shocks) + 2:
        route = np.concatenate([last[0][None], route])
        groups.deviations.append(last[1])
    weights = starts.weights(route)[-len(dealt) :] * bool(solver.model.states_kept)
    for rows, by_age in zip(dealt.tolist(), weights, strict=True):
        with np.errstate(all="ignore"):
            paths = groups.solve(rows, by_age)
        for row, path in zip(rows, paths, strict=True):
            if path and row not in seen:
                seen.add(row)
                yield int(ends.places[row]), path
    solver.memory.keep(points[0], route[-1], groups.deviations[0])


class Group:
    """Solved points, in arrays whose last axis is the lanes."""

    def __init__(
        self, kernels: Kernels, problem: Problem, deviation: np.ndarray, units: Units
    ) -> None:
        self._kernels, self.problem, self.deviation, self.units = kernels, problem, deviation, units

    @cached_property
    def definitions(self) -> np.ndarray:
        return self._kernels.definitions(self.problem)


class LanePath(Path):
    """A view of one lane of a `Group`."""

    def __init__(
        self, solver: Foresight, group: Group, lane: int, how: Lane, ends: Ends, row: int
    ) -> None:
        self._solver, self._group, self._lane = solver.paths, group, lane
        _, z, x = group.problem
        self.problem = Problem(ends.numbers[row], z[..., lane], x[..., lane])
        self.residual, self.steps = how.residual, how.steps
        self._ends, self._row = ends, row

    @cached_property
    def definitions(self) -> np.ndarray:
        return self._group.definitions[..., self._lane]

    @cached_property
    def steady(self) -> Point:
        values = self._ends.final[self._row].tolist()
        return Point(zip(self._solver.system.columns, values, strict=True))

    @cached_property
    def trail(self) -> Trail:  # type: ignore[override]
        return (Solved((), self._group.deviation[..., self._lane].copy()),)

    @cached_property
    def _units(self) -> Units:  # type: ignore[override]
        return Units(*(part[self._lane] for part in self._group.units))

    @cached_property
    def _origin(self) -> tuple[np.ndarray, ...]:  # type: ignore[override]
        before = self._ends.scenarios[self._row].before
        arrays = before.numbers, before.shocks, self._ends.initial[self._row]
        return tuple(np.array(array, float) for array in arrays)


class _Groups:
    """Solves the groups of one batch in turn, remembering each lane's latest deviations."""

    def __init__(
        self, solver: Foresight, kernels: Kernels, ends: Ends, around: Sequence[Path] | None
    ) -> None:
        self._solver, self._kernels, self._ends, self._around = solver, kernels, ends, around
        model, size = solver.model, len(solver.system.variables)
        self._periods = len(ends.scenarios[0].shocks)
        self._newton = Lockstep(kernels, solver.paths.newton, self._periods, model.tolerance)
        self._terminal = ends.final[:, solver.paths.stacker.copies]
        self._last_shocks = ends.final[:, size : size + len(solver.system.shocks)]
        self._guesses = getattr(model.first_guess, "__func__", None) is not Economy.first_guess
        self.deviations: deque[np.ndarray] = deque(maxlen=starts.REMEMBERED)

    def solve(self, rows: list[int], weights: np.ndarray) -> list[Path | None]:
        ends, solver = self._ends, self._solver
        baseline = self._baseline(rows)
        x = aligned(*baseline.shape)
        self._kernels.blend(x, baseline, weights, self.deviations)
        x[0], x[-1] = baseline[0], baseline[-1]
        problem = Problem(np.ascontiguousarray(ends.numbers[rows].T), self._shocks(rows), x)
        lanes = self._newton.solve(problem)
        group = Group(
            self._kernels, problem, np.subtract(x, baseline, out=baseline), self._newton.units
        )
        paths: list[Path | None] = []
        for k, (lane, inside) in enumerate(zip(lanes, self._clearly_valid(group), strict=True)):
            path = LanePath(solver, group, k, lane, ends, rows[k]) if lane.solved else None
            if path:
                path.orientation = self._newton.orientation[k]
            if path and not inside:
                try:
                    solver.validity.require(path)
                except InvalidPoint:
                    path = None
            if not lane.solved or self._newton.orientation[k] < 0:
                group.deviation[..., k] = self.deviations[0][..., k] if self.deviations else 0.0
            paths.append(path)
        self.deviations.appendleft(group.deviation)
        return paths

    def _baseline(self, rows: list[int]) -> np.ndarray:
        """What a cold start would be."""
        ends, solver, size = self._ends, self._solver, len(self._solver.system.variables)
        baseline = aligned(self._periods + 2, self._terminal.shape[1], WIDTH)
        baseline[1:], baseline[0] = self._terminal[rows].T.copy(), ends.past[rows].T
        for k, row in enumerate(rows):
            table = baseline[1:-1, :, k]
            if self._around:
                solver.paths.follow(self._around[ends.places[row]], table)
            if self._guesses:
                try:
                    solver.scenarios.guess(
                        ends.scenarios[row].after.p, ends.final[row, :size], table
                    )
                except Exception:
                    table[:] = np.nan
        return baseline

    def _shocks(self, rows: list[int]) -> np.ndarray:
        ends, reach = self._ends, self._solver.system.reach
        z = aligned(self._periods + 2 * reach, self._last_shocks.shape[1], WIDTH)
        z[:reach], z[-reach:] = ends.past_shocks[rows].transpose(1, 2, 0), self._last_shocks[rows].T
        for k, row in enumerate(rows):
            z[reach:-reach, :, k] = ends.scenarios[row].shocks
        return z

    def _clearly_valid(self, group: Group) -> list[bool]:
        """Whether each lane passes `Validity` without any of its allowances."""
        x, limit = group.problem.x, self._solver.model.returns_within
        valid = np.ones(WIDTH, bool)
        for role, (_, columns, limits) in self._solver.validity.bounds.items():
            table = x[1:-1] if role == "variable" else group.definitions
            low, high = self._kernels.ranges(table)[:, columns]
            valid &= ((limits[:, :1] <= low) & (high <= limits[:, 1:])).all(axis=0)
        if limit is not None:
            sizes = np.maximum(np.abs(x[-1]), np.abs(x[:3] - x[-1]).max(axis=0))
            valid &= (np.abs(x[-2] - x[-1]) <= limit * sizes).all(axis=0)
        return valid.tolist()  # type: ignore[no-any-return]
