"""How far apart two values of a parameter are, for a solver that starts from one of them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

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
    values: np.ndarray
    position: np.ndarray


def of_parameter(parameter: Parameter, dim: int, values: np.ndarray, log: bool) -> Coordinate:
    is_discrete = parameter.kind in ("choice", "bool", "file") or not is_numeric(values)
    pace = _pace([parameter], is_discrete)
    if not is_numeric(values):
        seen: dict[object, int] = {}
        unit = np.array([seen.setdefault(value, len(seen)) for value in values.tolist()])
    elif is_discrete or pace == Pace.RESTART:
        unit = np.unique(values, return_inverse=True)[1]
    else:
        unit = _unit_scale(values.astype(float), log)
    return Coordinate(parameter.name, dim, pace, values, unit * _WEIGHTS[pace])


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


def _unit_scale(x: np.ndarray, log: bool) -> np.ndarray:
    """From 0 to 1 over the finite values. An infinite one lies as far again beyond them."""
    if log:
        x = np.sign(x) * np.log(np.abs(x))
    finite = x[np.isfinite(x)] / 2
    low, span = (finite.min(), np.ptp(finite)) if len(finite) else (0.0, 0.0)
    return np.clip((x / 2 - low) / (span or 1.0), -1, 2)
