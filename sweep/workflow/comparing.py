"""Whether two solves of one point agree, given what a solver's error can explain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.design import Design
from sweep.study import Study

Values = Mapping[str, np.ndarray]
"""Outputs by name."""


@dataclass(frozen=True)
class Tolerance:
    """An output differs when its gap exceeds both its floor and `relative` times its size."""

    relative: float
    floors: Mapping[str, float]

    @classmethod
    def over(cls, values: Values, relative: float, absolute: float) -> Tolerance:
        """With floors from the outputs' typical sizes in `values`, so that zeros may move."""
        floors = {name: absolute + relative * size(v, typical=True) for name, v in values.items()}
        return cls(relative, {n: floors.get(n.removeprefix("miss_"), floors[n]) for n in floors})

    def differences(self, stored: Values, again: Values) -> list[dict[str, Any]]:
        """The worst gap of each output that differs at one point."""
        found = []
        for name, floor in self.floors.items():
            then, now = np.ravel(stored[name]), np.ravel(again[name])
            gaps = np.where(np.isnan(then) != np.isnan(now), np.inf, np.nan_to_num(abs(then - now)))
            if gaps.size and gaps.max() > max(floor, self.relative * size(then)):
                at = gaps.argmax()
                found.append({"output": name, "stored": float(then[at]), "cold": float(now[at])})
        return found


def solver_error(study: Study, given: float | None = None) -> tuple[float, float]:
    """Relative and absolute. Two accepted solutions may differ by a multiple of the residual."""
    model = study.model.model
    noise = 100 * model.tolerance
    # A smooth optimum is located only to about the square root of the objective's precision.
    relative = max(noise, 1e-3 if study.optimize else 1e-5 if study.calibrate else 1e-6)
    return (relative if given is None else given), (noise if model.outputs and given is None else 0)


def size(values: np.ndarray, typical: bool = False) -> float:
    """The largest absolute value, or the median one."""
    sizes = np.abs(values[np.isfinite(values)])
    return float((np.median if typical else np.max)(sizes)) if sizes.size else 0.0


def at_point(values: Values, position: int) -> dict[str, np.ndarray]:
    return {name: found[position] for name, found in values.items()}


def labels_of(design: Design, index: int) -> dict[str, Any]:
    """A point's label along each dimension, and its sampled values."""
    along = dict(zip(design.dims, np.unravel_index(index, design.shape or (1,)), strict=False))
    return {name: values[along[dim]].item() for name, (dim, values) in design.coords.items()}
