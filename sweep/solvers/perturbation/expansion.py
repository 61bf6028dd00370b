"""A system's first and second derivatives at rest, with every lead and lag cut to one period."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep.solvers.equations.taped import TapedSystem
from sweep.solvers.equations.trees import Name
from sweep.solvers.perturbation.pencil import Pencil
from sweep.solvers.tape import Op, Program

_ROUNDING = 1e-13
"""A slope that is a smaller share of its own terms is zero, and must not set any units."""


class Curvature(NamedTuple):
    """Second derivatives, once for each pair of leaves: a cross derivative is doubled."""

    program: Program
    rows: np.ndarray
    """In ascending order."""
    first: np.ndarray
    second: np.ndarray
    places: np.ndarray
    """For each leaf, the pencil's column that holds its expected value, or one past the last."""
    news: np.ndarray
    """For each leaf and later period, the column whose impact response is the leaf's revision."""


class Expansion:
    """The unknowns are the variables, the gaps of `defined` names and expectations, and copies.

    A gap is a distance from the steady state. The copy `Name(x, k)` is x as it is expected to be,
    or as it was, k periods from now.
    """

    def __init__(self, taped: TapedSystem, defined: Sequence[str] = ()) -> None:
        system = taped.system
        self._gaps: dict[str, int] = {}
        self._places = [equation.place for equation in system.equations]
        self._taped = taped
        if taped.has_expectations:
            self._taped = taped = TapedSystem(system, self._expectation)
        residuals = list(taped.residuals)
        nodes = dict(zip(system.defined, taped.definitions, strict=True)) if defined else {}
        self._levels = [nodes[name] for name in defined]
        self._places += ["an expectation"] * len(self._gaps)
        self._places += [system.defined[name].place for name in defined]
        self._gaps |= {f"gap of {name}": nodes[name] for name in defined}
        tape = taped.tape
        for name, node in self._gaps.items():
            gap = tape.subtract(node, taped.moved(node, None))
            residuals.append(tape.subtract(tape.input(Name(name)), gap))

        self._shocks = {name: k for k, name in enumerate(system.shocks)}
        self._unknowns = {Name(name): k for k, name in enumerate((*system.variables, *self._gaps))}
        self.columns = {name: k for k, name in enumerate(system.variables)}
        """The unknown of each variable and of each name in `defined`."""
        self.columns |= {name: self._unknowns[Name(f"gap of {name}")] for name in defined}
        self._slopes = [
            (row, leaf, node)
            for row, residual in enumerate(residuals)
            for leaf, node in self._gradient(residual)
        ]
        entries = [entry for entry in self._slopes if not self._is_future_shock(entry[1])]
        for _, leaf, _ in entries:
            self._add_copies(leaf)
        cells = [(row, *self._cell(leaf)) for row, leaf, _ in entries]
        slopes = [self._without_rounding(node) for _, _, node in entries]
        for copy, row in list(self._unknowns.items())[len(residuals) :]:
            cells += [(row, row, 0), (row, *self._cell(copy))]
            slopes += [tape.one, tape.minus_one]
        self._rows = [row for row, _, _ in cells]
        self.pencil = Pencil(len(self._unknowns), np.array(cells), len(self._shocks))
        self._program = self._at_rest([*slopes, *self._levels])

    def lanes(self, parameters: np.ndarray, shocks: np.ndarray, steady: np.ndarray) -> np.ndarray:
        gaps = np.zeros((len(steady), len(self._gaps)))
        return np.concatenate([parameters, shocks, steady, gaps], axis=1).T

    def slopes(self, lanes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each point, the pencil's entries and the steady values of the `defined` names."""
        out = np.ascontiguousarray(self._program(lanes).T)
        return out[:, : len(self._rows)], out[:, len(self._rows) :]

    def place_of_entry(self, entry: int) -> str:
        return self.place(self._rows[entry])

    def place(self, row: int) -> str:
        return self._places[row]

    @cached_property
    def curvature(self) -> Curvature:
        tape, pencil = self._taped.tape, self.pencil
        leaves: dict[Name, int] = {}
        entries, nodes = [], []
        for row, a, slope in self._slopes:
            for b, node in self._gradient(slope):
                if (a.name, a.shift) <= (b.name, b.shift):
                    entries.append((row, *(leaves.setdefault(n, len(leaves)) for n in (a, b))))
                    nodes.append(node if a == b else tape.multiply(tape.two, node))
        places = np.full(len(leaves), pencil.width)
        news = np.full((len(leaves), max([0, *(n.shift for n in leaves)])), pencil.width)
        for leaf, k in leaves.items():
            if self._is_future_shock(leaf):
                news[k, leaf.shift - 1] = pencil.shocked.start + self._shocks[leaf.name]
                continue
            places[k] = pencil.places(*map(np.array, self._cell(leaf)))
            for later in range(1, leaf.shift + 1):
                news[k, later - 1] = self._unknowns[Name(leaf.name, leaf.shift - later)]
        rows, first, second = np.array(entries, np.intp).reshape(-1, 3).T
        return Curvature(self._at_rest(nodes), rows, first, second, places, news)

    def _expectation(self, periods: int, node: int) -> int:
        taped = self._taped
        name, ahead = f"expectation {node} {periods}", taped.moved(node, -periods)
        self._gaps[name] = ahead
        return taped.tape.add(taped.moved(node, None), taped.tape.input(Name(name, periods)))

    def _gradient(self, node: int) -> list[tuple[Name, int]]:
        """The slopes in dated leaves. A steady-state value is a constant here."""
        taped = self._taped
        slopes = ((taped.leaves[leaf], slope) for leaf, slope in taped.tape.gradient(node).items())
        return [(leaf, slope) for leaf, slope in slopes if isinstance(leaf, Name)]

    def _is_future_shock(self, leaf: Name) -> bool:
        return leaf.shift > 0 and leaf.name in self._shocks

    def _add_copies(self, leaf: Name) -> None:
        for shift in range(0, leaf.shift, 1 if leaf.shift > 0 else -1):
            self._unknowns.setdefault(Name(leaf.name, shift), len(self._unknowns))

    def _cell(self, leaf: Name) -> tuple[int, int]:
        """The column and the shift, of at most one period, that stand for `leaf`."""
        if not leaf.shift and leaf.name in self._shocks:
            return len(self._unknowns) + self._shocks[leaf.name], 0
        step = (leaf.shift > 0) - (leaf.shift < 0)
        return self._unknowns[Name(leaf.name, leaf.shift - step)], step

    def _without_rounding(self, node: int) -> int:
        tape = self._taped.tape
        own, size = tape.do(Op.ABS, node), tape.size(node)
        if size == own:
            return node
        # An infinite size, as of a term that is zero times a pole, shows nothing.
        floor = tape.multiply(tape.constant(_ROUNDING), size)
        floor = tape.add(floor, tape.subtract(size, size))
        return tape.do(Op.WHERE, tape.do(Op.LESS, own, floor), tape.zero, node)

    def _at_rest(self, nodes: list[int]) -> Program:
        return self._taped.at_rest(nodes, tuple(self._gaps))
