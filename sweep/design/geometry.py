"""How far apart two values of a parameter are, for a solver that starts from one of them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from sweep.model import Model, Parameter
from sweep.study.spec import Axis


class Pace(IntEnum):
    """How often a coordinate should change along the solving order, from seldom to often."""

    RESTART = 0
    DISCRETE = 1
    SMOOTH = 2
    CHEAP_DISCRETE = 3
    CHEAP = 4


LONG_COLUMN = 2**16
# A smooth coordinate spans its weight from end to end; the others move by it at every change.
_WEIGHTS = {
    Pace.RESTART: 1000.0,
    Pace.DISCRETE: 10.0,
    Pace.SMOOTH: 1.0,
    Pace.CHEAP_DISCRETE: 0.02,
    Pace.CHEAP: 0.01,
}


@dataclass(frozen=True, eq=False)
class Coordinate:
    """A grid axis or a sampled parameter, with one entry for each place along its dimension."""

    name: str
    dim: int
    pace: Pace
    values: Any
    position: Any
    """Both are indexed by an array of places. Only a long sample's are not arrays."""


@dataclass(frozen=True, eq=False)
class Positions:
    """The positions of numbers, worked out on demand. That halves a sample's memory."""

    values: Any
    weight: float
    levels: np.ndarray | None = None
    """The distinct values, if each is one step from the next."""
    log: bool = False
    low: float = 0.0
    span: float = 1.0

    def __getitem__(self, at: Any) -> np.ndarray:
        if self.levels is not None:
            return np.searchsorted(self.levels, self.values[at]) * self.weight
        # An infinite value lies as far again beyond the finite ones.
        unit = (_halved(self.values[at], self.log) - self.low) / self.span
        return np.clip(unit, -1, 2) * self.weight


def of_parameter(parameter: Parameter, dim: int, values: np.ndarray, log: bool) -> Coordinate:
    is_discrete = parameter.kind in ("choice", "bool", "file") or not is_numeric(values)
    pace = _pace([parameter], is_discrete)
    if not is_numeric(values):
        seen: dict[object, int] = {}
        unit = np.array([seen.setdefault(value, len(seen)) for value in values.tolist()])
        return Coordinate(parameter.name, dim, pace, values, unit * _WEIGHTS[pace])
    if is_discrete or pace == Pace.RESTART:
        position = Positions(values, _WEIGHTS[pace], levels=np.unique(values))
    else:
        finite = (halved := _halved(values, log))[np.isfinite(halved)]
        low, span = (finite.min(), np.ptp(finite)) if len(finite) else (0.0, 0.0)
        position = Positions(values, _WEIGHTS[pace], log=log, low=low, span=span or 1.0)
    is_long = len(values) > LONG_COLUMN and values.dtype != object
    return Coordinate(parameter.name, dim, pace, values, position if is_long else position[:])


def of_cases(model: Model, axis: Axis, dim: int, labels: np.ndarray) -> Coordinate:
    names = {name for case in (axis.cases or {}).values() for name in case}
    pace = _pace([model.parameter(name) for name in names], is_discrete=True)
    return Coordinate(axis.name, dim, pace, labels, np.arange(len(labels)) * _WEIGHTS[pace])


def is_numeric(values: np.ndarray) -> bool:
    if values.dtype == object:
        return set(map(type, values)) <= {int, float}
    return values.dtype.kind in "if"


def _pace(parameters: Iterable[Parameter], is_discrete: bool) -> Pace:
    flags = {(p.restart, p.cheap) for p in parameters}
    if any(restart for restart, _ in flags):
        return Pace.RESTART
    if flags == {(False, True)}:
        return Pace.CHEAP_DISCRETE if is_discrete else Pace.CHEAP
    return Pace.DISCRETE if is_discrete else Pace.SMOOTH


def _halved(values: np.ndarray, log: bool) -> np.ndarray:
    """On the scale that distances are measured in. Halves have a range that cannot overflow."""
    x = values.astype(float, copy=False)
    return (np.sign(x) * np.log(np.abs(x)) if log else x) / 2
