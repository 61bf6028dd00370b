"""`Model.solve_many` for a model that can solve a list of points."""

from __future__ import annotations

import copy
import gc
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from sweep.model import Model, Point, Solution, Solutions
from sweep.solvers.equations.lanes.starts import Memory
from sweep.solvers.equations.lanes.table import Table

Solve = Callable[[list[Point], np.ndarray], Iterable[tuple[int, Solution]]]
"""From points and their positions to those that it solves, each with its index."""

_IMMUTABLE = (type(None), numbers.Number, str, tuple)


def solve_together(
    model: Model, p: Point, columns: Mapping[str, Any], solve: Solve, memory: Memory
) -> Solutions | None:
    """None if the model's methods depend on the order in which they are called."""
    # Reading these says nothing of what the model depends on, so a plain copy is read.
    given: dict[str, Any] = dict(dict.items(columns))  # type: ignore[arg-type]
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
    table, warm = Table(names, len(positions)), memory.warm(p, positions)
    with _no_collections():
        for k, solution in solve(list(map(point, positions.tolist())), positions):
            with suppress(Exception):
                table.add(k, solution)
    if not table.outputs:
        return None
    # A method may leave a value in a dict or a global, where another would find the last point's.
    kept = [k for k, state in enumerate(table.states) if state is not None]
    for k in sorted(kept, key=lambda k: -np.count_nonzero(positions[k] != positions[-1]))[:1]:
        if not table.agrees(k, model.solve(point(positions[k].tolist()), table.states[k])):
            return None
    return Solutions(
        table.outputs, states=table.states, warm=warm, residuals=table.residuals, steps=table.steps
    )


@contextmanager
def _no_collections() -> Iterator[None]:
    """A batch's many small objects live just long enough to set off a search of the whole heap."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
