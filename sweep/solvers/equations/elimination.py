"""Writes straight-line kernels that solve the stacked, block-tridiagonal Newton equations.

`factorise` runs backward in time and stores the sparse LU of each M_t (see `pivots`), with the
slopes that the substitutions need; it returns the orientation (see `newton`). `solve` runs
backward to gather what the future implies for each period, then forward to give the step. The
pivot order is fixed when the code is written.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from sweep.solvers.equations.pivots import carried_pattern, paired_rows, pivot_orders
from sweep.solvers.equations.sparsity import Sparsity

Value = float | str
"""A number known when the code is written, or the name of a local variable."""
Matrix = dict[tuple[int, int], Value]

MOST_OPERATIONS = 9000
"""Beyond this the code would take too long to compile, and `recursive` is used instead."""

_MODULE = """\
from sweep.solvers.equations.primitives import generated, pointer

STORED = {stored}
CARRIED = {carried} + 1

@generated
def factorise(jacobian, factors, carry):
    G = pointer(carry, 0)
    for k in range({carried}):
        G[k] = 0.0
    negative = 0
    for t in range(jacobian.shape[0] - 1, -1, -1):
        J = pointer(jacobian, t * {varying})
        F = pointer(factors, t * {stored})
        {factorise}
        negative += G[{carried}] < 0.0
        if t == jacobian.shape[0] - 1:
            negative -= jacobian.shape[0] * negative
    return 1 - 2 * (negative % 2)

@generated
def solve(factors, residuals, work, out):
    T = residuals.shape[0]
    D = pointer(work, T * {size})
    for k in range({size}):
        D[k] = 0.0
    for t in range(T - 1, -1, -1):
        F = pointer(factors, t * {stored})
        R = pointer(residuals, t * {size})
        S = pointer(work, t * {size})
        {backward}
    for k in range({size}):
        D[k] = 0.0
    for t in range(T):
        F = pointer(factors, t * {stored})
        R = pointer(residuals, t * {size})
        S = pointer(work, t * {size})
        OUT = pointer(out, (t + 1) * {size})
        {forward}
"""


def write_elimination(layout: Sparsity, jacobians: Sequence[np.ndarray]) -> str:
    """The source of a module with `factorise` and `solve`; empty for too large a system."""
    if (paired_rows(layout) < 0).any():
        return ""
    carried = carried_pattern(layout)
    _, best = min(_write(layout, carried, order) for order in pivot_orders(layout, jacobians))
    return best if 2 * best.count("*") <= MOST_OPERATIONS else ""


class _Block:
    """A loop's body. Assignments that no store depends on are dropped."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.lines: list[tuple[str, str]] = []
        self.ready: dict[Value, int] = {}
        """Roughly when each local is known, counted in operations that wait for one another."""

    def let(self, source: str, ready: int = 0) -> str:
        name = f"{self.prefix}{len(self.lines)}"
        self.lines.append((name, source))
        self.ready[name] = ready
        return name

    def after(self, *values: Value) -> int:
        return 1 + max(self.ready.get(value, 0) for value in values)

    def store(self, target: str, value: Value) -> None:
        self.lines.append((target, str(value)))

    def subtract(self, value: Value, products: Iterable[tuple[Value, Value]]) -> Value:
        """`value` less the sum of `products`, with those that are known last at the end."""
        pairs = sorted(((a, b) for a, b in products if a and b), key=lambda ab: self.after(*ab))
        if not pairs:
            return value
        ready = self.ready.get(value, 0)
        for pair in pairs:
            ready = max(ready + 1, self.after(*pair))
        terms = "".join(f" - {a} * {b}" for a, b in pairs)
        terms = terms.replace(" - -1.0 * ", " + ").replace(" - 1.0 * ", " - ")
        return self.let(f"{value}{terms}" if value else terms.lstrip(" +"), ready)

    def times(self, a: Value, b: Value) -> Value:
        if isinstance(a, float) and isinstance(b, float):
            return a * b
        if not (a and b):
            return 0.0
        return a if b == 1.0 else self.let(f"{a} * {b}", self.after(a, b))

    def cost(self) -> int:
        """Waiting for a result takes about as long as eight operations that need not wait."""
        stored = (self.ready.get(source, 0) for target, source in self.lines if "[" in target)
        return self.source().count("*") + 8 * max(stored, default=0)

    def source(self) -> str:
        used: set[str] = set()
        kept = []
        for target, source in reversed(self.lines):
            if "[" in target or target in used:
                used.update(re.findall(r"\w+", source))
                kept.append(f"{target} = {source}")
        return "\n        ".join(reversed(kept)) or "pass"


