"""Blanchard and Kahn's conditions at many steady states at once, by the doubling of `saddle`.

Points run along the last axis of every array, so that each loop is over them. All points share one
order of pivots. One at which a pivot is small, or whose roots are near the unit circle, is not
vouched for.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from sweep.solvers.equations.addresses import pointer
from sweep.solvers.equations.intrinsics import intrinsic
from sweep.solvers.equations.late_compiling import generated
from sweep.solvers.equations.saddle import DIED_OUT, STABLE, UNIT_ROOT_DOUBLINGS
from sweep.solvers.equations.sparsity import Sparsity

_TOGETHER = 16
_LEAST_PIVOT = 1e-4
"""As a share of the largest entry below it."""


@intrinsic
def _subtract_product(_: Any, into: Any, at: Any, a: Any, i: Any, b: Any, j: Any) -> Any:
    """`into[at] -= a[i] * b[j]` in every lane. numba would not vectorise so short a loop."""

    def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        lanes = ir.VectorType(ir.DoubleType(), _TOGETHER)
        places = [
            builder.bitcast(builder.gep(first, [offset]), lanes.as_pointer())
            for first, offset in zip(arguments[::2], arguments[1::2], strict=True)
        ]
        total, *factors = (builder.load(place, align=8) for place in places)
        product = builder.fmul(*factors, flags=["contract"])
        builder.store(builder.fsub(total, product, flags=["contract"]), places[0], align=8)
        return context.get_dummy_value()

    return types.none(into, types.intp, a, types.intp, b, types.intp), lower


@np.errstate(all="ignore")
def plainly_determinate(layout: Sparsity, slopes: np.ndarray, natural: np.ndarray) -> np.ndarray:
    """Whether each point, a row of both arrays, has one stable solution and no unit root."""
    row, column, period = layout.table.T
    size, lagged, led = layout.size, layout.lagged, layout.led
    scaled = slopes * natural[:, column]
    starts = np.flatnonzero(np.diff(row, prepend=-1))
    if len(starts) < size or not len(slopes):
        return np.zeros(len(slopes), bool)
    scaled /= np.maximum.reduceat(np.abs(scaled), starts, axis=1)[:, row]
    scaled *= np.where(period, -(STABLE**period), 1.0)
    scaled = np.vstack([scaled, scaled[-1:].repeat(-len(scaled) % _TOGETHER, axis=0)])
    columns = np.where(period, size + layout.places, column)
    both, states, found = np.concatenate([lagged, led]), len(lagged), []
    for first in range(0, len(scaled), _TOGETHER):
        matrix, safe = np.zeros((size, size + len(both), _TOGETHER)), np.ones(_TOGETHER)
        matrix[row, columns] = scaled[first : first + _TOGETHER].T
        _solve(matrix, safe)
        found.append(_dies_out(np.ascontiguousarray(matrix[both, size:]), states, safe))
    return np.concatenate(found)[: len(slopes)] > 0


@generated
def _solve(matrix: np.ndarray, safe: np.ndarray) -> None:
    """Gauss-Jordan elimination, which leaves the solutions in the columns after the square."""
    rows, columns = matrix.shape[0], matrix.shape[1]
    top, factor = np.empty(_TOGETHER), np.empty(_TOGETHER)
    for k in range(rows):
        best, most = k, 0.0
        for lane in range(_TOGETHER):
            top[lane] = 0.0
        for i in range(k, rows):
            entry, total = pointer(matrix, (i * columns + k) * _TOGETHER), 0.0
            for lane in range(_TOGETHER):
                top[lane] = max(top[lane], abs(entry[lane]))
                total += abs(entry[lane]) if safe[lane] > 0.0 else 0.0
            if total > most:
                best, most = i, total
        pivot = pointer(matrix, (k * columns + k) * _TOGETHER)
        other, length = pointer(matrix, (best * columns + k) * _TOGETHER), columns - k
        for at in range(length * _TOGETHER if best != k else 0):
            pivot[at], other[at] = other[at], pivot[at]
        for lane in range(_TOGETHER):
            if not abs(pivot[lane]) > _LEAST_PIVOT * top[lane]:
                safe[lane] = 0.0
            factor[lane] = 1.0 / pivot[lane]
        for j in range(length):
            for lane in range(_TOGETHER):
                pivot[j * _TOGETHER + lane] *= factor[lane]
        for i in range(rows):
            other, used = pointer(matrix, (i * columns + k) * _TOGETHER), False
            for lane in range(_TOGETHER):
                factor[lane] = other[lane]
                used |= other[lane] != 0.0
            for j in range(1, length if used and i != k else 0):
                _subtract_product(other, j * _TOGETHER, pointer(factor, 0), 0, pivot, j * _TOGETHER)


@generated
def _dies_out(stretch: np.ndarray, ns: int, safe: np.ndarray) -> np.ndarray:
    """`stretch` is [[a, b], [c, d]]. Two in a row meet at s = (1 - b c)^-1 (a s' + b d f')."""
    both = len(stretch)
    nf, row, done = both - ns, both * _TOGETHER, np.zeros(_TOGETHER)
    wide = (ns + both) * _TOGETHER
    meeting, later = np.empty((ns, ns + both, _TOGETHER)), np.empty((nf, both, _TOGETHER))
    joined, left = np.empty_like(stretch), np.empty(_TOGETHER)
    M, F = pointer(meeting, 0), pointer(later, 0)
    for _ in range(UNIT_ROOT_DOUBLINGS):
        S, J, f = pointer(stretch, 0), pointer(joined, 0), ns * _TOGETHER
        # Products are subtracted, so `meeting` yields less s, and `later` less f, where they meet.
        for i in range(ns):
            for at in range(wide):
                M[i * wide + at] = 0.0
            for at in range(f):
                M[i * wide + f + at] = -S[i * row + at]
            for lane in range(_TOGETHER):
                M[i * wide + i * _TOGETHER + lane] = 1.0
            for j in range(0, row, _TOGETHER):
                into = i * wide + j + (f if j >= f else 0)
                for k in range(nf):
                    _subtract_product(
                        M, into, S, i * row + f + k * _TOGETHER, S, ns * row + j + k * row
                    )
        _solve(meeting, safe)
        for i in range(nf):
            for at in range(row):
                F[i * row + at] = S[(ns + i) * row + at] if at >= f else 0.0
            for j in range(0, row, _TOGETHER):
                for k in range(ns):
                    _subtract_product(
                        F, i * row + j, S, (ns + i) * row + k * _TOGETHER, M, f + j + k * wide
                    )
            for at in range(row):
                F[i * row + at] = -F[i * row + at]
        for lane in range(_TOGETHER):
            left[lane] = 0.0
        for i in range(both):
            for j in range(0, row, _TOGETHER):
                at, diagonal = i * row + j, (i < ns) == (j < f)
                for lane in range(_TOGETHER):
                    J[at + lane] = 0.0 if diagonal else S[at + lane]
                if i < ns:
                    for k in range(ns):
                        _subtract_product(J, at, S, i * row + k * _TOGETHER, M, f + j + k * wide)
                else:
                    for k in range(nf):
                        _subtract_product(J, at, S, i * row + f + k * _TOGETHER, F, j + k * row)
                for lane in range(_TOGETHER if diagonal else 0):
                    left[lane] += abs(J[at + lane])
        stretch, joined, waiting = joined, stretch, False
        for lane in range(_TOGETHER):
            if left[lane] < DIED_OUT and safe[lane] > 0.0:
                done[lane] = 1.0
            if done[lane] > 0.0 or not left[lane] < 1e100:
                safe[lane] = 0.0
            waiting |= safe[lane] > 0.0
        if not waiting:
            break
    return done
