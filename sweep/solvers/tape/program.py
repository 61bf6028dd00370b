"""The part of a tape that some results need, laid out to run over many lanes at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from time import process_time
from typing import Any

import numpy as np

from sweep.solvers.tape.operations import IN_NUMPY
from sweep.solvers.tape.recording import Recording

_PATIENCE = 1.5
"""CPU seconds spent in numpy before the kernel is loaded, which costs about as much."""
_spent = 0.0


class Program:
    """Instructions over the rows of a work array, whose columns are lanes: points or periods.

    `inputs` gives each input node its row, and `fixed` each node that is the same in every lane
    its index. `stages` counts the outputs after which a caller of the kernel may want to stop.

    In the work array come the inputs' rows, then `fixed_rows`, then `constant_rows`. The
    instructions up to `stops[0]` need only those two, so they run in the first lane, from which
    `spread` is copied to the others. Those up to `stops[k + 1]` finish stage `k`. The results are
    in `output_rows`. Other rows are reused, so no stage can run twice without those before it.
    """

    def __init__(
        self,
        tape: Recording,
        outputs: Sequence[int],
        inputs: Mapping[int, int],
        fixed: Mapping[int, int] | None = None,
        *,
        stages: Sequence[int] = (),
        compiled: bool = False,
    ) -> None:
        self.compiled = compiled
        fixed = fixed or {}
        self.inputs = max(inputs.values(), default=-1) + 1
        self.fixed_rows = slice(self.inputs, self.inputs + max(fixed.values(), default=-1) + 1)
        rows = {**inputs, **{node: self.inputs + index for node, index in fixed.items()}}

        parts, known = [], set(rows)
        for first, last in pairwise([0, *stages, len(outputs)]):
            parts.append(tape.below(outputs[first:last], lambda node: node not in known))
            known.update(parts[-1])
        needed = sorted(node for part in parts for node in part)
        constants = [node for node in needed if not tape.steps[node]]
        self.constants = np.array([tape.constants[node] for node in constants])
        self.constant_rows = slice(self.fixed_rows.stop, self.fixed_rows.stop + len(constants))
        rows |= {node: self.constant_rows.start + k for k, node in enumerate(constants)}

        uniform = {*fixed, *constants}
        for node in needed:
            if uniform.issuperset(tape.steps[node][1:]):
                uniform.add(node)
        hoisted = [node for node in needed if node in uniform and node not in rows]
        parts = [[node for node in part if node not in uniform] for part in parts]
        self.stops = np.cumsum([len(hoisted), *map(len, parts)])
        varying = [node for part in parts for node in part]

        self.rows = self._allocate(tape, hoisted + varying, rows, {*outputs, *uniform, *inputs})
        self._steps = [
            (tape.steps[node][0], rows[node], *(rows[a] for a in tape.steps[node][1:]))
            for node in hoisted + varying
        ]
        self.code = np.array([(*step, 0, 0)[:5] for step in self._steps], np.uint32).reshape(-1, 5)
        """A line is an `Op`, the row that it fills, and the rows of its arguments."""
        read = {*outputs, *(a for node in varying for a in tape.steps[node][1:])}
        self.spread = np.array(sorted(rows[node] for node in read & uniform), np.intp)
        self.output_rows = np.array([rows[node] for node in outputs], np.intp)

    def __call__(self, values: Any, fixed: Any = ()) -> np.ndarray:
        """`out[output, lane]` from `values[row, lane]`. Faults give NaN or infinity, silently."""
        lanes = np.shape(values)[1]
        work = np.empty((self.rows, lanes))
        if lanes:
            work[: self.inputs] = values[: self.inputs]
            work[self.fixed_rows, 0] = fixed[: self.fixed_rows.stop - self.inputs]
            work[self.constant_rows, 0] = self.constants
            self.run(work, 0, self.stops[0], 1)
            if lanes > 1:
                work[self.spread] = work[self.spread, :1]
            self.run(work, self.stops[0], self.stops[-1], lanes)
        return work[self.output_rows]

    def _allocate(
        self, tape: Recording, order: list[int], rows: dict[int, int], kept: set[int]
    ) -> int:
        """Add a row for each node of `order` to `rows`, and return how many rows there are."""
        last_reader = {a: node for node in order for a in tape.steps[node][1:]}
        count = int(self.constant_rows.stop)
        free: list[int] = []
        for node in order:
            if free:
                rows[node] = free.pop()
            else:
                rows[node], count = count, count + 1
            for argument in set(tape.steps[node][1:]):
                if last_reader[argument] == node and argument not in kept:
                    free.append(rows[argument])
        return count

    def run(self, work: np.ndarray, first: int, last: int, lanes: int) -> None:
        """Carry out these lines of the code in the first `lanes` of `work`."""
        global _spent
        if first == last:
            return
        if self.compiled or _spent > _PATIENCE:
            from sweep.solvers.tape.kernel import run

            run(self.code, work, first, last, lanes)
            return
        began, rows = process_time(), list(work[:, :lanes])
        with np.errstate(all="ignore"):
            for step in self._steps[first:last]:
                if len(step) == 4:
                    IN_NUMPY[step[0]](rows[step[2]], rows[step[3]], rows[step[1]])
                else:
                    IN_NUMPY[step[0]](*[rows[a] for a in step[2:]], rows[step[1]])
        _spent += process_time() - began
