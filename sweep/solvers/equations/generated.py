"""Straight-line kernels written for one small system: slow to compile, and the fastest to run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from sweep.solvers.equations.cache import generated_module
from sweep.solvers.equations.conditions import Problem
from sweep.solvers.equations.sparsity import Sparsity
from sweep.solvers.equations.system import System
from sweep.solvers.equations.trees import Call, Steady, parts

_FUNCTIONS = {"+", "-", "*", "/", "^", "exp", "log", "sqrt", "min", "max"}
_MOST_UNKNOWNS = 60


def can_generate(system: System) -> bool:
    """Whether the system is small enough, and uses only the commonest functions."""
    statements = system.equations + system.definitions
    return len(system.unknowns) <= _MOST_UNKNOWNS and not any(
        (isinstance(part, Call) and part.function not in _FUNCTIONS)
        or (isinstance(part, Steady) and part.name not in system.variables)
        for statement in statements
        for part in parts(statement.expression)
    )


class Scratch(NamedTuple):
    rows: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray


class Generated:
    """Loads the code for `system`, writing and compiling it if the cache has none."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._scratch: dict[int, Scratch] = {}
        self.module = generated_module(system, "evaluation", self._write, self._exercise)
        self.layout = Sparsity(
            len(system.unknowns), self.module.ENTRIES, self.module.CONSTANTS, self.module.SWITCHING
        )

    def residuals(self, problem: Problem) -> np.ndarray:
        """A row for each period, in an array that the next call overwrites."""
        rows, residuals, _ = self._arrays(len(problem.x) - 2)
        self.module.residuals(*problem, rows, residuals)
        return residuals

    def jacobian(self, problem: Problem) -> np.ndarray:
        """Likewise the varying slopes. The last `residuals` must have been those of `problem`."""
        rows, _, jacobian = self._arrays(len(problem.x) - 2)
        self.module.jacobian(*problem, rows, jacobian)
        return jacobian

    def definitions(self, problem: Problem) -> np.ndarray:
        """Every definition in every period, in a new array."""
        periods = len(problem.x) - 2
        values = np.empty((periods, len(self.system.definitions)))
        self.module.definitions(*problem, self._arrays(periods).rows, values)
        return values

    def _arrays(self, periods: int) -> Scratch:
        if periods not in self._scratch:
            self._scratch = {k: kept for k, kept in self._scratch.items() if 1 in (k, periods)}
            self._scratch[periods] = Scratch(
                np.empty((self.module.ROWS, periods)),
                np.empty((periods, self.layout.size)),
                np.empty((periods, self.layout.varying)),
            )
        return self._scratch[periods]

    def _write(self) -> str:
        from sweep.solvers.equations.evaluation import write_evaluation

        return write_evaluation(self.system)

    def _exercise(self, module: ModuleType) -> None:
        p = np.ones(len(self.system.used_parameters))
        no_periods, empty = np.ones((2, len(self.system.unknowns))), np.empty((0, 0))
        for function in (module.residuals, module.jacobian, module.definitions):
            function(p, empty, no_periods, empty, empty)


class FixedPivots:
    """The generated block elimination. It is fast, but a pivot may vanish away from the samples."""

    exact = True
    cost = 3.0

    def __init__(self, kernels: Generated, samples: Callable[[], Sequence[Problem]]) -> None:
        """`samples` gives typical paths. It is called only if code has to be written."""
        self.layout = kernels.layout

        def write() -> str:
            from sweep.solvers.equations.elimination import write_elimination

            jacobians = []
            for problem in samples():
                kernels.residuals(problem)
                jacobians.append(kernels.jacobian(problem).copy())
            return write_elimination(self.layout, jacobians)

        self.module = generated_module(kernels.system, "elimination", write, self._exercise)
        self.available = hasattr(self.module, "factorise")
        self.factors = self.work = np.empty((0, 0))
        self.carry = np.empty(self.module.CARRIED if self.available else 0)
        self.orientation = 1

    def factorise(self, jacobian: np.ndarray) -> None:
        if len(self.factors) != len(jacobian):
            self.factors = np.empty((len(jacobian), self.module.STORED))
            self.work = np.empty((len(jacobian) + 1, self.layout.size))
        self.orientation = self.module.factorise(jacobian, self.factors, self.carry)

    def solve(self, residuals: np.ndarray, step: np.ndarray) -> None:
        self.module.solve(self.factors, residuals, self.work, step)

    def _exercise(self, module: ModuleType) -> None:
        if hasattr(module, "factorise"):
            empty = np.empty((0, 0))
            module.factorise(empty, empty, np.empty(module.CARRIED))
            module.solve(empty, empty, np.empty((1, self.layout.size)), empty)
