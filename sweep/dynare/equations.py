"""From the model block to the solvers' `System`."""

from __future__ import annotations

import re
from functools import reduce

from sweep.dynare import limits
from sweep.dynare.expressions import as_number
from sweep.dynare.matlab import syntax as s
from sweep.dynare.modfile import Dated, Equation, ModFile
from sweep.dynare.source import Unreadable, refusal
from sweep.errors import ModelError
from sweep.names import did_you_mean
from sweep.solvers.equations.conditions import complementarity
from sweep.solvers.equations.system import Call, Expression, Name, Statement, Steady, System

LOG = "LOG_"
"""Begins the name of the variable that `var(log)` adds."""
_BOUND = re.compile(r"\s*(\w+)\s*([<>])=?\s*(.*?)\s*")


def variables_of(file: ModFile) -> tuple[str, ...]:
    declared = file.named("variable")
    return (*declared, *(LOG + name for name in declared if file.symbols[name].logged))


def build_system(file: ModFile, *, static: bool = False, bounded: bool = False) -> System:
    """`static` takes the equations tagged so, and `bounded` follows the `mcp` tags."""
    assert file.model_place
    variables, shocks = variables_of(file), file.named("shock", "known shock")
    if len(variables) > limits.VARIABLES or len(shocks) > limits.SHOCKS:
        raise refusal(
            file.model_place,
            f"A model may have {limits.VARIABLES:,} variables and {limits.SHOCKS:,} shocks.",
        )
    lowering = _Lowering(file)
    equations: list[Statement] = []
    for equation in file.equations:
        if ("dynamic" if static else "static") not in equation.tags:
            label = equation.tags.get("name") or str(len(equations) + 1)
            equations.append(lowering.statement(label, "equation", equation, bounded))
    for name in variables[len(file.named("variable")) :]:
        link = Call("-", (Name(name.removeprefix(LOG)), Call("exp", (Name(name),))))
        equations.append(Statement(name, link, f"the definition of {name}"))
    definitions = []
    for name in reversed(file.locals):
        if name in lowering.read:
            definitions.append(lowering.statement(name, "the definition of", file.locals[name]))
    try:
        return System(
            variables=variables,
            shocks=shocks,
            parameters=file.named("parameter"),
            definitions=tuple(reversed(definitions)),
            equations=tuple(equations),
        )
    except ModelError as error:
        raise refusal(file.model_place, error) from None


class _Lowering:
    def __init__(self, file: ModFile) -> None:
        self._file = file
        self.read: set[str] = set()
        self._left = limits.EXPANDED_CHARACTERS // 2

    def statement(self, name: str, kind: str, source: Equation, bounded: bool = False) -> Statement:
        self._place = source.place
        try:
            expression = self._lower(source.residual, 0, False)
            if bounded and "mcp" in source.tags:
                expression = self._bounded(expression, source.tags["mcp"])
        except (Unreadable, RecursionError) as cause:
            raise refusal(source.place, cause) from None
        return Statement(name, expression, f"{kind} {name} at {source.place} ({source.text})")

    def _bounded(self, residual: Expression, tag: str) -> Expression:
        found = _BOUND.fullmatch(tag)
        if found and self._file.role(found[1]) == "variable":
            bound: Expression | None = as_number(found[3].replace(" ", ""))
            if bound is None and self._file.role(found[3]) == "parameter":
                bound = Name(found[3])
            if bound is not None:
                side = "lower" if found[2] == ">" else "upper"
                return complementarity(residual, found[1], **{side: bound})
        raise Unreadable("An mcp tag needs a variable, < or >, and a number, as in 'r > 0'.")

    def _lower(self, node: s.Node, shift: int, steady: bool) -> Expression:
        """`node` dated `shift` periods later, or in the steady state."""
        self._left -= 1
        if self._left < 0:
            raise Unreadable("The equations are too large.")
        if type(node) is Dated:
            return self._name(node, shift, steady)
        if type(node) is s.Constant:
            if isinstance(node.value, str):
                raise Unreadable("An equation cannot hold text.")
            return float(node.value)
        if type(node) is s.Operation:
            parts = [self._lower(operand, shift, steady) for operand in node.operands]
            if len(parts) == 1:
                return -parts[0] if isinstance(parts[0], float) else Call("-", (0.0, parts[0]))
            return Call(node.sign.replace("~", "!"), tuple(parts))
        first = self._lower(node.arguments[0], shift, steady or node.name == "steady_state")
        if node.name == "steady_state" or (steady and node.name == "expectation"):
            return first
        if node.name == "diff":
            return Call("-", (first, self._lower(node.arguments[0], shift - 1, steady)))
        if node.name == "expectation":
            self._file.stochastic_only = self._file.stochastic_only or (self._place, "EXPECTATION")
            return Call("expectation", (float(node.arguments[1].value + shift), first))
        return Call(
            node.name, (first, *(self._lower(a, shift, steady) for a in node.arguments[1:]))
        )

    def _name(self, node: Dated, shift: int, steady: bool) -> Expression:
        file, name = self._file, node.name
        role, shift = file.role(name), shift + node.shift
        if not role or (role == "local" and name not in file.locals):
            raise refusal(node.place, f"{name} is not declared.{did_you_mean(name, file.symbols)}")
        symbol = file.symbols[name]
        self.read.add(name)
        if role == "parameter":
            return Name(name)
        if role == "local" and (node.shift or (shift and file.named("trend"))):
            raise refusal(node.place, f"{name} is a local variable, so it has no lead or lag.")
        if role == "trend":
            return self._trend(name, 0 if steady else shift)
        if steady:
            return Steady(name)
        shift -= name in file.predetermined
        if symbol.trend is None:
            return Name(name, shift)
        deflator = self._lower(symbol.trend, shift, False)
        return Call("+" if symbol.additive else "*", (Name(name, shift), deflator))

    def _trend(self, name: str, shift: int) -> Expression:
        """A trend's level relative to today's, which leaves the equations stationary."""
        symbol = self._file.symbols[name]
        sign = ("+-" if symbol.additive else "*/")[shift < 0]
        periods = range(1, shift + 1) if shift > 0 else range(0, shift, -1)
        growth = (self._lower(symbol.trend, period, False) for period in periods)
        start: Expression = 0.0 if symbol.additive else 1.0
        return reduce(lambda level, factor: Call(sign, (level, factor)), growth, start)
