"""Solving a study's model at chosen values, and reading expressions off the results."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.parameter_space import SAMPLE, Space
from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.design.points import Points
from sweep.flags import Status
from sweep.study.distributions import objects
from sweep.study.evaluating import Labelled, evaluate
from sweep.study.expression import Node
from sweep.study.labels import is_number
from sweep.workflow.further_solves import FurtherSolves

Row = Mapping[str, Any]
"""Values of sampled parameters, and of the grid's axes that are not solved whole."""
_KNOWN_ROWS = 256


class Probe:
    """Each row is solved at every label of the grid's dimensions `whole`."""

    def __init__(self, further: FurtherSolves, space: Space, whole: Collection[str]) -> None:
        self.further, self._space = further, space
        self._design, self._sampled = further.plan.design, space.sampled
        self._labels = {dim: space.cube[dim].values for dim in space.grid_dims}
        self.axes = {dim: labels for dim, labels in self._labels.items() if dim in whole}
        self._shape = tuple(map(len, self.axes.values()))
        self.cells = math.prod(self._shape)
        rows = min(space.cube.sizes.get(SAMPLE, 0), _KNOWN_ROWS)
        self._known = self._design.take(np.arange(rows))

    @cached_property
    def derived(self) -> dict[str, Node]:
        stated = self._space.info.study["derived"].items()
        return {n: Expression.read(self._space, t).tree for n, t in stated if n in self._space.cube}

    def solve(self, rows: Sequence[Row]) -> Probed:
        """A sampled parameter that the rows lack keeps its default."""
        points = self._points(rows)
        return Probed(self, rows, points, self.further.solve(points))

    def _points(self, rows: Sequence[Row]) -> Points:
        design, count = self._design, len(rows)
        given = {name: objects([row[name] for row in rows]) for name in rows[0]}
        cells = np.indices(self._shape).reshape(len(self.axes), self.cells, 1)
        along: dict[str, Any] = {SAMPLE: 0, **dict(zip(self.axes, cells, strict=True))}
        along |= {d: _nearest(x, given[d]) for d, x in self._labels.items() if d not in self.axes}
        places = [np.broadcast_to(along[dim], (self.cells, count)).ravel() for dim in design.dims]
        points = design.take(np.ravel_multi_index(places, design.shape))
        columns = {n: c for n, c in points.columns.items() if n not in self._sampled}
        for name in given.keys() & points.columns.keys():
            if name in self._sampled or is_number(self._labels[name]):
                columns[name] = np.tile(self._typed(name, given[name]), self.cells)
        position = points.position.copy()
        for at, name in enumerate(self._sampled, len(self._labels)):
            known = self._known.position[:, at]
            near = _nearest(self._known.columns[name], given[name]) if name in given else None
            position[:, at] = np.median(known) if near is None else np.tile(known[near], self.cells)
        return replace(points, columns=columns, position=position)

    def _typed(self, name: str, values: np.ndarray) -> np.ndarray:
        """As the model takes them. The cube holds labels of mixed kinds as text."""
        known = self._known.columns.get(name, np.empty(0))
        if known.dtype != object:
            return np.array(values.tolist())
        originals = {str(value): value for value in known.tolist()}
        return objects([originals.get(str(value), value) for value in values])


@dataclass(frozen=True)
class Probed:
    """The results, cell after cell. Their rows run along `sample`."""

    probe: Probe
    rows: Sequence[Row]
    points: Points
    batch: Batch

    @cached_property
    def _axes(self) -> dict[str, np.ndarray]:
        return self.probe.axes | {SAMPLE: np.arange(len(self.rows))}

    def value(self, expression: Expression) -> Labelled:
        """NaN where a point that it needs is not solved, as over a cube."""
        found = evaluate(expression.tree, self._look_up, self._axes)
        is_pointwise = not expression.worked_dims & set(self._axes)
        if "solve_status" in expression.scope or not is_pointwise:
            return found
        solved = self._look_up("solve_status")
        axes = self._axes | found.axes
        unknown = solved.spread(list(axes)) != Status.OK
        return Labelled(np.where(unknown, np.nan, found.spread(list(axes))), axes)

    def _look_up(self, name: str) -> Labelled:
        probe, layout = self.probe, self.probe.further.layout
        shape = tuple(map(len, self._axes.values()))
        if name in probe.derived:
            return evaluate(probe.derived[name], self._look_up, self._axes)
        if name in self._axes or name in layout.labels:
            labels = self._axes[name] if name in self._axes else np.asarray(layout.labels[name])
            return Labelled(labels, {name: labels})
        if name in self.rows[0]:
            return Labelled(np.array([r[name] for r in self.rows]), {SAMPLE: self._axes[SAMPLE]})
        if name in (DIAGNOSTICS.names or ()):
            return Labelled(self.batch.diagnostics[name].reshape(shape), self._axes)
        for variable, start, end in layout.spans():
            if variable.name == name and self.batch.rows is not None:
                own = {dim: np.asarray(layout.labels[dim]) for dim in variable.dims}
                values = self.batch.rows[:, start:end].reshape(shape + variable.shape)
                return Labelled(values, self._axes | own)
        model = probe.further.plan.study.model.model
        settings = np.array([model.point(given).get(name) for given in self.points])
        return Labelled(settings.reshape(shape), self._axes)


def _nearest(known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each value, the place of its label among `known`, or of the nearest number."""
    if is_number(known):
        with np.errstate(invalid="ignore"):
            gaps = np.abs(values.astype(float)[:, None] - known)
        return np.nan_to_num(gaps, nan=0.0).argmin(axis=1)
    places = {str(label): at for at, label in enumerate(known.tolist())}
    return np.array([places.get(str(value), 0) for value in values])
