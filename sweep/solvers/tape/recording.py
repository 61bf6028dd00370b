"""Recording each distinct operation once, after its arguments."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from sweep.solvers.tape.operations import IN_NUMPY, Op

_OPS = {op.name.lower(): op for op in Op} | {
    "+": Op.ADD,
    "-": Op.SUBTRACT,
    "*": Op.MULTIPLY,
    "/": Op.DIVIDE,
    "^": Op.POWER,
    "<": Op.LESS,
    "<=": Op.LESS_EQUAL,
    "==": Op.EQUAL,
    "!=": Op.NOT_EQUAL,
}
_COMPOSITE = (">", ">=", "ceil", "round", "normcdf", "normpdf")


class Recording:
    """A node is a position on the tape: an input, a constant, or an operation on earlier nodes."""

    def __init__(self) -> None:
        self.steps: list[tuple[Any, ...]] = []
        """For each node its `Op` and arguments, or nothing for an input or a constant."""
        self.varies: list[bool] = []
        """Whether a node depends on an input by which slopes are taken."""
        self.keys: dict[int, Any] = {}
        self.constants: dict[int, float] = {}
        self._nodes: dict[Hashable, int] = {}
        self.zero, self.one, self.two = map(self.constant, (0.0, 1.0, 2.0))
        self.minus_one = self.constant(-1.0)

    def input(self, key: Hashable, varies: bool = True) -> int:
        node = self._node(("input", key), (), varies)
        self.keys[node] = key
        return node

    def constant(self, value: float) -> int:
        node = self._node(float(value) if value == value else "nan", (), False)
        self.constants.setdefault(node, float(value))
        return node

    def value(self, node: int) -> float | None:
        return self.constants.get(node)

    def apply(self, function: str, *arguments: int) -> int:
        """Record an operator such as `*`, or a function such as `log`."""
        if function in _COMPOSITE:
            return self._composite(function, *arguments)
        return self.do(_OPS[function], *arguments)

    def do(self, op: Op, *arguments: int) -> int:
        simpler = self._simplify(op, *arguments) if op <= Op.POWER else None
        if simpler is not None:
            return simpler
        if all(map(self.constants.__contains__, arguments)):
            rows = np.array([[self.constants[a]] for a in (*arguments, self.zero)])
            with np.errstate(all="ignore"):
                IN_NUMPY[op](*rows)
            return self.constant(rows[-1, 0])
        if op is Op.NEGATE and self.steps[arguments[0]][:1] == (Op.NEGATE,):
            return int(self.steps[arguments[0]][1])
        if op is Op.ADD or op is Op.MULTIPLY:
            arguments = tuple(sorted(arguments))
        step = (op, *arguments)
        return self._node(step, step, any(map(self.varies.__getitem__, arguments)))

    def add(self, a: int, b: int) -> int:
        return self.do(Op.ADD, a, b)

    def subtract(self, a: int, b: int) -> int:
        return self.do(Op.SUBTRACT, a, b)

    def multiply(self, a: int, b: int) -> int:
        return self.do(Op.MULTIPLY, a, b)

    def divide(self, a: int, b: int) -> int:
        return self.do(Op.DIVIDE, a, b)

    def below(self, nodes: Iterable[int], enter: Callable[[int], Any] | None = None) -> list[int]:
        """`nodes` and all that they need, in the tape's order, as far as `enter` accepts them."""
        found: set[int] = set()
        stack = list(nodes)
        while stack:
            node = stack.pop()
            if node not in found and (enter is None or enter(node)):
                found.add(node)
                stack += self.steps[node][1:]
        return sorted(found)

    def replace(self, node: int, done: dict[int, int], swap: Callable[[int], int]) -> int:
        """`node` with `swap` applied to its varying inputs. `done` keeps the work between calls."""
        for part in self.below([node], lambda part: self.varies[part] and part not in done):
            if step := self.steps[part]:
                done[part] = self.do(step[0], *(done.get(a, a) for a in step[1:]))
            else:
                done[part] = swap(part)
        return done.get(node, node)

    def _node(self, key: Hashable, step: tuple[Any, ...], varies: bool) -> int:
        node = self._nodes.setdefault(key, len(self.steps))
        if node == len(self.steps):
            self.steps.append(step)
            self.varies.append(varies)
        return node

    def _simplify(self, op: Op, a: int, b: int) -> int | None:
        zero, one = self.zero, self.one
        if op is Op.MULTIPLY:
            if a == zero or b == zero:
                return zero
            if a == self.minus_one or b == self.minus_one:
                return self.do(Op.NEGATE, a + b - self.minus_one)
            return b if a == one else a if b == one else None
        if op is Op.ADD:
            return b if a == zero else a if b == zero else None
        if op is Op.SUBTRACT:
            return self.do(Op.NEGATE, b) if a == zero else a if b == zero else None
        if op is Op.DIVIDE:
            return a if b == one or (a == zero and b != zero) else None
        if b == self.two:
            return self.do(Op.MULTIPLY, a, a)
        if b == self.minus_one:
            return self.do(Op.DIVIDE, one, a)
        return a if b == one else one if b == zero else None

    def _composite(self, function: str, a: int, *rest: int) -> int:
        if function in (">", ">="):
            return self.apply(function.replace(">", "<"), rest[0], a)
        if function == "ceil":
            return self.do(Op.NEGATE, self.do(Op.FLOOR, self.do(Op.NEGATE, a)))
        if function == "round":
            whole = self.do(Op.FLOOR, self.add(self.do(Op.ABS, a), self.constant(0.5)))
            return self.multiply(self.do(Op.SIGN, a), whole)
        mean, spread = rest or (self.zero, self.one)
        z = self.divide(self.subtract(a, mean), spread)
        if function == "normcdf":
            tail = self.do(Op.ERFC, self.multiply(z, self.constant(-math.sqrt(0.5))))
            return self.multiply(self.constant(0.5), tail)
        bell = self.do(Op.EXP, self.multiply(self.constant(-0.5), self.multiply(z, z)))
        return self.divide(bell, self.multiply(spread, self.constant(math.sqrt(2 * math.pi))))
