"""Anderson mixing for a fixed point, with its least squares kept as an orthonormal basis."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sweep.solvers.jit import kernel


class History(NamedTuple):
    """Row i of `moves` is the change in x that changed the gap by row i of `effects`."""

    moves: np.ndarray
    effects: np.ndarray
    x: np.ndarray
    """The last point that was recorded, and its gap."""
    gap: np.ndarray


@kernel
def new_history(size: int, memory: int) -> History:
    shape = (memory, size)
    return History(np.empty(shape), np.empty(shape), np.zeros(size), np.zeros(size))


@kernel(fastmath={"reassoc", "contract"})
def _remove(history: History, rows: int, effect: np.ndarray, move: np.ndarray) -> float:
    """Take from `effect` all that the first `rows` explain, and their moves from `move`.

    It returns the length of what is left of `effect`.
    """
    for row in range(rows):
        weight = 0.0
        for i in range(len(effect)):
            weight += history.effects[row, i] * effect[i]
        for i in range(len(effect)):
            effect[i] -= weight * history.effects[row, i]
            move[i] -= weight * history.moves[row, i]
    square = 0.0
    for i in range(len(effect)):
        square += effect[i] * effect[i]
    return math.sqrt(square)


@kernel
def mix(history: History, rows: int, x: np.ndarray, gap: np.ndarray, damping: float) -> int:
    """Record that `x` maps to `x + gap`, move `x` on, and return the rows now in use.

    `rows` is -1 at first. A full history is dropped. `gap` is overwritten.
    """
    if rows < 0 or rows == len(history.moves):
        rows = 0
    else:
        move, effect = history.moves[rows], history.effects[rows]
        square = 0.0
        for i in range(len(x)):
            move[i], effect[i] = x[i] - history.x[i], gap[i] - history.gap[i]
            square += effect[i] * effect[i]
        length = _remove(history, rows, effect, move)
        if length > 1e-7 * math.sqrt(square):
            for i in range(len(x)):
                move[i] /= length
                effect[i] /= length
            rows += 1
        else:
            rows = 0
    for i in range(len(x)):
        history.x[i], history.gap[i] = x[i], gap[i]
    _remove(history, rows, gap, x)
    for i in range(len(x)):
        x[i] += damping * gap[i]
    return rows
