"""Some of a system's equations with every lead and lag at one value, in some of its variables."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sweep.solvers.balancing import Balance
from sweep.solvers.equations.matching import match
from sweep.solvers.equations.taped import TapedSystem
from sweep.solvers.equations.trees import Name
from sweep.solvers.stacks import scatter
from sweep.solvers.tape import Program


def relative(residuals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Each residual as a share of its equation's terms; infinite where it is not defined."""
    shares = np.abs(residuals) / np.maximum(sizes, 1e-300)
    return np.where((shares < np.inf) & (sizes < np.inf), shares, np.inf)


class Static:
    """A `state` has a row for each point: its parameters, its shocks, and then all variables."""

    def __init__(
        self, taped: TapedSystem, rows: Sequence[int], columns: Sequence[int], dated: bool = False
    ) -> None:
        """If `dated`, the slopes treat a steady-state value in an equation as a constant."""
        system, self._dated = taped.system, dated
        self.taped, self.rows, self.size = taped, rows, len(rows)
        self.names = [system.variables[k] for k in columns]
        self.places = len(system.used_parameters) + len(system.shocks) + np.array(columns)
        """Where the unknowns are in a state."""
        self._columns = columns
        self._last_part: tuple[bytes, Static | None] = b"", None

    def residuals(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals, and the size of each equation's terms."""
        both = self._residuals(state.T).T
        return both[:, : self.size], both[:, self.size :]

    def slopes(self, state: np.ndarray) -> np.ndarray:
        """For each point, the slope in each date of each unknown, laid out as `entries`."""
        return self._slopes(state.T).T

    def matrices(self, slopes: np.ndarray) -> np.ndarray:
        return scatter(slopes, self.entries[0] * self.size + self.entries[1], self.size, self.size)

    @cached_property
    def entries(self) -> np.ndarray:
        return self.entries_of([self.taped.residuals[row] for row in self.rows])

    @cached_property
    def balance(self) -> Balance:
        return Balance((self.size, self.size), *self.entries[:2])

    def part_to_move(self, wrong: np.ndarray) -> Static | None:
        """The equations that can come to miss when the `wrong` ones are solved, if they are few.

        In a linear model, a guess of zero often leaves only the observation equations. A model
        that is not linear has no such part: a shorter way could lead to another root.
        """
        if self._last_part[0] != wrong.tobytes():
            self._last_part = wrong.tobytes(), self._downstream(np.flatnonzero(wrong).tolist())
        return self._last_part[1]

    def _downstream(self, rows: list[int]) -> Static | None:
        if self._links is None:
            return None
        solves, readers = self._links
        seen = set(rows)
        for row in rows:
            rows += sorted(readers[solves[row]] - seen)
            seen |= readers[solves[row]]
        if 2 * len(rows) > self.size:
            return None
        columns = [self._columns[solves[row]] for row in rows]
        return Static(self.taped, [self.rows[row] for row in rows], columns)

    @cached_property
    def _links(self) -> tuple[dict[int, int], list[set[int]]] | None:
        """If all is linear: the unknown that each equation sets, and the equations of each."""
        options: list[list[int]] = [[] for _ in range(self.size)]
        for row, column, slope in self.entries.T.tolist():
            if self.taped.tape.varies[slope]:
                return None
            options[column].append(row)
        solves, rivals = match(options)
        return None if rivals else (solves, [set(rows) for rows in options])

    def entries_of(self, nodes: Sequence[int]) -> np.ndarray:
        """The rows, the columns and the nodes of the slopes of `nodes` in the unknowns."""
        column, leaves = {name: k for k, name in enumerate(self.names)}, self.taped.leaves
        entries = [
            (row, column[leaves[leaf].name], slope)
            for row, node in enumerate(nodes)
            for leaf, slope in self.taped.tape.gradient(node).items()
            if leaves[leaf].name in column and (isinstance(leaves[leaf], Name) or not self._dated)
        ]
        return np.array(entries, np.intp).reshape(-1, 3).T

    @cached_property
    def _residuals(self) -> Program:
        taped = self.taped
        nodes = [part[row] for part in (taped.residuals, taped.sizes) for row in self.rows]
        return taped.at_rest(nodes)

    @cached_property
    def _slopes(self) -> Program:
        return self.taped.at_rest(self.entries[2].tolist())
