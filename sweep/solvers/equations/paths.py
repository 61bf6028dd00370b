"""A solved perfect-foresight path, and the outputs that are read from it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from sweep.errors import ModelError
from sweep.model import Point
from sweep.names import did_you_mean

if TYPE_CHECKING:
    from sweep.solvers.equations.conditions import Problem
    from sweep.solvers.equations.starts import Trail
    from sweep.solvers.equations.system import System
    from sweep.solvers.equations.units import Units

STEADY_SUFFIX = "_ss"


@dataclass(frozen=True)
class Permanent:
    """A shock's path whose last value holds for ever."""

    values: Sequence[float] | np.ndarray


class Evaluator(Protocol):
    """What a path asks of its solver."""

    system: System

    def definitions(self, problem: Problem) -> np.ndarray: ...
    def at_rest(self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> list[float]: ...


@dataclass(eq=False)
class Path:
    """Variables, definitions and shocks over the horizon, as `path.c` or `path["c"]`.

    A path is also the state that later points start from. Those use `trail`, a copy.
    """

    _solver: Evaluator
    problem: Problem
    trail: Trail
    residual: float
    steps: int
    orientation: int
    """1, or -1 on the far side of a turning point, where a second solution lies."""
    _units: Units
    _origin: tuple[np.ndarray, ...] = ()
    """The parameters, shocks and variables of the initial steady state, if there is one."""

    def __getitem__(self, name: str) -> np.ndarray:
        system = self._solver.system
        role, column = system.columns[name]
        if role == "variable":
            return self.problem.x[1:-1, column]
        if role == "shock":
            return self.problem.z[system.reach : -system.reach, column]
        return self.definitions[:, column]

    def __getattr__(self, name: str) -> np.ndarray:
        known = {} if name.startswith("_") else self._solver.system.columns
        if name not in known:
            raise AttributeError(f"The path has no {name!r}.{did_you_mean(name, known)}")
        return self[name]

    def final(self, variable: str) -> float:
        """A variable's value in the final steady state. Quicker than `steady` for one or two."""
        return float(self.problem.x[-1, self._solver.system.variables.index(variable)])

    @cached_property
    def definitions(self) -> np.ndarray:
        return self._solver.definitions(self.problem)

    @cached_property
    def steady(self) -> Point:
        """Every variable, definition and shock in the final steady state."""
        p, z, x = self.problem
        return self._at_rest(p, z[-1], x[-1, : len(self._solver.system.variables)])

    @cached_property
    def initial_steady(self) -> Point:
        """The same in the steady state that the economy was in before the first period."""
        return self._at_rest(*self._origin)

    @cached_property
    def terminal_gap(self) -> tuple[float, str]:
        """How far the last period is from the steady state, and the variable that is furthest.

        The distance is a share of the steady value, or of the largest departure if that is more.
        """
        from sweep.solvers.equations.primitives import furthest_from_rest

        gap, column = furthest_from_rest(np.ascontiguousarray(self.problem.x), self._units.natural)
        return gap, self._solver.system.unknowns[column].name

    def _at_rest(self, *values: np.ndarray) -> Point:
        return Point(zip(self._solver.system.columns, self._solver.at_rest(*values), strict=True))


Source = tuple[str, Any]
"""A role and a column, or "steady" and a name; an empty role if the equations lack the output."""


def output_sources(system: System, names: Iterable[str]) -> dict[str, Source]:
    """Where on a path each output is found."""
    sources: dict[str, Source] = {}
    for name in names:
        base = name.removesuffix(STEADY_SUFFIX)
        sources[name] = system.columns.get(name, ("steady" if base in system.columns else "", base))
    return sources


@dataclass(eq=False, slots=True)
class Outputs(Mapping[str, Any]):
    """The declared outputs, each computed when it is read."""

    names: Mapping[str, Source]
    path: Path
    results: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        if name in self.results:
            value = self.results[name]
            return value() if callable(value) else value
        role, place = self.names[name]
        if role == "variable":
            return self.path.problem.x[1:-1, place]
        if role == "steady":
            return self.path.steady[place]
        if role:
            return self.path[name]
        raise ModelError(
            f"The output {name!r} is neither in the equations nor returned by `results`."
            f"{did_you_mean(name, [*self.path.steady, *self.results])}"
        )

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
