"""Whole batches in one call, for a model so fast that handing it each point would dominate."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import ModelError, SweepError
from sweep.flags import Start, Status
from sweep.model import Model, Point, Solution
from sweep.runner.batch import DIAGNOSTICS
from sweep.runner.layout import Layout

if TYPE_CHECKING:
    from sweep.design.points import Points


def solve_in_bulk(
    model: Model,
    points: Points,
    complete: Callable[[dict[str, Any]], Point],
    layout: Layout,
    rows: np.ndarray,
) -> np.ndarray:
    """Fill `rows` through `model.solve_many`, and return the diagnostics.

    Points that it does not solve stay pending, for the ordinary route to solve or explain.
    """
    diagnostics = np.zeros(len(points), DIAGNOSTICS)
    declared = [p for p in model.parameters if p.name in points.columns]
    real = [p.name for p in declared if p.kind == "float" and p.name not in model.presets]
    for group in _alike(points, [name for name in points.columns if name not in real]):
        began = perf_counter()
        columns = {name: points.columns[name][group].astype(float) for name in real}
        try:
            solution = model.solve_many(complete(points[int(group[0])]), columns)
        except SweepError:
            continue
        if solution is None:
            continue
        block = np.empty((len(group), layout.width))
        solved = _pack(solution, layout, block) & (np.abs(solution.residual) <= model.tolerance)
        found = np.zeros(len(group), DIAGNOSTICS)
        found["solve_status"], found["solve_attempts"] = Status.OK, 1
        found["solve_start"] = Start.WARM
        found["solve_start"][0] = Start.COLD
        found["solve_steps"], found["solve_residual"] = solution.steps, np.abs(solution.residual)
        found["solve_seconds"] = (perf_counter() - began) / len(group)
        rows[group], diagnostics[group[solved]] = block, found[solved]
    return diagnostics


def _alike(points: Points, discrete: list[str]) -> Iterator[np.ndarray]:
    """The positions, in order, of each set of points that differ only in real numbers."""
    keys = [points.bundle.tolist(), *(points.columns[name].tolist() for name in discrete)]
    numbers: dict[tuple[Any, ...], int] = {}
    labels = np.array([numbers.setdefault(key, len(numbers)) for key in zip(*keys, strict=True)])
    order = labels.argsort(kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _pack(solution: Solution, layout: Layout, block: np.ndarray) -> np.ndarray:
    """Write the outputs into `block`, and say which points have acceptable ones."""
    acceptable = np.ones(len(block), dtype=bool)
    for variable, start, stop in layout.spans():
        values, shape = solution.outputs[variable.name], (len(block), *variable.shape)
        if np.shape(values) != shape:
            raise ModelError(
                f"solve_many gave {variable.name} the shape {np.shape(values)}, not {shape}."
            )
        part = block[:, start:stop]
        part[:] = np.reshape(values, part.shape)
        acceptable &= (~np.isinf(part) if variable.may_be_nan else np.isfinite(part)).all(axis=1)
    return acceptable