def _decompose(block: _Block, matrix: Matrix, size: int) -> Matrix:
    """Crout's LU in one matrix: the diagonal holds reciprocals, and U's own is one."""
    lu: Matrix = {}

    def entry(i: int, j: int) -> Value:
        pairs = ((lu[i, k], lu[k, j]) for k in range(min(i, j)))
        return block.subtract(matrix.get((i, j), 0.0), pairs)

    for k in range(size):
        pivot = entry(k, k)
        known = isinstance(pivot, float) and pivot != 0
        lu[k, k] = (
            1 / float(pivot) if known else block.let(f"1.0 / {pivot}", block.after(pivot) + 3)
        )
        for other in range(k + 1, size):
            lu[other, k] = entry(other, k)
            lu[k, other] = block.times(entry(k, other), lu[k, k])
    return lu


def _substitute(block: _Block, lu: Matrix, right: Sequence[Value]) -> list[Value]:
    size = len(right)
    solved: list[Value] = []
    for i in range(size):
        rest = block.subtract(right[i], ((lu[i, k], solved[k]) for k in range(i)))
        solved.append(block.times(rest, lu[i, i]))
    for i in reversed(range(size)):
        later = reversed(range(i + 1, size))
        solved[i] = block.subtract(solved[i], ((lu[i, k], solved[k]) for k in later))
    return solved


def _write(
    layout: Sparsity, pattern: np.ndarray, order: Sequence[tuple[int, int]]
) -> tuple[int, str]:
    """The module for one pivot order, after an estimate of its running time."""
    size = layout.size
    rows, columns = (list(part) for part in zip(*order, strict=True))
    factorise, backward, forward = _Block("f"), _Block("b"), _Block("s")

    # From here on, rows and columns are numbered in pivot order.
    values: list[Value] = [factorise.let(f"J[{k}]") for k in range(layout.varying)]
    lag: Matrix = {}
    now: Matrix = {}
    lead: Matrix = {}
    for (i, j, period), value in zip(layout.entries, [*values, *layout.constants], strict=True):
        (lag, now, lead)[period + 1][rows.index(i), columns.index(j)] = value
    led, lagged = sorted({j for _, j in lead}), sorted({j for _, j in lag})
    places = [(i, j) for j in lagged for i in led if pattern[columns[i], columns[j]]]

    later = {at: factorise.let(f"G[{k}]") for k, at in enumerate(places)}
    for i in range(size):
        for j in lagged:
            pairs = ((lead.get((i, k), 0.0), later.get((k, j), 0.0)) for k in led)
            now[i, j] = factorise.subtract(now.get((i, j), 0.0), pairs)
    lu = _decompose(factorise, now, size)
    factorise.store(f"G[{len(places)}]", " * ".join(str(lu[k, k]) for k in range(size)))
    kept = (value for part in (lu, lead, lag) for value in part.values() if isinstance(value, str))
    slots = {value: f"F[{k}]" for k, value in enumerate(dict.fromkeys(kept))}
    for value, slot in slots.items():
        factorise.store(slot, value)
    for j in lagged:
        response = _substitute(factorise, lu, [lag.get((i, j), 0.0) for i in range(size)])
        for i in led:
            if (i, j) in later:
                factorise.store(f"G[{places.index((i, j))}]", response[i])
    lu, lead, lag = (
        {at: slots[v] if isinstance(v, str) else v for at, v in part.items()}
        for part in (lu, lead, lag)
    )

    # `work` keeps each period's right-hand side, and in its last row the neighbouring step.
    def solve(block: _Block, right: list[Value], slopes: Matrix) -> tuple[list[Value], list[Value]]:
        near = {j: block.let(f"D[{j}]") for j in sorted({j for _, j in slopes})}
        right = [
            block.subtract(right[i], ((slopes.get((i, j), 0.0), near[j]) for j in near))
            for i in range(size)
        ]
        return right, _substitute(block, lu, right)

    looks_ahead = sorted({i for i, _ in lead})
    right, step = solve(backward, [f"R[{i}]" for i in rows], lead)
    for i in looks_ahead:
        backward.store(f"S[{i}]", right[i])
    for j in led:
        backward.store(f"D[{j}]", step[j])
    right = [forward.let(f"S[{i}]" if i in looks_ahead else f"R[{rows[i]}]") for i in range(size)]
    _, step = solve(forward, right, lag)
    for j in lagged:
        forward.store(f"D[{j}]", step[j])
    for j, column in enumerate(columns):
        forward.store(f"OUT[{column}]", step[j])

    # The substitutions run several times for each factorisation.
    cost = factorise.cost() + 4 * (backward.cost() + forward.cost())
    return cost, _MODULE.format(
        size=size,
        varying=layout.varying,
        stored=len(slots),
        carried=len(places),
        factorise=factorise.source(),
        backward=backward.source(),
        forward=forward.source(),
    )
