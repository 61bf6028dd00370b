"""From the paths that a model gives for its shocks to the array that kernels read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.errors import InvalidPoint, ModelError
from sweep.solvers.equations.paths import Permanent
from sweep.solvers.equations.system import System


class Shocks:
    """Most sweeps leave the shocks alone, so a column is filled only when its path changes."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._z = np.empty((0, len(system.shocks)))
        self._rest: list[float] = []
        self._filled: dict[str, Any] = {}

    def array(
        self, paths: Mapping[str, Any], periods: int, rest: list[float]
    ) -> tuple[np.ndarray, list[float]]:
        """Shocks by period, in an array that must not be changed, and their lasting values."""
        z, filled = self._z, self._filled
        if len(z) != periods + 1 or filled.keys() != paths.keys() or rest != self._rest:
            z, filled = np.tile(np.array(rest), (periods + 1, 1)), {}
        for name, given in paths.items():
            values = given.values if isinstance(given, Permanent) else given
            if not (type(values) is tuple and filled.get(name) is given):
                z = z.copy() if z is self._z else z
                k = self.system.column(name, "shock", "shock_paths")
                z[:, k] = rest[k]
                _fill(z[:, k], name, given, periods)
        self._z, self._rest, self._filled = z, rest, dict(paths)
        return z[:-1], z[-1].tolist()


def _fill(column: np.ndarray, name: str, given: Any, periods: int) -> None:
    lasting = isinstance(given, Permanent)
    try:
        path = np.asarray(given.values if lasting else given, dtype=float)
    except (TypeError, ValueError):
        path = np.empty((0, 0))
    if path.ndim > 1 or (lasting and not path.size):
        raise ModelError(f"The path of the shock {name} must be a list of numbers.")
    if not np.isfinite(path).all():
        raise InvalidPoint(f"The path of the shock {name} has a missing or infinite value.")
    if lasting or not path.ndim:
        column[:] = path.flat[-1]
    late = np.abs(path[periods:] - column[-1]).max() if path.size > periods else 0.0
    if late and late > 1e-9 * np.abs(path).max():
        raise InvalidPoint(
            f"The shock {name} goes on for {path.size} periods, but the horizon is "
            f"{periods}. Lengthen the horizon."
        )
    if path.ndim:
        column[: min(path.size, periods)] = path[:periods]
