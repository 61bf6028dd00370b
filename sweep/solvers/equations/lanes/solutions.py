"""`Model.solve_many` for a model that can solve a list of points."""

from __future__ import annotations

import copy
import numbers
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from sweep.model import Model, Point, Solution, Solutions

Solve = Callable[[list[Point], np.ndarray], Iterable[tuple[int, Solution]]]
"""From points and their positions to those that it solves, each with its index."""

_IMMUTABLE = (type(None), numbers.Number, str, tuple)


def solve_together(
    model: Model, p: Point, columns: Mapping[str, Any], solve: Solve
) -> Solutions | None:
    """None if the model's methods depend on the order in which they are called."""
    # Reading these says nothing of what the model depends on, so a plain copy is read.
    given = dict(dict.items(columns))  # type: ignore[arg-type]
    positions = np.column_stack(list(given.values()))
    mutable = {name: v for name, v in dict.items(p) if not isinstance(v, _IMMUTABLE)}

    def point(values: list[float]) -> Point:
        own = copy.copy(p)
        own.update(zip(given, values))  # noqa: B905 - a keyword would double this line's cost
        if mutable:
            own.update(copy.deepcopy(mutable))
        model.check(own)
        return own

    names = [o.name for o in model.outputs if model.wanted is None or o.name in model.wanted]
    table = _Table(names, len(positions))
    for k, solution in solve(list(map(point, positions.tolist())), positions):
        with suppress(Exception):
            table.add(k, solution)
    if not table.outputs:
        return None
    # A method may leave a value on `self` for another. All points would then see the last one's.
    kept = [k for k, state in enumerate(table.states) if state is not None]
    for k in sorted(kept, key=lambda k: -np.count_nonzero(positions[k] != positions[-1]))[:1]:
        if not table.agrees(k, model.solve(point(positions[k].tolist()), table.states[k])):
            return None
    return Solutions(
        table.outputs, states=table.states, residuals=table.residuals, steps=table.steps
    )


class _Table:
    """Keeps the states beside the points that are not solved, and that of the first."""

    def __init__(self, names: list[str], count: int) -> None:
        self._names = names
        self.outputs: dict[str, np.ndarray] = {}
        self.residuals, self.steps = np.full(count, np.inf), np.zeros(count, int)
        self.states: list[Any] = [None] * count
        self._solved = [False] * count

    def add(self, k: int, solution: Solution) -> None:
        values = list(map(solution.outputs.__getitem__, self._names))
        if not self.outputs:
            shapes = ((len(self.states), *np.shape(value)) for value in values)
            self.outputs = dict(zip(self._names, map(np.empty, shapes), strict=True))
        for column, value in zip(self.outputs.values(), values, strict=True):
            # Anything that needs converting or broadcasting is for the worker to judge.
            if type(value) is np.ndarray and value.dtype.kind in "fiub":
                if value.shape != column.shape[1:]:
                    return
            elif not (isinstance(value, float | int | np.integer | np.bool_) and column.ndim == 1):
                return
            column[k] = value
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
