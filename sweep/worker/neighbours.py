"""A worker's recently solved points, to choose or predict a warm start from."""

from __future__ import annotations

from time import perf_counter
from typing import Any

import numpy as np

from sweep.model import Model, Point
from sweep.worker.attempt import Near
from sweep.worker.prediction import LEAST_POINTS, MOST_POINTS, keeps_form, predict

QUICKEST_SECONDS = 0.01
"""Solves that are quicker than this gain less from a predicted start than it costs."""
_MOST_SHARE = 0.05
"""Of a solve's time, for predicting its start."""
_DISCRETE_GAP = 99.0
"""Points whose squared distance is larger differ in a choice."""


class Neighbours:
    """A ring of the last `model.states_kept` states. Ties go to the most recent."""

    def __init__(self, model: Model) -> None:
        self._model, self._capacity = model, model.states_kept
        lengths = {dimension.length for dimension in model.dimensions}
        self._restart = [p.name for p in model.parameters if p.restart or p.name in lengths]
        self._entries: list[Near] = []
        self._positions = np.empty((0, 0))
        self._last = -1
        self._credit = 0.0
        """Seconds that may be spent on predicting."""
        self._predicts = True
        self._is_plain = type(model).state_array is Model.state_array

    def add(self, position: np.ndarray, p: Point, state: Any) -> None:
        if state is None or not self._capacity:
            return
        if not self._entries:
            self._positions = np.empty((self._capacity, len(position)))
        self._last = (self._last + 1) % self._capacity
        self._entries[self._last : self._last + 1] = [(p, state)]
        self._positions[self._last] = position

    def clear(self) -> None:
        self._entries, self._last = [], -1

    def nearest(self, position: np.ndarray, p: Point) -> Near | None:
        if not self._entries:
            return None
        offsets = self._positions[: len(self._entries)] - position
        distances = (offsets * offsets).sum(axis=1)
        # Grid steps are equal only up to rounding.
        distances[self._last] *= 1 - 1e-6
        near = self._entries[distances.argmin()]
        if self._fits(near, p):
            return near
        ranked = (self._entries[at] for at in distances.argsort())
        return next((near for near in ranked if self._fits(near, p)), None)

    def predicted(self, position: np.ndarray, p: Point, near: Near, seconds: float) -> Any:
        """A better start than `near`'s own state, or None. The last solve took `seconds`."""
        if not self._predicts or len(self._entries) < LEAST_POINTS:
            return None
        self._credit = min(self._credit, 10 * seconds) + _MOST_SHARE * seconds
        if self._credit < 0:
            return None
        began = perf_counter()
        try:
            with np.errstate(all="ignore"):
                array = self._predicted_array(position, p, near)
        except np.linalg.LinAlgError:
            array = None
        self._credit -= perf_counter() - began
        return None if array is None else self._model.state_from(array, near[1])

    def _predicted_array(self, position: np.ndarray, p: Point, near: Near) -> np.ndarray | None:
        as_array = self._model.state_array
        if (first := as_array(near[1])) is None:
            return None
        offsets = self._positions[: len(self._entries)] - position
        distances = (offsets * offsets).sum(axis=1)
        places, arrays = [], []
        for at in distances.argsort()[:MOST_POINTS].tolist():
            entry = self._entries[at]
            array = as_array(entry[1]) if distances[at] < _DISCRETE_GAP else None
            if array is not None and array.shape == first.shape and self._fits(entry, p):
                places.append(at)
                arrays.append(array)
        if len(places) < LEAST_POINTS or not distances[places[0]]:
            return None
        if self._is_plain and _holds_parameter([self._entries[at][0] for at in places], arrays):
            self._predicts = False
            return None
        array = predict(offsets[places], arrays)
        if array is not None and self._is_plain and not keeps_form(array, arrays):
            return None
        return array

    def _fits(self, near: Near, p: Point) -> bool:
        return all(near[0].get(name) == p.get(name) for name in self._restart)


def _holds_parameter(points: list[Point], arrays: list[np.ndarray]) -> bool:
    """A state that records its own parameters may be taken for the solution at them."""
    for name, value in points[0].items():
        if isinstance(value, float):
            other = next((k for k, p in enumerate(points) if p.get(name) != value), 0)
            moved = points[other].get(name)
            has_moved = other and isinstance(moved, float)
            if has_moved and ((arrays[0] == value) & (arrays[other] == moved)).any():
                return True
    return False
