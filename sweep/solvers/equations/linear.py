"""Two ways to solve the stacked Newton equations: generated code, and LAPACK with pivoting.

Both record the Jacobian's `orientation`: the sign of its determinant, relative to what the last
period's own block would give if it stood in every period. It flips at a turning point.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np

from sweep.solvers.equations.cache import generated_module
from sweep.solvers.equations.kernels import Kernels
from sweep.solvers.equations.sparsity import Sparsity


class FixedPivots:
    """The generated block elimination. It is fast, but a pivot may vanish away from the samples."""

    def __init__(self, kernels: Kernels, samples: Callable[[], Sequence[np.ndarray]]) -> None:
        self.layout = kernels.layout

        def write() -> str:
            from sweep.solvers.equations.elimination import write_elimination

            return write_elimination(self.layout, samples())

        self.module = generated_module(kernels.system, "elimination", write, self._exercise)
        self.available = hasattr(self.module, "factorise")
        self.factors = self.work = np.empty((0, 0))
        self.carry = np.empty(self.module.CARRIED if self.available else 0)

    def factorise(self, jacobian: np.ndarray) -> None:
        if len(self.factors) != len(jacobian):
            self.factors = np.empty((len(jacobian), self.module.STORED))
            self.work = np.empty((len(jacobian) + 1, self.layout.size))
        self.orientation = self.module.factorise(jacobian, self.factors, self.carry)

    def advance(self, residuals: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
        """Write `x` less the Newton step to `out`, leaving its first and last rows alone."""
        self.module.advance(self.factors, residuals, x, self.work, out)

    def _exercise(self, module: ModuleType) -> None:
        if hasattr(module, "factorise"):
            empty = np.empty((0, 0))
            module.factorise(empty, empty, np.empty(module.CARRIED))
            module.advance(empty, empty, empty, np.empty((1, self.layout.size)), empty)


class Banded:
    """LU of the whole stacked matrix with partial pivoting, for what the fixed order cannot do."""

    def __init__(self, layout: Sparsity) -> None:
        self.layout = layout
        row, column, period = np.array(layout.entries).T
        self.offsets = row - column - period * layout.size
        self.below, self.above = max(self.offsets.max(), 0), max(-self.offsets.min(), 0)

    def factorise(self, jacobian: np.ndarray) -> None:
        from scipy.linalg.lapack import dgbtrf

        periods, size = len(jacobian), self.layout.size
        _, column, period = np.array(self.layout.entries).T
        band = np.zeros((periods + 2, size, 2 * self.below + self.above + 1))
        dates = np.arange(1, periods + 1)[:, None] + period
        band[dates, column, self.below + self.above + self.offsets] = self.layout.complete(jacobian)
        columns = band[1:-1].reshape(periods * size, -1).T
        self.lu, self.swaps, _ = dgbtrf(columns, self.below, self.above, overwrite_ab=True)
        negative = np.count_nonzero(self.lu[self.below + self.above] < 0)
        negative += np.count_nonzero(self.swaps != np.arange(periods * size))
        last = self.layout.blocks(self.layout.complete(jacobian[-1:])[0])[1]
        with np.errstate(all="ignore"):
            negative += periods * (np.linalg.slogdet(last)[0] < 0)
        self.orientation = 1 - 2 * int(negative % 2)

    def advance(self, residuals: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
        from scipy.linalg.lapack import dgbtrs

        step, _ = dgbtrs(self.lu, self.below, self.above, residuals.ravel(), self.swaps)
        out[1:-1] = x[1:-1] - step.reshape(residuals.shape)
