"""A study's points, addressed by flat C-order index. The grid's product is never built."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.design import geometry
from sweep.design.geometry import Coordinate
from sweep.design.ordering import dense_rank, sample_ranks, snake
from sweep.design.points import Points
from sweep.design.sample_rows import as_column, draw
from sweep.errors import Problem, StudyError
from sweep.model import Parameter
from sweep.study.sample_method import row_count
from sweep.study.spec import Sampled, Study


class Design:
    """The grid crossed with the sample.

    `coords` maps each axis, `sample` and each sampled parameter to its dimension and values.
    """

    def __init__(self, study: Study) -> None:
        self._fixed, self._sample = dict(study.fixed), study.sample
        self._cases = {axis.name: axis.cases for axis in study.grid if axis.cases}
        self.dims = tuple(axis.name for axis in study.grid)
        self.shape = tuple(len(axis.values) for axis in study.grid)
        self._axes = _grid_coordinates(study)
        self._sampled = _sample_coordinates(study)
        self.coords = {c.name: (c.name, _labels(c.values)) for c in self._axes}
        if study.sample:
            self.dims += ("sample",)
            self.shape += (row_count(study.sample),)
            self.coords["sample"] = ("sample", np.arange(self.shape[-1]))
            self.coords |= {c.name: ("sample", _labels(c.values)) for c in self._sampled}
        self.size = math.prod(self.shape)

    def values(self, name: str) -> list[Any]:
        """The distinct values that the study gives a parameter. Its default is not among them."""
        for c in (*self._axes, *self._sampled):
            if c.name == name and name not in self._cases:
                return list(dict.fromkeys(c.values.tolist()))
        settings: Sequence[Any] = [self._fixed]
        for cases in self._cases.values():
            if any(name in case for case in cases.values()):
                settings = [{**self._fixed, **case} for case in cases.values()]
        return list({repr(s[name]): s[name] for s in settings if name in s}.values())

    def take(self, index: np.ndarray) -> Points:
        """The points at these flat indices, in the same order."""
        along = self._unravel(index)
        coordinates = (*self._axes, *self._sampled)
        position = np.empty((len(index), len(coordinates)))
        for j, c in enumerate(coordinates):
            position[:, j] = c.position[along[c.dim]]
        bundles = [self._fixed]
        bundle: np.ndarray = np.zeros(len(index), dtype=np.int32)
        for c in self._axes:
            if cases := self._cases.get(c.name):
                found, bundle = np.unique(bundle * len(cases) + along[c.dim], return_inverse=True)
                pairs = zip(*np.divmod(found, len(cases)), strict=True)
                bundles = [{**bundles[earlier], **cases[c.values[k]]} for earlier, k in pairs]
        columns = {c.name: c.values[along[c.dim]] for c in coordinates if c.name not in self._cases}
        return Points(bundles=bundles, bundle=bundle, columns=columns, position=position)

    def order(self, index: np.ndarray) -> np.ndarray:
        """These flat indices in solving order: a snake through the grid, a tour of the sample.

        Among equally paced coordinates the sample is slower than the grid, whose steps are
        the shorter ones.
        """
        index = np.asarray(index, dtype=np.int64)
        if len(index) < 2:
            return index
        along = self._unravel(index)
        ranks = sample_ranks(self._sample, self._sampled, along[-1]) if self._sample else []
        ranks += [(c.pace, dense_rank(c.position[along[c.dim]])) for c in self._axes]
        ranks.sort(key=lambda paced: paced[0])
        return index[snake([rank for _, rank in ranks])]

    def bare(self) -> Design:
        """A copy for workers, without the columns of a long sample. See `reading`."""
        bare = self.reading(lambda name: None)
        bare.coords = {}
        return bare

    def reading(self, column: Callable[[str], Any]) -> Design:
        """A copy that takes the rows of a long sample from `column(name)[rows]`."""
        other = copy.copy(self)
        other._sampled = list(self._sampled)
        for at, c in enumerate(self._sampled):
            if isinstance(c.position, geometry.Positions):
                values = column(c.name)
                position = replace(c.position, values=values)
                other._sampled[at] = replace(c, values=values, position=position)
        return other

    def _unravel(self, index: np.ndarray) -> tuple[np.ndarray, ...]:
        return np.unravel_index(np.asarray(index, dtype=np.int64), self.shape or (1,))


def build_design(study: Study) -> Design:
    """Draw the study's sample. Raises StudyError if a draw leaves its parameter's valid range."""
    return Design(study)


def _grid_coordinates(study: Study) -> list[Coordinate]:
    model = study.model.model
    return [
        geometry.of_cases(model, axis, dim, as_column(axis.values))
        if axis.cases
        else geometry.of_parameter(
            model.parameter(axis.name), dim, as_column(axis.values), axis.scale == "log"
        )
        for dim, axis in enumerate(study.grid)
    ]


def _sample_coordinates(study: Study) -> list[Coordinate]:
    if not study.sample:
        return []
    columns = draw(study.sample)
    coordinates = []
    for sampled in study.sample.parameters:
        parameter = study.model.model.parameter(sampled.name)
        column = columns[sampled.name]
        if "values" not in sampled.arguments:
            column = column.astype(float, copy=False) if parameter.kind == "float" else column
            _check_draws(study, parameter, sampled, column)
        is_log = sampled.distribution in ("loguniform", "lognormal") and column.min() > 0
        coordinates.append(geometry.of_parameter(parameter, len(study.grid), column, is_log))
    return coordinates


def _check_draws(study: Study, parameter: Parameter, sampled: Sampled, column: np.ndarray) -> None:
    outside = column[~(parameter.allows(column) & np.isfinite(column))]
    if len(outside):
        message = (
            f"{sampled.name}: {sampled.description} drew {outside[0]:g}, outside the valid range "
            f"{parameter.interval}. Narrow it, or truncate it with `low` and `high`."
        )
        raise StudyError([Problem(message, study.source)])


def _labels(values: np.ndarray) -> np.ndarray:
    """Values as a cube stores them: numbers, true and false, or else text."""
    if values.dtype != object:
        return values
    return values.astype(float if geometry.is_numeric(values) else str)
