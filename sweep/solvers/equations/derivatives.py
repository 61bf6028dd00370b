"""A system as a graph of sympy expressions, with its exact first derivatives.

Definitions, powers, logarithms and kinks become symbols of their own, joined by the chain rule.
That keeps expressions small, and lets the derivatives reuse the costly values.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from typing import Any

import sympy

from sweep.errors import ModelError
from sweep.solvers.equations.system import Call, Expression, Name, Statement, Steady, System

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}

# Opaque to sympy, which would otherwise rewrite them. Each is a function in `primitives`.
power, power_slope, exp, log, sqrt, larger, pick = sympy.symbols(
    "power power_slope exp log sqrt larger pick", cls=sympy.Function, real=True
)

Slot = tuple[int, int]
"""An unknown's column, and its period: -1, 0 or 1."""


class Graph:
    """Residuals, definitions and Jacobian entries in terms of `loads` and `steps`."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.loads: dict[Any, str] = {}
        """Symbols read from the kernels' arguments, with the code that reads each."""
        self.steps: dict[Any, Any] = {}
        """Every other symbol, with its expression."""
        self.dated: set[Any] = set()
        """The loads that change from period to period."""
        self._symbols: dict[Any, Any] = {}
        self._defined: dict[Name, Any] = {}
        self._gradients: dict[Any, dict[Slot, Any]] = {}
        self._columns = {unknown: k for k, unknown in enumerate(system.unknowns)}

        self.definitions = [self._statement(d) for d in system.definitions]
        self.residuals = [self._statement(e) for e in system.equations]
        for copy in system.unknowns[len(system.variables) :]:
            self.residuals.append(self._unknown(self._columns[copy], 0) - self._variable(copy))
        self.jacobian = {
            (row, *slot): slope
            for row, residual in enumerate(self.residuals)
            for slot, slope in sorted(self._gradient(residual).items())
        }

    def switches(self, expression: Any) -> bool:
        """Whether `expression` is the slope of a branch of min or max, and so may drop to zero."""
        inner = (self.steps[s] for s in expression.free_symbols if s.name.startswith("d"))
        return expression.has(pick) or any(map(self.switches, inner))

    def _statement(self, statement: Statement) -> Any:
        try:
            return self._convert(statement.expression, 0)
        except ZeroDivisionError:
            raise ModelError(f"In {statement.place}: a division by zero.") from None

    def _convert(self, node: Expression, shift: int) -> Any:
        if isinstance(node, Call):
            return self._call(node.function, *(self._convert(a, shift) for a in node.arguments))
        if isinstance(node, Steady):
            column = self._columns[Name(node.name)]
            return self._load(f"steady{column}", f"END[{column}]")
        if isinstance(node, Name):
            return self._name(Name(node.name, node.shift + shift))
        return sympy.Integer(node) if node.is_integer() else sympy.Float(node, 17)

    def _call(self, function: str, a: Any, b: Any = None) -> Any:
        if function == "/" and b.is_zero:
            raise ZeroDivisionError
        if function in _ARITHMETIC:
            return _ARITHMETIC[function](a, b)
        if function == "^":
            whole = b.is_Integer and abs(b) <= 8 and not a.is_zero
            return a**b if whole else self._step(power(a, b))
        if function == "max":
            return self._step(larger(a, b))
        if function == "min":
            return -self._step(larger(-a, -b))
        return self._step({"exp": exp, "log": log, "sqrt": sqrt}[function](a))

    def _name(self, node: Name) -> Any:
        system = self.system
        if node.name in system.parameters:
            index = system.used_parameters.index(node.name)
            return self._load(f"p{index}", f"P[{index}]")
        if node.name in system.shocks:
            offset = (system.reach + node.shift) * len(system.shocks)
            offset += system.shocks.index(node.name)
            return self._load(f"z{offset}", f"Z[{offset}]", dated=True)
        if node.name in system.variables:
            return self._variable(node)
        if node not in self._defined:
            written_out = self._convert(system.defined[node.name].expression, node.shift)
            self._defined[node] = self._step(written_out)
        return self._defined[node]

    def _variable(self, node: Name) -> Any:
        period = max(-1, min(1, node.shift))
        return self._unknown(self._columns[Name(node.name, node.shift - period)], period)

    def _unknown(self, column: int, period: int) -> Any:
        offset = (period + 1) * len(self._columns) + column
        symbol = self._load(f"x{offset}", f"X[{offset}]", dated=True)
        self._gradients[symbol] = {(column, period): sympy.S.One}
        return symbol

    def _load(self, name: str, code: str, dated: bool = False) -> Any:
        symbol = sympy.Symbol(name)
        self.loads[symbol] = code
        if dated:
            self.dated.add(symbol)
        return symbol

    def _step(self, expression: Any, prefix: str = "v") -> Any:
        if expression.is_Atom:
            return expression
        if expression not in self._symbols:
            symbol = self._symbols[expression] = sympy.Symbol(f"{prefix}{len(self.steps)}")
            self.steps[symbol] = expression
        return self._symbols[expression]

    def _gradient(self, expression: Any) -> dict[Slot, Any]:
        total: dict[Slot, Any] = defaultdict(int)
        for symbol in sorted(expression.free_symbols, key=str):
            if inner := self._symbol_gradient(symbol):
                partial = expression.diff(symbol)
                for slot, slope in inner.items():
                    total[slot] += partial * slope
        return {slot: slope for slot, slope in total.items() if slope != 0}

    def _symbol_gradient(self, symbol: Any) -> dict[Slot, Any]:
        if symbol in self.steps and symbol not in self._gradients:
            slopes = sorted(self._step_gradient(symbol, self.steps[symbol]).items())
            self._gradients[symbol] = {slot: self._step(slope, "d") for slot, slope in slopes}
        return self._gradients.get(symbol, {})

    def _step_gradient(self, value: Any, step: Any) -> dict[Slot, Any]:
        if not step.is_Function:
            return self._gradient(step)
        a, b = step.args[0], step.args[-1]
        da, db = self._gradient(a), self._gradient(b)
        if step.func == larger:
            return {slot: pick(a, b, da.get(slot, 0), db.get(slot, 0)) for slot in da | db}
        if step.func == power:
            by_base, by_exponent = power_slope(a, b, value), value * log(a)
            return {s: by_base * da.get(s, 0) + by_exponent * db.get(s, 0) for s in da | db}
        outer = {exp: value, log: 1 / a, sqrt: 1 / (2 * value)}[step.func]
        return {slot: outer * slope for slot, slope in da.items()}
