"""Block elimination of the stacked Newton equations, for any system and with nothing to compile.

With A, B and C a period's slopes in the lagged, current and led unknowns, the elimination runs
backward in time: M_t = B_t - C_t G_{t+1} and G_t = M_t^{-1} A_t. Once a path is near its end, all
these are nearly those of the `Saddle`. So only the *head* of the path is eliminated period by
period, and the *tail* shares one set of matrices. Matrices are transposed, to act on rows.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sweep.solvers.equations.addresses import pointer
from sweep.solvers.equations.dense import invert
from sweep.solvers.equations.late_compiling import generated, in_python
from sweep.solvers.equations.saddle import Saddle
from sweep.solvers.equations.sparsity import Sparsity
from sweep.solvers.equations.units import Units

_MOST_BYTES = 2**30


def head_length(saddle: Saddle, jacobian: np.ndarray, units: Units, slack: float) -> int:
    """The periods up to the last whose slopes differ from the saddle's by more than `slack`."""
    row, column, _ = saddle.layout.table.T
    sizes = np.zeros(saddle.layout.size)
    np.maximum.at(sizes, row, np.abs(saddle.slopes) * units.natural[column])
    allowed = slack * sizes[row] / units.natural[column]
    far = np.flatnonzero(~(np.abs(jacobian - saddle.slopes) <= allowed).all(axis=1))
    head = int(far[-1]) + 1 if len(far) else 0
    return head if 2 * head <= len(jacobian) else len(jacobian)


def fits(layout: Sparsity, head: int) -> bool:
    return 8 * head * layout.size * (layout.size + len(layout.lagged)) <= _MOST_BYTES


class Recursive:
    """One factorisation. It is exact if the head is the whole path."""

    def __init__(
        self, layout: Sparsity, head: np.ndarray, periods: int, units: Units, saddle: Saddle | None
    ) -> None:
        """`head` holds every slope of the first periods. A tail needs a `saddle`."""
        self.layout, self.head, self.saddle = layout, head.copy(), saddle
        self.exact = len(head) == periods
        size, lagged = layout.size, layout.lagged
        self.cost = 3 + size / 6 * max(len(head) / periods, 0.1)
        self._inverses = np.empty((len(head), size, size))
        self._carried = np.zeros((len(head) + 1, len(lagged), size))
        if saddle and (saddle.closes or not self.exact):
            self._carried[-1][:, layout.led] = -saddle.ahead
        self.orientation = _eliminate(
            layout.table,
            layout.places,
            lagged,
            self.head,
            units.natural,
            self._inverses,
            self._carried,
        )
        if saddle and not self.exact:
            _, by_lead, by_lag = saddle.responses
            self._both = np.vstack([by_lead, by_lag])
            self._backward, self._across = by_lead.take(layout.led, 1), by_lead.take(lagged, 1)
            self._forward = by_lag.take(lagged, 1)

    def solve(self, residuals: np.ndarray, step: np.ndarray) -> None:
        if self.exact or self.saddle is None:
            self._solve_head(residuals, step)
            return
        saddle, head, lagged, led = self.saddle, len(self.head), self.layout.lagged, self.layout.led
        tail = np.matmul(residuals[head:], saddle.responses[0], out=step[head + 1 : -1])
        # Both have a row more than the tail: `leads` after it, and `lags` before it.
        leads = step[head + 1 :].take(led, 1)
        _recur(leads, self._backward, -1)
        lags = step[head:-1].take(lagged, 1)
        lags[1:] -= leads[1:] @ self._across
        if head:
            first = tail[0].copy()
            tail[0, led] = leads[0]
            self._solve_head(residuals, step)
            tail[0], lags[0] = first, step[head, lagged]
        _recur(lags, self._forward, 1)
        if not saddle.closes:
            # So far the step runs on past the horizon. Add the path that holds it to zero there.
            beyond = lags[-1] @ saddle.ahead
            more_leads, more_lags = np.zeros_like(leads), np.zeros_like(lags)
            more_leads[-1] = beyond @ saddle.behind @ saddle.ahead - beyond
            _recur(more_leads, self._backward, -1)
            more_lags[1:] -= more_leads[1:] @ self._across
            _recur(more_lags, self._forward, 1)
            leads += more_leads
            lags += more_lags
        tail -= np.hstack([leads[1:], lags[:-1]]) @ self._both

    def _solve_head(self, residuals: np.ndarray, step: np.ndarray) -> None:
        table, lagged = self.layout.table, self.layout.lagged
        _substitute(table, lagged, self.head, self._inverses, self._carried, residuals, step)


