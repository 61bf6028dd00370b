"""The arithmetic of one Newton step on a whole path, in the `Units` of that path."""

from __future__ import annotations

from typing import cast

import numpy as np

from sweep.solvers.equations.addresses import as_bits, as_float, pointer
from sweep.solvers.equations.late_compiling import generated, in_python, summing
from sweep.solvers.equations.primitives import add_scaled

_MOST_CORRECTION = 0.9


@generated
def largest_share(array: np.ndarray, weights: np.ndarray) -> float:
    """The largest absolute value of `array` times `weights`, which are repeated; or NaN."""
    top, scale = 0, pointer(weights, 0)
    for first in range(0, array.size, len(weights)):
        values = pointer(array, first)
        for k in range(min(len(weights), array.size - first)):
            top = max(top, as_bits(abs(values[k] * scale[k])))
    return as_float(top)


@in_python(largest_share)
def _largest_of_all(array: np.ndarray, weights: np.ndarray) -> float:
    return cast(float, np.abs(array.ravel() * np.resize(weights, array.size)).max(initial=0.0))


@summing
def _overlap(one: np.ndarray, other: np.ndarray, weights: np.ndarray) -> float:
    total, scale = 0.0, pointer(weights, 0)
    for first in range(0, one.size, len(weights)):
        a, b = pointer(one, first), pointer(other, first)
        for k in range(min(len(weights), one.size - first)):
            total += (a[k] * scale[k]) * (b[k] * scale[k])
    return total


@in_python(_overlap)
def _overlap_of_all(one: np.ndarray, other: np.ndarray, weights: np.ndarray) -> float:
    scale = np.resize(weights, one.size)
    return cast(float, (one.ravel() * scale) @ (other.ravel() * scale))


@generated
def take_step(
    steps: np.ndarray,
    lengths: np.ndarray,
    count: int,
    weights: np.ndarray,
    x: np.ndarray,
    trial: np.ndarray,
) -> float:
    """Write `x` less `steps[count]` to `trial`, and return the step's largest share.

    The `count` earlier steps came from the same factorisation. They first correct this one by
    Broyden's update, in Deuflhard's recursive form. NaN means that the update is unsafe.
    """
    step, stretch = steps[count], 1.0
    for k in range(count):
        along = _overlap(step, steps[k], weights) / lengths[k]
        if k + 1 < count:
            add_scaled(step, along, steps[k + 1])
        else:
            stretch = 1 / (1 - along) if along < _MOST_CORRECTION else np.nan
    new, old, move = pointer(trial, 0), pointer(x, 0), pointer(step, 0)
    for k in range(x.shape[1], x.size - x.shape[1]):
        move[k] *= stretch
        new[k] = old[k] - move[k]
    lengths[count] = _overlap(step, step, weights)
    return largest_share(step, weights)
