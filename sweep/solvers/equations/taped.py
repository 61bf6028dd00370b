"""A system's equations on a tape, with their slopes and the size of their terms."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sweep.solvers.equations.system import System
from sweep.solvers.equations.trees import Call, Expression, Name, Steady, parts
from sweep.solvers.tape import Program, Tape


def record(
    tape: Tape,
    expression: Expression,
    leaf: Callable[[Name | Steady], int],
    expectation: Callable[[int, int], int] = lambda _, node: node,
) -> int:
    """Put `expression` on `tape`, where `leaf` gives the node of each name in it."""
    nodes: dict[int, int] = {}
    for part in parts(expression):
        if isinstance(part, Call):
            arguments = [nodes[id(argument)] for argument in part.arguments]
            if part.function == "expectation":
                node = expectation(int(tape.constants[arguments[0]]), arguments[1])
            else:
                node = tape.apply(part.function, *arguments)
        else:
            node = leaf(part) if isinstance(part, Name | Steady) else tape.constant(part)
        nodes[id(part)] = node
    return nodes[id(expression)]


class TapedSystem:
    """The inputs of the tape are parameters, and variables and shocks at any date or at rest.

    `expectation` turns the periods and the node of an expectation into a node. By default the
    future is known.
    """

    def __init__(
        self, system: System, expectation: Callable[[int, int], int] | None = None
    ) -> None:
        self.system = system
        self.tape = Tape()
        self.leaves: dict[int, Name | Steady] = self.tape.keys
        self._expectation = expectation or self._foreseen
        self._expects = False
        self._written: dict[str, int] = {}
        self._moved: dict[int | None, dict[int, int]] = {}

    @cached_property
    def residuals(self) -> list[int]:
        return [self._record(equation.expression) for equation in self.system.equations]

    @cached_property
    def definitions(self) -> list[int]:
        return [self._record(Name(name)) for name in self.system.defined]

    @cached_property
    def sizes(self) -> list[int]:
        return [self.tape.size(residual) for residual in self.residuals]

    @cached_property
    def slopes(self) -> list[tuple[int, Name | Steady, int]]:
        """The row, the leaf and the node of each slope that is not zero by its form."""
        return [
            (row, self.leaves[leaf], node)
            for row, residual in enumerate(self.residuals)
            for leaf, node in self.tape.gradient(residual).items()
        ]

    @property
    def has_expectations(self) -> bool:
        """Whether the default has taken an expectation in the equations to be what comes about."""
        return bool(self.residuals) and self._expects

    def moved(self, node: int, periods: int | None) -> int:
        """`node` as it is so many periods later, or with None in the steady state."""
        if periods == 0:
            return node

        def swap(leaf: int) -> int:
            key = self.leaves[leaf]
            if periods is None or isinstance(key, Steady):
                return self.tape.input(Steady(key.name))
            return self.tape.input(Name(key.name, key.shift + periods))

        return self.tape.replace(node, self._moved.setdefault(periods, {}), swap)

    def at_rest(self, outputs: list[int], more: tuple[str, ...] = ()) -> Program:
        """A program for `outputs` with every date of a name at one value, to run on `lanes(...)`.

        The names in `more` follow the variables.
        """
        system = self.system
        names = (*system.used_parameters, *system.shocks, *system.variables, *more)
        rows = {name: row for row, name in enumerate(names)}
        inputs = {node: rows[key.name] for node, key in self.leaves.items() if key.name in rows}
        return Program(self.tape, outputs, inputs)

    def _foreseen(self, _: int, node: int) -> int:
        self._expects = True
        return node

    def _record(self, expression: Expression) -> int:
        if not self._written:
            for name in self.system.definition_order:
                self._written[name] = record(
                    self.tape, self.system.defined[name].expression, self._leaf, self._expectation
                )
        return record(self.tape, expression, self._leaf, self._expectation)

    def _leaf(self, leaf: Name | Steady) -> int:
        if leaf.name in self._written:
            periods = leaf.shift if isinstance(leaf, Name) else None
            return self.moved(self._written[leaf.name], periods)
        return self.tape.input(leaf, varies=leaf.name in self.system.columns)


def lanes(parameters: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The input of a program of `at_rest`, from arrays that have a row for each point."""
    return np.concatenate([parameters, shocks, values], axis=1).T