@generated
def _subtract_rows(into: Any, weights: Any, count: int, rows: Any, width: int) -> None:
    """`into -= weights @ rows`, four rows at a time, which spares loads and stores."""
    for k in range(0, count - 3, 4):
        a, b, c, d, at = weights[k], weights[k + 1], weights[k + 2], weights[k + 3], k * width
        for j in range(width):
            first = a * rows[at + j] + b * rows[at + width + j]
            into[j] -= first + c * rows[at + 2 * width + j] + d * rows[at + 3 * width + j]
    for k in range(count - count % 4, count):
        a, at = weights[k], k * width
        for j in range(width):
            into[j] -= a * rows[at + j]


@in_python(_subtract_rows)
def _subtract_product(into: Any, weights: Any, count: int, rows: Any, width: int) -> None:
    into[:width] -= weights[:count] @ rows[: count * width].reshape(count, width)


@generated
def _recur(rows: np.ndarray, matrix: np.ndarray, direction: int) -> None:
    """`rows[t] -= rows[t - direction] @ matrix`, for each t in turn."""
    count, width = rows.shape
    for k in range(1, count):
        t = k if direction > 0 else count - 1 - k
        before = pointer(rows, (t - direction) * width)
        _subtract_rows(pointer(rows, t * width), before, width, pointer(matrix, 0), width)


@generated
def _eliminate(
    entries: np.ndarray,
    places: np.ndarray,
    lagged: np.ndarray,
    jacobian: np.ndarray,
    natural: np.ndarray,
    inverses: np.ndarray,
    carried: np.ndarray,
) -> int:
    periods, n, ns = len(jacobian), len(natural), len(lagged)
    negative = 0
    for t in range(periods - 1, -1, -1):
        M, later = pointer(inverses, t * n * n), pointer(carried, (t + 1) * ns * n)
        for k in range(n * n):
            M[k] = 0.0
        for k in range(len(entries)):
            i, j, slope = entries[k, 0], entries[k, 1], jacobian[t, k]
            if entries[k, 2] == 0:
                M[j * n + i] += slope
            elif entries[k, 2] > 0:
                for s in range(ns):
                    M[lagged[s] * n + i] -= slope * later[s * n + j]
        if invert(inverses[t], natural) < 0:
            negative += 1 - periods if t == periods - 1 else 1
        for k in range(len(entries)):
            if entries[k, 2] < 0:
                G = pointer(carried, (t * ns + places[k]) * n)
                slope, at = jacobian[t, k], entries[k, 0] * n
                for j in range(n):
                    G[j] += slope * M[at + j]
    return 1 - 2 * (negative % 2)


@generated
def _substitute(
    entries: np.ndarray,
    lagged: np.ndarray,
    jacobian: np.ndarray,
    inverses: np.ndarray,
    carried: np.ndarray,
    residuals: np.ndarray,
    step: np.ndarray,
) -> None:
    periods, n, ns = len(jacobian), step.shape[1], len(lagged)
    weights = np.empty(n)
    for t in range(periods - 1, -1, -1):
        for i in range(n):
            weights[i], step[t + 1, i] = -residuals[t, i], 0.0
        for k in range(len(entries)):
            if entries[k, 2] > 0:
                weights[entries[k, 0]] += jacobian[t, k] * step[t + 2, entries[k, 1]]
        into = pointer(step, (t + 1) * n)
        _subtract_rows(into, pointer(weights, 0), n, pointer(inverses, t * n * n), n)
    for t in range(1, periods):
        for s in range(ns):
            weights[s] = step[t, lagged[s]]
        into = pointer(step, (t + 1) * n)
        _subtract_rows(into, pointer(weights, 0), ns, pointer(carried, t * ns * n), n)
