"""Writes the kernels that solve the stacked, block-tridiagonal Newton equations.

`factorise` runs backward in time and stores the sparse LU of each M_t (see `pivots`), with the
slopes that the substitutions need, and the product of its pivots. `gather` runs backward to find
what the future implies for each period, and `advance` forward to give the step. The pivot order
is fixed when the code is written.

Reading the factors is most of a step's cost, so they are kept in single precision. That can only
slow the steps down: the residuals, by which a path is judged, never pass through them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from sweep.solvers.equations.generated.code import Code, Value
from sweep.solvers.equations.generated.evaluation import Period
from sweep.solvers.equations.generated.pivots import carried_pattern, paired_rows, pivot_orders
from sweep.solvers.equations.interpreted import Interpreted
from sweep.solvers.tape.operations import Op

Matrix = dict[tuple[int, int], Value]

_MOST_PRODUCTS = 9000
"""Beyond this the code would take too long to compile, and `recursive` is nearly as fast."""


def write_elimination(
    tape: Interpreted, width: int, jacobians: Callable[[], Sequence[np.ndarray]]
) -> tuple[str, dict[str, int]] | None:
    """The kernels, and the numbers that they store and carry; None for too large a system."""
    layout, steps = tape.layout, tape.recording.steps
    if (paired_rows(layout) < 0).any():
        return None
    pattern = carried_pattern(layout)
    switching = [
        any(steps[part][:1] == (Op.WHERE,) for part in tape.recording.below([node]))
        for node in tape.nodes.slopes
    ]
    best = None
    for order in pivot_orders(layout, np.array(switching), jacobians()):
        written = _Elimination(tape, width, pattern, order)
        products = sum(kernel.products() for kernel in written.kernels)
        if products > 1.5 * _MOST_PRODUCTS:
            break
        if products <= _MOST_PRODUCTS and (best is None or written.cost < best.cost):
            best = written
    if best is None:
        return None
    sizes = {"stored": len(best.slots), "carried": max(len(best.places), layout.size)}
    return "".join(kernel.source() for kernel in best.kernels), sizes


def _decompose(code: Code, matrix: Matrix, size: int) -> Matrix:
    """Crout's LU in one matrix, without zeros. The diagonal holds reciprocals; U's is one."""
    lu: Matrix = {}
    left: list[list[int]] = [[] for _ in range(size)]

    def entry(i: int, j: int) -> Value:
        pairs = [(lu[i, k], lu[k, j]) for k in left[i] if (k, j) in lu]
        return code.subtract(matrix.get((i, j), 0.0), pairs)

    for k in range(size):
        pivot = entry(k, k)
        known = isinstance(pivot, float) and pivot != 0
        lu[k, k] = 1 / float(pivot) if known else code.arithmetic("fdiv", 1.0, pivot)
        for other in range(k + 1, size):
            if below := entry(other, k):
                lu[other, k] = below
                left[other].append(k)
            if beside := code.times(entry(k, other), lu[k, k]):
                lu[k, other] = beside
    return lu


def _substitute(
    code: Code, lu: Matrix, right: Sequence[Value], read: Callable[[Value], Value] = lambda v: v
) -> list[Value]:
    size = len(right)
    solved: list[Value] = []

    def products(i: int, others: range) -> list[tuple[Value, Value]]:
        return [(read(lu[i, k]), solved[k]) for k in others if (i, k) in lu and solved[k]]

    for i in range(size):
        rest = code.subtract(right[i], products(i, range(i)))
        solved.append(rest and code.times(rest, read(lu[i, i])))
    for i in reversed(range(size)):
        solved[i] = code.subtract(solved[i], products(i, range(size - 1, i, -1)))
    return solved


class _Elimination:
    """The kernels for one pivot order, by which rows and columns are numbered in here."""

    def __init__(
        self, tape: Interpreted, width: int, pattern: np.ndarray, order: Sequence[tuple[int, int]]
    ) -> None:
        self._tape, self._size = tape, tape.layout.size
        self._rows, self._columns = (list(part) for part in zip(*order, strict=True))
        self._led, self._lagged = (
            sorted(map(self._columns.index, part)) for part in (tape.layout.led, tape.layout.lagged)
        )
        self.places = [
            (i, j)
            for j in self._lagged
            for i in self._led
            if pattern[self._columns[i], self._columns[j]]
        ]
        factorise = Code("factorise", width, "p z x saved factors carry signs")
        gather = Code("gather", width, "factors residuals work carry")
        advance = Code("advance", width, "factors residuals work carry step x lengths tops")
        self._factorise(factorise)
        self._gather(gather)
        self._advance(advance)
        self.kernels = factorise, gather, advance
        # The substitutions run several times for each factorisation.
        self.cost = factorise.cost() + 3 * (gather.cost() + advance.cost())

    def _factorise(self, code: Code) -> None:
        tape, size = self._tape, self._size
        for k in range(len(self.places)):
            code.store("%carry", k, 0.0)
        period = Period(tape, code, tape.nodes.slopes)
        with code.loop(backward=True) as t:
            period.enter(t, "%saved")
            period.elementary(tape.nodes.slopes)
            blocks: list[Matrix] = [{}, {}, {}]
            lag, now, lead = blocks
            for (i, j, shift), node in zip(tape.layout.entries, tape.nodes.slopes, strict=True):
                blocks[shift + 1][self._rows.index(i), self._columns.index(j)] = period[node]
            later = {at: code.load("%carry", k) for k, at in enumerate(self.places)}
            for i in sorted({i for i, _ in lead}):
                for j in self._lagged:
                    pairs = ((lead.get((i, k), 0.0), later.get((k, j), 0.0)) for k in self._led)
                    now[i, j] = code.subtract(now.get((i, j), 0.0), pairs)
            lu = _decompose(code, now, size)
            self._lu, self._lead, self._lag = lu, lead, lag
            kept = (v for part in (lead, lag, lu) for v in part.values() if isinstance(v, str))
            self.slots = {value: k for k, value in enumerate(dict.fromkeys(kept))}
            factors = code.row("%factors", t, -(-len(self.slots) // 2))
            for value, slot in self.slots.items():
                code.store_short(factors, slot, value)
            terms = [lu[k, k] for k in range(size)]
            while len(terms) > 1:
                terms = [*terms[2:], code.times(*terms[:2])]
            code.store(code.row("%signs", t, 1), 0, terms[0])
            for j in self._lagged:
                response = _substitute(code, lu, [lag.get((i, j), 0.0) for i in range(size)])
                for i in self._led:
                    if (i, j) in later:
                        code.store("%carry", self.places.index((i, j)), response[i])

    def _gather(self, code: Code) -> None:
        """`work` keeps the right-hand sides that the future changes."""
        for j in self._led:
            code.store("%carry", j, 0.0)
        with code.loop(backward=True) as t:
            residuals, work = (code.row(a, t, self._size) for a in ("%residuals", "%work"))
            given = [code.load(residuals, i) for i in self._rows]
            right, step = self._solve(code, t, given, self._lead)
            for k, i in enumerate(sorted({i for i, _ in self._lead})):
                code.store(work, k, right[i])
            for j in self._led:
                code.store("%carry", j, step[j])

    def _advance(self, code: Code) -> None:
        """In lanes, `x` also moves by `lengths` times the step, whose largest values are `tops`."""
        size, ahead = self._size, sorted({i for i, _ in self._lead})
        for j in range(size):
            code.store("%carry", j, 0.0)
            if code.width > 1:
                code.store("%tops", j, 0.0)
        with code.loop() as t:
            residuals, work, out, x = (
                code.row(array, t, size) for array in ("%residuals", "%work", "%step", "%x")
            )
            right = [
                code.load(work, ahead.index(i)) if i in ahead else code.load(residuals, row)
                for i, row in enumerate(self._rows)
            ]
            _, step = self._solve(code, t, right, self._lag)
            for j in self._lagged:
                code.store("%carry", j, step[j])
            length = code.load("%lengths", 0)
            for value, column in zip(step, self._columns, strict=True):
                code.store(out, size + column, value)
                if code.width > 1:
                    old = code.load(x, size + column)
                    new = code.subtract(old, [(length, value)])
                    # A lane that is to stay put must do so even if its step is not a number.
                    code.store(
                        x, size + column, code.choose(code.compare("oeq", length, 0.0), old, new)
                    )
                    code.raise_to("%tops", column, value)

    def _solve(
        self, code: Code, t: str, right: Sequence[Value], slopes: Matrix
    ) -> tuple[list[Value], list[Value]]:
        """The right-hand side less `slopes` times the neighbouring step, and its solution."""
        factors = code.row("%factors", t, -(-len(self.slots) // 2))

        def read(value: Value) -> Value:
            return code.load_short(factors, self.slots[value]) if isinstance(value, str) else value

        near = {j: code.load("%carry", j) for j in sorted({j for _, j in slopes})}
        right = [
            code.subtract(value, [(read(slopes[i, j]), near[j]) for j in near if (i, j) in slopes])
            for i, value in enumerate(right)
        ]
        return right, _substitute(code, self._lu, right, read)
