"""Writes the kernels that evaluate a system over all periods.

Each takes parameters `p`, shocks `z[period, shock]`, unknowns `x[period, unknown]` with the
initial and terminal rows, scratch `rows[:, period]`, and `out`. Powers, exponentials and
logarithms dominate the cost, so their arguments are first gathered into `rows` and evaluated for
all periods at once by vector code. `jacobian` reads the `rows` that `residuals` left.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import sympy

from sweep.solvers.equations.derivatives import Graph, exp, log, power
from sweep.solvers.equations.system import System

_HEADER = """\
from sweep.solvers.equations.primitives import (
    exp, exp_row, generated, larger, log, log_row, pick, pointer, power, power_row,
    power_slope, sqrt,
)
"""


def write_evaluation(system: System) -> str:
    """The source of a module with `residuals`, `jacobian`, `definitions` and the layout."""
    graph = Graph(system)
    writer = _Writer(graph)
    varying = {at: slope for at, slope in graph.jacobian.items() if not slope.is_Number}
    constant = {at: float(slope) for at, slope in graph.jacobian.items() if slope.is_Number}
    layout = {
        "ENTRIES": [*varying, *constant],
        "CONSTANTS": list(constant.values()),
        "SWITCHING": [at for at, slope in varying.items() if graph.switches(slope)],
        "ROWS": len(writer.rows),
    }
    parts = [
        _HEADER,
        "\n".join(f"{name} = {value!r}" for name, value in layout.items()),
        writer.kernel("residuals", graph.residuals, fill_rows=True),
        writer.kernel("jacobian", list(varying.values()), fill_rows=False),
        writer.kernel("definitions", graph.definitions, fill_rows=True),
    ]
    return "\n\n".join(parts) + "\n"


def code(expression: Any) -> str:
    """`expression` as Python source in which every number is a float."""
    if expression.is_Symbol:
        return str(expression.name)
    if expression.is_Number:
        return repr(float(expression))
    if expression.is_Function:
        return f"{expression.func.__name__}({', '.join(map(code, expression.args))})"
    if expression.is_Add:
        terms = sorted(map(code, expression.args), key=lambda term: term.startswith("-"))
        return f"({' + '.join(terms).replace('+ -', '- ')})"
    above, below, sign = [], [], ""
    for factor in sympy.Mul.make_args(expression):
        base, exponent = factor.args if factor.is_Pow else (factor, 1)
        if factor == -1:
            sign = "-"
        elif exponent > 0:
            above += [code(base)] * int(exponent)
        else:
            below += [code(base)] * int(-exponent)
    return sign + " * ".join(above or ["1.0"]) + (f" / ({' * '.join(below)})" if below else "")


def _symbols(expressions: Iterable[Any]) -> list[Any]:
    return sorted({symbol for e in expressions for symbol in e.free_symbols}, key=str)


class _Writer:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.varies = cache(self._varies)
        self.stage = cache(self._stage)
        self.shared: dict[Any, Any] = {}
        self.names = sympy.numbered_symbols("c")
        by_row = [symbol for symbol in graph.steps if self._by_row(symbol)]
        self.rows = {symbol: row for row, symbol in enumerate(by_row)}

    def kernel(self, name: str, results: list[Any], fill_rows: bool) -> str:
        system = self.graph.system
        width = len(system.unknowns)
        head = [
            "T = x.shape[0] - 2",
            "P = pointer(p, 0)",
            f"END = pointer(x, (T + 1) * {width})",
        ]
        body: list[str] = []
        once: dict[Any, str] = {}
        needed = self._needed(results, through_rows=True)
        wanted = [symbol for symbol in needed if symbol in self.rows and fill_rows]
        for stage in sorted({self.stage(symbol) for symbol in wanted}):
            steps = {self.rows[s]: self.graph.steps[s] for s in wanted if self.stage(s) == stage}
            body += self._loop({f"W[{row} * T]": step.args[0] for row, step in steps.items()}, once)
            for row, step in steps.items():
                self._define(step.args[1:], {}, once, [])
                arguments = [f"pointer(rows, {row} * T)", "T", *map(code, step.args[1:])]
                body.append(f"{step.func.__name__}_row({', '.join(arguments)})")
        stores = {f"OUT[{k}]": result for k, result in enumerate(results)}
        body += self._loop(stores, once, f"OUT = pointer(out, t * {len(results)})")
        lines = "\n    ".join([*head, *once.values(), *body])
        return f"@generated\ndef {name}(p, z, x, rows, out):\n    {lines}"

    def _loop(self, stores: Mapping[str, Any], once: dict[Any, str], *extra: str) -> list[str]:
        """A loop over periods. What does not change in it is added to `once` instead."""
        system = self.graph.system
        local = [
            symbol
            for symbol in self._needed(stores.values(), through_rows=False)
            if symbol in self.graph.steps and symbol not in self.rows and self.varies(symbol)
        ]
        expressions = [*(self.graph.steps[symbol] for symbol in local), *stores.values()]
        common, reduced = sympy.cse(expressions, symbols=self.names, order="none")
        self.shared.update(common)
        lines = [
            f"X = pointer(x, t * {len(system.unknowns)})",
            f"Z = pointer(z, t * {len(system.shocks)})",
            "W = pointer(rows, t)",
            *extra,
        ]
        pending = dict(zip(local, reduced, strict=False))
        done: dict[Any, str] = {}
        for target, value in zip(stores, reduced[len(local) :], strict=True):
            self._define([value], pending, once, lines, done)
            lines.append(f"{target} = {code(value)}")
        return ["for t in range(T):", *(f"    {line}" for line in lines)]

    def _define(
        self,
        expressions: Iterable[Any],
        reduced: Mapping[Any, Any],
        once: dict[Any, str],
        lines: list[str],
        done: dict[Any, str] | None = None,
    ) -> None:
        """Assign every symbol that `expressions` need, each after those that it needs itself."""
        done = {} if done is None else done
        for symbol in _symbols(expressions):
            if symbol in once or symbol in done:
                continue
            if symbol in self.graph.loads:
                value = self.graph.loads[symbol]
            elif symbol in self.rows:
                value = f"W[{self.rows[symbol]} * T]"
            else:
                expression = reduced.get(symbol, self._expression(symbol))
                self._define([expression], reduced, once, lines, done)
                value = code(expression)
            if self.varies(symbol):
                done[symbol] = value
                lines.append(f"{symbol} = {value}")
            else:
                once[symbol] = f"{symbol} = {value}"

    def _expression(self, symbol: Any) -> Any:
        return self.shared[symbol] if symbol in self.shared else self.graph.steps[symbol]

    def _needed(self, expressions: Iterable[Any], through_rows: bool) -> list[Any]:
        found: dict[Any, None] = {}
        queue = _symbols(expressions)
        for symbol in queue:
            if symbol not in found:
                found[symbol] = None
                if symbol in self.graph.steps and (through_rows or symbol not in self.rows):
                    queue += _symbols([self.graph.steps[symbol]])
        return list(found)

    def _varies(self, symbol: Any) -> bool:
        if symbol in self.graph.loads:
            return symbol in self.graph.dated
        return any(map(self.varies, self._expression(symbol).free_symbols))

    def _by_row(self, symbol: Any) -> bool:
        step = self.graph.steps[symbol]
        if step.func == power and any(map(self.varies, step.args[1].free_symbols)):
            return False
        return step.func in (power, exp, log) and self.varies(symbol)

    def _stage(self, symbol: Any) -> int:
        """How many rounds of vector code must run before `symbol` is known."""
        if symbol in self.graph.loads:
            return 0
        before = max(map(self.stage, self.graph.steps[symbol].free_symbols), default=0)
        return before + (symbol in self.rows)
