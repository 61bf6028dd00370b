"""The size of each variable and of each equation's terms, against which errors are measured.

A variable's size is its largest value on the path. One that is zero but for rounding, such as a
gap that policy closes, has no size of its own. So each variable is paired with the equation that
determines it, and has a *natural* size too: the value at which it would be that equation's
largest term. The pairing maximises the product of the slopes, which no change of units alters
(Olschowka and Neumaier's scaling).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sweep.solvers.equations.addresses import pointer
from sweep.solvers.equations.assignment import cheapest_pairing
from sweep.solvers.equations.late_compiling import generated
from sweep.solvers.equations.sparsity import Sparsity

_LEAST_SHARE = 1e-5
"""Of its natural size, the least that a variable's size can be."""
_NOTHING = 1e-150
"""The size of a variable that nothing moves. It is then never a pivot for another's equation,
and stays exactly zero."""
IDLE = 1e-100
"""A smaller natural size comes from `_NOTHING` alone."""
_REPEATS = 16
"""Weights are repeated for this many periods, so that loops over them are long."""


class Units(NamedTuple):
    natural: np.ndarray
    by_variable: np.ndarray
    """The reciprocals of the variables' sizes, repeated."""
    by_equation: np.ndarray
    """Likewise for the equations."""


class Gauge:
    """Measures the `Units` of one system's paths."""

    def __init__(self, layout: Sparsity) -> None:
        self._layout = layout
        self._paired = np.arange(layout.size)
        """Each equation's unknown. It is kept for as long as it is the best pairing."""

    def measure(self, sample: np.ndarray, x: np.ndarray, residuals: np.ndarray) -> Units:
        """`sample` holds the residuals, sizes of terms and slopes of some periods, in rows."""
        size, entries = self._layout.size, self._layout.table
        units = Units(np.empty(size), np.empty(_REPEATS * size), np.empty(_REPEATS * size))
        tops = np.empty(sample.shape[1])
        if not _balance(entries, self._paired, sample, x, residuals, tops, *units):
            self._pair(tops[2 * size :])
            _balance(entries, self._paired, sample, x, residuals, tops, *units)
        return units

    def measure_many(self, samples: np.ndarray, sizes: np.ndarray) -> Units:
        """With a row for each point: one period's sample, and the variables' largest values."""
        samples, sizes = np.ascontiguousarray(samples), np.ascontiguousarray(sizes)
        units = Units(*np.empty((3, *sizes.shape)))
        for k in _balance_each(self._layout.table, self._paired, samples, sizes, *units).nonzero()[
            0
        ]:
            one = self.measure(samples[k : k + 1], sizes[k : k + 1], sizes[:0])
            for rows, row in zip(units, one, strict=True):
                rows[k] = row[: sizes.shape[1]]
        return units

    def _pair(self, slopes: np.ndarray) -> None:
        row, column, _ = self._layout.table.T
        largest = np.full((self._layout.size, self._layout.size), 1e-300)
        np.maximum.at(largest, (row, column), slopes)
        self._paired = cheapest_pairing(-np.log(largest))


@generated
def _column_tops(table: np.ndarray, top: np.ndarray, repeats: int) -> None:
    """Begin `top` with each column's largest finite value. It has room for `repeats` rows."""
    width, into = table.shape[1], pointer(top, 0)
    for k in range(repeats * width):
        into[k] = 0.0
    for first in range(0, table.size, repeats * width):
        values = pointer(table, first)
        for k in range(min(repeats * width, table.size - first)):
            value = abs(values[k])
            into[k] = value if (value > into[k]) & (value < np.inf) else into[k]
    for row in range(1, min(repeats, len(table))):
        for k in range(width):
            into[k] = max(into[k], into[row * width + k])


@generated
def _balance(
    entries: np.ndarray,
    paired: np.ndarray,
    sample: np.ndarray,
    x: np.ndarray,
    residuals: np.ndarray,
    tops: np.ndarray,
    natural: np.ndarray,
    by_variable: np.ndarray,
    by_equation: np.ndarray,
) -> bool:
    """Fill the last four arrays. False if sizes grow without end, as under a wrong pairing."""
    n = len(paired)
    own, terms, pivots, reach = by_variable, by_equation, np.empty(n), np.empty(n)
    _column_tops(x, own, len(own) // n)
    _column_tops(residuals, terms, len(terms) // n)
    _column_tops(sample, tops, len(tops) // sample.shape[1])
    slopes = pointer(tops, 2 * n)
    for i in range(n):
        terms[i], pivots[i] = max(terms[i], tops[n + i]), 0.0
    for k in range(len(entries)):
        if paired[entries[k, 0]] == entries[k, 1]:
            pivots[entries[k, 0]] = max(pivots[entries[k, 0]], slopes[k])
    settled = whole = True
    for i in range(n):
        natural[i], reach[i] = max(own[i], _NOTHING), terms[i]
        whole = whole and pivots[i] > 0.0
    for _ in range(n + 2):
        for k in range(len(entries)):
            reach[entries[k, 0]] = max(reach[entries[k, 0]], slopes[k] * natural[entries[k, 1]])
        settled = True
        for i in range(n):
            if pivots[i] > 0.0 and reach[i] > 2.0 * pivots[i] * natural[paired[i]]:
                natural[paired[i]], settled = reach[i] / pivots[i], False
        if settled:
            break
    for i in range(n):
        own[i], reach[i] = max(own[i], _LEAST_SHARE * natural[i]), 0.0
    for k in range(len(entries)):
        reach[entries[k, 0]] += slopes[k] * own[entries[k, 1]]
    for i in range(n):
        by_variable[i], by_equation[i] = 1.0 / own[i], 1.0 / max(terms[i], reach[i], 1e-300)
    for i in range(n, len(by_variable)):
        by_variable[i], by_equation[i] = by_variable[i - n], by_equation[i - n]
    return settled and whole


@generated
def _balance_each(
    entries: np.ndarray,
    paired: np.ndarray,
    samples: np.ndarray,
    sizes: np.ndarray,
    natural: np.ndarray,
    by_variable: np.ndarray,
    by_equation: np.ndarray,
) -> np.ndarray:
    """`_balance` for each row. It returns where that failed."""
    tops, failed = np.empty(samples.shape[1]), np.empty(len(samples), np.bool_)
    for k in range(len(samples)):
        given = samples[k : k + 1], sizes[k : k + 1], sizes[:0], tops
        failed[k] = not _balance(
            entries, paired, *given, natural[k], by_variable[k], by_equation[k]
        )
    return failed
