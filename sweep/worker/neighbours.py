"""A worker's recently solved points, to choose a warm start from."""

from __future__ import annotations

from typing import Any

import numpy as np

from sweep.model import Model, Point
from sweep.worker.attempt import Near


class Neighbours:
    """A ring of the last `model.states_kept` states. Ties go to the most recent."""

    def __init__(self, model: Model) -> None:
        self._capacity = model.states_kept
        lengths = {dimension.length for dimension in model.dimensions}
        self._restart = [p.name for p in model.parameters if p.restart or p.name in lengths]
        self._entries: list[Near] = []
        self._positions = np.empty((0, 0))
        self._last = -1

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

    def _fits(self, near: Near, p: Point) -> bool:
        return all(near[0].get(name) == p.get(name) for name in self._restart)
