"""A system's residuals, Jacobian and definitions, run from its tape with the periods as lanes."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep.solvers.equations.addresses import pointer
from sweep.solvers.equations.conditions import Problem
from sweep.solvers.equations.late_compiling import generated, in_python, is_postponed
from sweep.solvers.equations.sparsity import Sparsity
from sweep.solvers.equations.system import Name, Steady
from sweep.solvers.equations.taped import TapedSystem
from sweep.solvers.tape import Program

_WORK_BYTES = 2**19
"""Periods are taken in groups whose work stays in the processor's cache."""
SAMPLED_PERIODS = 8


class Nodes(NamedTuple):
    """Where on the tape one period's results are, with the equations of long leads and lags."""

    residuals: list[int]
    sizes: list[int]
    slopes: list[int]
    definitions: list[int]

    @property
    def sampled(self) -> list[int]:
        return [*self.residuals, *self.sizes, *self.slopes]


class Interpreted:
    """Compiles nothing for this system."""

    def __init__(self, taped: TapedSystem) -> None:
        self.system = system = taped.system
        self._columns = {unknown: k for k, unknown in enumerate(system.unknowns)}
        size, tape = len(self._columns), taped.tape
        self.recording = tape
        self.nodes = nodes = Nodes(list(taped.residuals), list(taped.sizes), [], taped.definitions)
        self.reads: dict[int, tuple[int, int]] = {}
        """For each dated input, its array (0 for x, 1 for z) and its offset from the period."""
        self.fixed: dict[int, int] = {}
        """For each other input, its place among the parameters, last shocks and last unknowns."""
        fixed = [*map(Name, system.used_parameters), *map(Steady, system.shocks)]
        places = {leaf: k for k, leaf in enumerate([*fixed, *map(Steady, system.variables)])}
        for node, leaf in taped.leaves.items():
            if leaf in places:
                self.fixed[node] = places[leaf]
            elif isinstance(leaf, Name) and leaf.name in system.shocks:
                row = system.reach + leaf.shift
                self.reads[node] = 1, row * len(system.shocks) + system.shocks.index(leaf.name)
            elif isinstance(leaf, Name):
                column, period = self._slot(leaf)
                self.reads[node] = 0, (period + 1) * size + column

        variables = set(system.variables)
        slopes = {
            (row, *self._slot(leaf)): node
            for row, leaf, node in taped.slopes
            if isinstance(leaf, Name) and leaf.name in variables
        }
        for row in range(len(system.variables), size):
            slots = (row, 0), self._slot(system.unknowns[row])
            ends = [tape.input(Name(f"unknown {column}", period)) for column, period in slots]
            for (column, period), node, sign in zip(slots, ends, (1.0, -1.0), strict=True):
                self.reads[node] = 0, (period + 1) * size + column
                slopes[row, column, period] = tape.constant(sign)
            nodes.residuals.append(tape.apply("-", *ends))
            nodes.sizes.append(tape.size(nodes.residuals[-1]))
        nodes.slopes.extend(slopes.values())
        self.layout = Sparsity(size, list(slopes))
        self._offsets = np.array(list(self.reads.values()), np.intp).reshape(-1, 2)
        self._evaluate = self._program(nodes.residuals)
        self._sample = self._program(nodes.sampled, SAMPLED_PERIODS)

    def residuals(self, problem: Problem, beyond: np.ndarray | None = None) -> np.ndarray:
        """A row for each period. `beyond` stands for the terminal values, but not in `steady()`."""
        return self._run(self._evaluate, problem, None, beyond)

    def jacobian(self, problem: Problem, beyond: np.ndarray | None = None) -> np.ndarray:
        return self._run(self._differentiate, problem, None, beyond)

    def definitions(self, problem: Problem) -> np.ndarray:
        return self._run(self._define, problem, None, None)

    def definition_sizes(self, problem: Problem) -> np.ndarray:
        """The sizes of the definitions' terms, with a row for each period."""
        return self._run(self._size_definitions, problem, None, None)

    def sample(self, problem: Problem, periods: np.ndarray | None = None) -> np.ndarray:
        """Residuals, sizes of terms and slopes in turn, with a row for each of `periods`."""
        return self._run(self._sample, problem, periods, None)

    def at_rest(self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> np.ndarray:
        """`sample` and then the definitions, at constant values. Arrays have a row a point."""
        return np.ascontiguousarray(self._rest(np.hstack([p, shocks, values]).T).T)

    @cached_property
    def _rest(self) -> Program:
        system = self.system
        first = len(system.used_parameters), len(system.used_parameters) + len(system.shocks)
        copies = [system.variables.index(unknown.name) for unknown in system.unknowns]
        rows = {
            node: first[0] + at % len(system.shocks)
            if shock
            else first[1] + copies[at % len(copies)]
            for node, (shock, at) in self.reads.items()
        }
        outputs = [*self.nodes.sampled, *self.nodes.definitions]
        return Program(self.recording, outputs, rows | self.fixed, compiled=True)

    @cached_property
    def _differentiate(self) -> _Loaded:
        return self._program(self.nodes.slopes)

    @cached_property
    def _define(self) -> _Loaded:
        return self._program(self.nodes.definitions)

    @cached_property
    def _size_definitions(self) -> _Loaded:
        return self._program(list(map(self.recording.size, self.nodes.definitions)))

    def _slot(self, variable: Name) -> tuple[int, int]:
        period = max(-1, min(1, variable.shift))
        return self._columns[Name(variable.name, variable.shift - period)], period

    def _program(self, outputs: list[int], lanes: int | None = None) -> _Loaded:
        rows = {node: row for row, node in enumerate(self.reads)}
        return _Loaded(Program(self.recording, outputs, rows, self.fixed), lanes)

    def _run(
        self, loaded: _Loaded, at: Problem, periods: np.ndarray | None, beyond: np.ndarray | None
    ) -> np.ndarray:
        (p, z, x), program, work = at, loaded.program, loaded.work
        fixed = np.concatenate([p, z[-1], x[-1, : len(self.system.variables)]])
        program.compiled = not is_postponed()
        if fixed.tobytes() != loaded.fixed:
            loaded.fix(fixed)
        if beyond is not None:
            x = np.vstack([x[:-1], beyond])
        periods = np.arange(len(x) - 2) if periods is None else periods
        results = np.empty((len(periods), len(program.output_rows)))
        for first in range(0, len(periods), work.shape[1]):
            lanes = periods[first : first + work.shape[1]]
            _gather(self._offsets, x, z, lanes, work)
            program.run(work, loaded.first, loaded.last, len(lanes))
            _scatter(work, program.output_rows, results[first : first + len(lanes)])
        return results


class _Loaded:
    """A program with its work array, which keeps what depends on the parameters alone."""

    def __init__(self, program: Program, lanes: int | None = None) -> None:
        self.program = program
        self.fixed: bytes | None = None
        self.first, self.last = int(program.stops[0]), int(program.stops[-1])
        lanes = lanes or min(max(_WORK_BYTES // (64 * max(program.rows, 1)), 4), 32) * 8
        self.work = np.zeros((program.rows, lanes))
        self.work[program.constant_rows] = program.constants[:, None]

    def fix(self, fixed: np.ndarray) -> None:
        program, rows = self.program, self.program.fixed_rows
        self.work[rows, 0] = fixed[: rows.stop - rows.start]
        program.run(self.work, 0, self.first, 1)
        _spread(self.work, program.spread)
        self.fixed = fixed.tobytes()


@generated
def _spread(work: np.ndarray, rows: np.ndarray) -> None:
    for k in range(len(rows)):
        row = pointer(work, rows[k] * work.shape[1])
        value = row[0]
        for lane in range(work.shape[1]):
            row[lane] = value


@generated
def _gather(
    offsets: np.ndarray, x: np.ndarray, z: np.ndarray, periods: np.ndarray, work: np.ndarray
) -> None:
    for row in range(len(offsets)):
        width = z.shape[1] if offsets[row, 0] else x.shape[1]
        first = pointer(z, offsets[row, 1]) if offsets[row, 0] else pointer(x, offsets[row, 1])
        into = pointer(work, row * work.shape[1])
        for lane in range(len(periods)):
            into[lane] = first[periods[lane] * width]


@generated
def _scatter(work: np.ndarray, rows: np.ndarray, results: np.ndarray) -> None:
    for k in range(len(rows)):
        row, into = pointer(work, rows[k] * work.shape[1]), pointer(results, k)
        for lane in range(len(results)):
            into[lane * len(rows)] = row[lane]


@in_python(_scatter)
def _transpose(work: np.ndarray, rows: np.ndarray, results: np.ndarray) -> None:
    results[:] = work[rows, : len(results)].T
