"""Calling the code that was written for one system, with the arrays that it works in."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from sweep.solvers.equations.conditions import Problem
from sweep.solvers.equations.generated.library import Library, Written, address, library
from sweep.solvers.equations.interpreted import Interpreted

Jacobians = Callable[[], Sequence[np.ndarray]]
"""Gives the slopes along typical paths, to choose pivots on."""

_MOST_UNKNOWNS = 60
_MOST_TERMS = 10


def generate(tape: Interpreted, width: int, jacobians: Jacobians) -> Kernels | None:
    """Kernels for `width` points at once; None for a system that is too large or too unusual."""

    def write() -> Written:
        from sweep.solvers.equations.generated import elementary, evaluation
        from sweep.solvers.equations.generated.elimination import write_elimination

        written = evaluation.can_write(tape) and write_elimination(tape, width, jacobians)
        if not written:
            return "", {}
        source = evaluation.write_evaluation(tape, width) + written[0]
        if width > 1:
            source += "".join(evaluation.write_blend(width, k) for k in range(_MOST_TERMS + 1))
        sizes = {**written[1], "saved": len(evaluation.saved_nodes(tape))}
        return source + elementary.support(width, source), sizes

    if tape.layout.size > _MOST_UNKNOWNS:
        return None
    compiled = library(f"{width} {tape.system!r}", write)
    return Kernels(compiled, tape, width) if compiled.sizes else None


def aligned(*shape: int) -> np.ndarray:
    """An empty array none of whose vectors straddles two cache lines."""
    size = math.prod(shape)
    room = np.empty(size + 8)
    first = -address(room) // 8 % 8
    return room[first : first + size].reshape(shape)


class Kernels:
    """With more than one lane, every array has the lanes as a last axis.

    The elimination is fast, but its pivots are fixed, and one may vanish away from the samples.
    """

    exact = True
    cost = 3.0

    def __init__(self, compiled: Library, tape: Interpreted, width: int) -> None:
        self._library, self._system, self._size = compiled, tape.system, tape.layout.size
        self._lanes = (width,) if width > 1 else ()
        self._evaluate = compiled.function("residuals", 6)
        self._define = compiled.function("definitions", 4)
        self._factorise = compiled.function("factorise", 7)
        self._gather = compiled.function("gather", 4)
        self._advance = compiled.function("advance", 8)
        self.tops = aligned(3, self._size, *self._lanes)
        """The largest residual of each equation, the largest step of each unknown, and a spare."""
        self.lengths = aligned(1, *self._lanes)
        self._sampled = aligned(len(tape.nodes.sampled), *self._lanes)
        self._tops, self._step_tops, self._lengths = map(address, (*self.tops[:2], self.lengths))
        self._periods = 0
        if self._lanes:
            self._sample = compiled.function("sample", 6)
            lengths = self._size, len(tape.nodes.definitions)
            self._ranges = {
                k: (compiled.function(f"ranges{k}", 2), aligned(2, k, width)) for k in lengths
            }
            self._blends = [compiled.function(f"blend{k}", k + 3) for k in range(_MOST_TERMS + 1)]

    def residuals(self, problem: Problem) -> np.ndarray:
        """Take up `problem`. The result has a row for each period, and will be overwritten."""
        if len(problem.x) - 2 != self._periods:
            self._allocate(len(problem.x) - 2)
        self._problem, self._at = problem, self._addresses(problem)
        return self.residuals_again()

    def residuals_again(self) -> np.ndarray:
        """After the problem's arrays have changed in place."""
        self._evaluate(self._periods, *self._at, self._saved, self._out, self._tops)
        return self._residuals

    def factorise(self) -> None:
        """The Jacobian, where the residuals were last evaluated."""
        self._factorise(self._periods, *self._at, self._saved, self._factors, *self._rest)

    @property
    def orientation(self) -> np.ndarray:
        """Of each lane's last factorisation: see `newton.Linear`."""
        negative = np.signbit(self._signs)
        odd = np.logical_xor.reduce(negative[:-1] if self._periods % 2 else negative)
        return np.where(odd, -1, 1)

    def solve(self, residuals: np.ndarray, step: np.ndarray) -> None:
        """Write the Newton step. In lanes, the problem's `x` also moves by `lengths` times it."""
        right = self._out if residuals is self._residuals else address(residuals)
        arrays = self._factors, right, self._work, self._rest[0]
        self._gather(self._periods, *arrays)
        ends = address(step), self._at[2], self._lengths, self._step_tops
        self._advance(self._periods, *arrays, *ends)

    def definitions(self, problem: Problem) -> np.ndarray:
        """Every definition in every period, in a new array."""
        values = aligned(len(problem.x) - 2, len(self._system.definitions), *self._lanes)
        self._define(len(values), *self._addresses(problem), address(values))
        return values

    def sample(self, dates: np.ndarray) -> np.ndarray:
        """The largest of what `Interpreted.sample` gives at `dates`, which end with the horizon.

        The result will be overwritten.
        """
        arrays = address(dates), address(dates[-1]), address(self._sampled)
        self._sample(len(dates) - 1, *self._at, *arrays)
        return self._sampled

    def ranges(self, table: np.ndarray) -> np.ndarray:
        """The least and the greatest of each unknown or definition. A NaN makes the least NaN.

        The result will be overwritten.
        """
        function, found = self._ranges[table.shape[1]]
        function(len(table), address(table), address(found))
        return found

    def blend(
        self, out: np.ndarray, base: np.ndarray, weights: np.ndarray, terms: Sequence[np.ndarray]
    ) -> None:
        """`out = base + sum(weights[k] * terms[k])`, where each lane has its own weights."""
        used = np.flatnonzero(weights.any(axis=1))
        arrays = out, base, weights[used], *(terms[k] for k in used.tolist())
        self._blends[len(used)](out.size // out.shape[-1], *map(address, arrays))

    def _addresses(self, problem: Problem) -> tuple[int, ...]:
        (p, z, x), system, lanes = problem, self._system, self._lanes
        shapes = (len(x) - 2 + 2 * system.reach, len(system.shocks), *lanes), (self._size, *lanes)
        if (z.shape, x.shape[1:]) != shapes or len(p) != len(system.used_parameters) or len(x) < 3:
            raise ValueError("The problem's arrays do not fit its system.")
        return address(p), address(z), address(x)

    def _allocate(self, periods: int) -> None:
        sizes = self._library.sizes
        lengths = sizes["saved"], -(-sizes["stored"] // 2), self._size, self._size, 1
        arrays = [aligned(periods, length, *self._lanes) for length in lengths]
        self._arrays = [*arrays, aligned(sizes["carried"], *self._lanes)]
        self._saved, self._factors, self._work, self._out, signs, carry = map(address, self._arrays)
        self._residuals, self._signs, self._rest = arrays[3], arrays[4][:, 0], (carry, signs)
        self._periods = periods
