"""Whether a solved path keeps within its model's `bounds` and `returns_within`."""

from __future__ import annotations

import numpy as np

from sweep.errors import InvalidPoint
from sweep.solvers.equations.economy import SLACK, Economy
from sweep.solvers.equations.path_solver import PathSolver
from sweep.solvers.equations.paths import Path
from sweep.solvers.equations.primitives import first_outside, furthest_from_rest


class Validity:
    def __init__(self, model: Economy, paths: PathSolver) -> None:
        self._model, self._paths = model, paths
        self.bounds: dict[str, tuple[list[str], np.ndarray, np.ndarray]] = {}
        """For variables and for definitions, if any has bounds: names, columns and limits."""
        columns = model.system.columns
        for role in ("variable", "definition"):
            if names := [name for name in model.bounds if columns[name][0] == role]:
                limits = np.array([model.bounds[name] for name in names], float)
                limits = np.where(np.isnan(limits), [-np.inf, np.inf], limits)  # from None
                self.bounds[role] = names, np.array([columns[n][1] for n in names], np.intp), limits

    def require(self, path: Path) -> None:
        model, time = self._model, self._model.dimensions[0]
        x = np.ascontiguousarray(path.problem.x)
        for role, (names, columns, limits) in self.bounds.items():
            table = x[1:-1] if role == "variable" else np.ascontiguousarray(path.definitions)
            if first_outside(table, columns, limits)[0] < 0:
                continue
            # A path that rests on its bound misses it by the solver's error.
            sizes = self._paths.sizes(path, role)[columns]
            slack = SLACK * model.tolerance * np.outer(np.nan_to_num(sizes), [-1, 1])
            row, k = first_outside(table, columns, limits + slack)
            if row >= 0:
                low, high = limits[k]
                raise InvalidPoint(
                    f"{names[k]} is {table[row, columns[k]]:.4g} in {time.name} "
                    f"{row + time.start}, outside [{low:g}, {high:g}].",
                    path.residual,
                    path.steps,
                )
        limit = model.returns_within
        # The last two rows alone give an upper bound, which spares most paths the full search.
        if limit is None or furthest_from_rest(x[-2:], path._units.natural)[0] <= limit:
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
