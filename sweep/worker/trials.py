"""What `optimize` and `calibrate` share: a model around another, and its trial solves."""

from __future__ import annotations

import math
from collections import ChainMap, deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.errors import InputError, InvalidPoint, ModelError, PointFailure, SweepError
from sweep.model import Model, Parameter, Point, Solution
from sweep.names import did_you_mean
from sweep.worker.attempt import solve_robustly
from sweep.worker.packing import as_real

Near = tuple[Point, Any] | None


class Adjusting(Model):
    """A model that chooses some parameters of `inner` at every point.

    `check` is not passed on: the point does not yet hold the chosen values, so each trial is
    checked instead.
    """

    def __init__(self, inner: Model, adjusted: Sequence[str]) -> None:
        self.inner = inner
        self.adjusted = tuple(adjusted)
        self.title, self.reference = inner.title, inner.reference
        self.parameters, self.presets = inner.parameters, inner.presets
        self.outputs, self.dimensions = inner.outputs, inner.dimensions
        self.tolerance, self.states_kept = inner.tolerance, inner.states_kept
        self.defaults = inner.defaults
        self.declared = [inner.parameter(name) for name in self.adjusted]
        for parameter in self.declared:
            if parameter.kind not in ("float", "any"):
                raise InputError(
                    f"{parameter.name} is not a real number, so it cannot be optimised or "
                    "calibrated. Put it on the grid instead."
                )

    def setup(self) -> None:
        self.inner.setup()

    def point(self, given: Mapping[str, Any]) -> Point:
        return self.inner.point(given)

    def parameter(self, name: str) -> Parameter:
        return self.inner.parameter(name)

    def limits(self, bounds: Mapping[str, tuple[float, float]]) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest values that both `bounds` and the valid ranges allow."""
        pairs = []
        for parameter in self.declared:
            low, high = bounds.get(parameter.name, parameter.valid)
            low, high = max(low, parameter.valid[0]), min(high, parameter.valid[1])
            if math.isfinite(low) and not parameter.allows(low):
                low += 1e-12 * (abs(low) or 1)
            if math.isfinite(high) and not parameter.allows(high):
                high -= 1e-12 * (abs(high) or 1)
            if not low < high:
                raise InputError(
                    f"The bounds of {parameter.name} leave no room in its valid range "
                    f"{parameter.interval}."
                )
            pairs.append((low, high))
        lower, upper = np.array(pairs, dtype=float).T
        return lower, upper


class Trials:
    """The solves made for one point. Each starts from the nearest recent one that succeeded."""

    def __init__(
        self, model: Adjusting, p: Point, read: Sequence[str], scale: np.ndarray, near: Near
    ) -> None:
        self._model, self._p, self._read, self._scale, self._near = model, p, read, scale, near
        self._solved: deque[tuple[np.ndarray, Near]] = deque(maxlen=max(model.states_kept, 1))
        self._last: tuple[np.ndarray, Point, Solution] | None = None
        self.failures: list[tuple[np.ndarray, Exception]] = []
        self.steps = 0

    def values(self, x: np.ndarray) -> np.ndarray:
        """The outputs to be read at `x`, or NaN if the model fails there."""
        try:
            outputs = self._solve(x)[1].outputs
            values = np.array([_number(outputs, name) for name in self._read])
        except ModelError:
            raise
        except Exception as error:  # A plain function fails with whatever it likes.
            self.failures.append((x.copy(), error))
            self.steps += getattr(error, "steps", 0)
            return np.full(len(self._read), np.nan)
        return values

    def solution(self, x: np.ndarray, extra: Mapping[str, float]) -> tuple[Solution, Near]:
        """The solution at `x`, with `x` and `extra` among its outputs, and a start for others."""
        # Lazy outputs may read buffers that a later solve has overwritten.
        if self._last is not None and np.array_equal(self._last[0], x):
            _, point, found = self._last
        else:
            point, found = self._solve(x)
        added = {name: point[name] for name in self._model.adjusted} | dict(extra)
        layers: list[Any] = [added, found.outputs]
        merged = Solution(_Layered(*layers), residual=found.residual, steps=self.steps)
        return merged, _near(point, found)

    def describe(self, x: np.ndarray) -> str:
        return ", ".join(f"{n} = {v:.6g}" for n, v in zip(self._model.adjusted, x, strict=True))

    def nothing_solved(self, task: str) -> Exception:
        """The error for a point where every trial failed, of the same kind as the first one's."""
        x, error = self.failures[0]
        opening = f"{task}: all {len(self.failures)} trials failed. At {self.describe(x)}:"
        if isinstance(error, PointFailure):
            error.args = (f"{opening} {error}",)
            error.steps = self.steps
            return error
        return SweepError(f"{opening} {type(error).__name__}: {error}")

    def _solve(self, x: np.ndarray) -> tuple[Point, Solution]:
        point = Point(self._p)
        point.update(zip(self._model.adjusted, x.tolist(), strict=True))
        near = self._near
        if self._solved:
            offsets = (np.array([at for at, _ in self._solved]) - x) / self._scale
            near = self._solved[int((offsets * offsets).sum(axis=1).argmin())][1]
        self._last = None
        found = solve_robustly(self._model.inner, point, near)
        self.steps += max(found.steps, 1)
        self._last = (x.copy(), point, found)
        if found.state is not None:
            self._solved.append((x.copy(), (point, found.state)))
        return point, found


class _Layered(ChainMap[str, Any]):
    """Looks only at the outputs that are asked for, so that lazy ones stay lazy."""

    def __getitem__(self, name: str) -> Any:
        added, inner = self.maps
        return added[name] if name in added else inner[name]


def _near(point: Point, solution: Solution) -> Near:
    return None if solution.state is None else (point, solution.state)


def _number(outputs: Mapping[str, Any], name: str) -> float:
    try:
        value = outputs[name]
    except KeyError:
        raise ModelError(
            f"The model has no output {name!r}.{did_you_mean(name, outputs)}"
        ) from None
    if not isinstance(value, float):
        value = as_real(name, value)
        if value.size != 1:
            raise ModelError(
                f"{name} is an array; only a single number can be optimised or targeted."
            )
        value = float(value.item())
    if not math.isfinite(value):
        raise InvalidPoint(f"{name} is {value}.")
    return value
