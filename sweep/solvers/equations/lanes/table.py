"""The outputs of a batch's points, with a row for each."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sweep.model import Solution
from sweep.solvers.equations.paths import Outputs, Path
from sweep.solvers.equations.scenarios import reader


class Table:
    """Keeps the states beside the points that are not solved, and that of the first."""

    def __init__(self, names: list[str], count: int) -> None:
        self._names = names
        self.outputs: dict[str, np.ndarray] = {}
        self.residuals, self.steps = np.full(count, np.inf), np.zeros(count, int)
        self.states: list[Any] = [None] * count
        self._solved = [False] * count
        self._blocks: list[tuple[np.ndarray, Callable[[Path], Any]]] = []
        """Outputs that come straight from the path are copied many at a time."""
        self._computed: dict[str, np.ndarray] = {}
        self._results: set[str] = set()

    def add(self, k: int, solution: Solution) -> None:
        given: Any = solution.outputs
        if not self.outputs:
            self._lay_out(given)
        if self._blocks and given.results.keys() != self._results:
            return
        for name, column in self._computed.items():
            value = given[name]
            # Anything that needs converting or broadcasting is for the worker to judge.
            if type(value) is np.ndarray and value.dtype.kind in "fiub":
                if value.shape != column.shape[1:]:
                    return
            elif not (isinstance(value, float | int | np.integer | np.bool_) and column.ndim == 1):
                return
            column[k] = value
        for block, read in self._blocks:
            block[k] = read(given.path)
        self.residuals[k], self.steps[k] = solution.residual, solution.steps
        self.states[k], self._solved[k] = solution.state, True
        if k > 1 and self._solved[k - 1] and self._solved[k - 2]:
            self.states[k - 1] = None

    def agrees(self, k: int, solution: Solution) -> bool:
        for name, column in self.outputs.items():
            ours, theirs = column[k], solution.outputs[name]
            if np.abs(ours - theirs).max() > 1e-6 * np.abs(theirs).max() + 1e-9:
                return False
        return True

    def _lay_out(self, given: Mapping[str, Any]) -> None:
        shapes = {name: np.shape(given[name]) for name in self._names}
        count = len(self.states)
        outputs: dict[str, np.ndarray] = {}
        if type(given) is Outputs:
            self._results = set(given.results)
            sources = {n: given.names[n] for n in self._names if n not in self._results}
            for role in ("variable", "definition", "steady"):
                if places := {n: place for n, (own, place) in sources.items() if own == role}:
                    block = np.empty((count, len(places), *shapes[next(iter(places))]))
                    self._blocks.append((block, _reader(role, list(places.values()))))
                    outputs.update(zip(places, block.swapaxes(0, 1), strict=True))
        self._computed = {n: np.empty((count, *shapes[n])) for n in shapes if n not in outputs}
        self.outputs = outputs | self._computed


def _reader(role: str, places: list[Any]) -> Callable[[Path], Any]:
    if role == "steady":
        read = reader(places)
        return lambda path: read(path.steady)
    columns = np.array(places)
    if role == "variable":
        return lambda path: path.problem.x[1:-1].T[columns]
    return lambda path: path.definitions.T[columns]
