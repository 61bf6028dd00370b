"""A system's compiled residuals, Jacobian and definitions, with their scratch arrays."""

from __future__ import annotations

from types import ModuleType
from typing import NamedTuple

import numpy as np

from sweep.solvers.equations.cache import generated_module
from sweep.solvers.equations.sparsity import Sparsity
from sweep.solvers.equations.system import System


class Problem(NamedTuple):
    """The arrays that kernels read, for a horizon of T periods."""

    p: np.ndarray
    """The values of `System.used_parameters`."""
    z: np.ndarray
    """Shocks by period, with `System.reach` more rows at each end."""
    x: np.ndarray
    """`System.unknowns` by period: the initial values, T rows, and the final steady state."""


class Scratch(NamedTuple):
    rows: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray


class Kernels:
    """Loads the code for `system`, generating and compiling it if the cache has none."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._scratch: dict[int, Scratch] = {}
        self.module = generated_module(system, "evaluation", self._write, self._exercise)
        self.layout = Sparsity(
            len(system.unknowns), self.module.ENTRIES, self.module.CONSTANTS, self.module.SWITCHING
        )

    def scratch(self, periods: int) -> Scratch:
        """Arrays that the next evaluation over as many periods overwrites."""
        if periods not in self._scratch:
            self._scratch = {k: kept for k, kept in self._scratch.items() if 1 in (k, periods)}
            self._scratch[periods] = Scratch(
                np.empty((self.module.ROWS, periods)),
                np.empty((periods, self.layout.size)),
                np.empty((periods, self.layout.varying)),
            )
        return self._scratch[periods]

    def residuals(self, problem: Problem) -> tuple[float, np.ndarray]:
        """The largest absolute residual, and all of them in a scratch array."""
        rows, residuals, _ = self.scratch(len(problem.x) - 2)
        return self.module.residuals(*problem, rows, residuals), residuals

    def jacobian(self, problem: Problem) -> np.ndarray:
        """The varying entries of each period's Jacobian, in a scratch array."""
        rows, _, jacobian = self.scratch(len(problem.x) - 2)
        self.residuals(problem)
        self.module.jacobian(*problem, rows, jacobian)
        return jacobian

    def definitions(self, problem: Problem) -> np.ndarray:
        """Every definition in every period, in a new array."""
        periods = len(problem.x) - 2
        values = np.empty((periods, len(self.system.definitions)))
        self.module.definitions(*problem, self.scratch(periods).rows, values)
        return values

    def _write(self) -> str:
        from sweep.solvers.equations.evaluation import write_evaluation

        return write_evaluation(self.system)

    def _exercise(self, module: ModuleType) -> None:
        p = np.ones(len(self.system.used_parameters))
        no_periods, empty = np.ones((2, len(self.system.unknowns))), np.empty((0, 0))
        for function in (module.residuals, module.jacobian, module.definitions):
            function(p, empty, no_periods, empty, empty)
