"""The front end for equations written as text in a Python class.

    [euler] 1/c = beta * r(+1) / c(+1)      an equation, with an optional label
    r := alpha * k(-1)^(alpha - 1)          a definition

A statement runs on while a bracket is open, or when the next line starts with an operator.
"""

from __future__ import annotations

import ast
import keyword
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

from sweep.names import did_you_mean, fold
from sweep.solvers.equations.system import (
    ARITY,
    Call,
    Expression,
    Name,
    Statement,
    Steady,
    System,
    fail,
)

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_FUNCTIONS = """
    exp log log10 sqrt cbrt abs sign min max sin cos tan asin acos atan sinh cosh tanh
    asinh acosh atanh erf erfc normcdf normpdf
"""
_CALLS = {name: ARITY[name] for name in _FUNCTIONS.split()} | {"ln": (1,), "steady": (1,)}
# Economists call variables `lambda` and `in`, so Python's reserved words are disguised.
_RESERVED = re.compile(rf"\b({'|'.join(keyword.kwlist)})\b")
_DISGUISE = "__reserved"


class _Unreadable(Exception):
    pass


def read_system(
    text: str,
    *,
    variables: Iterable[str],
    shocks: Iterable[str] = (),
    parameters: Iterable[str] = (),
    symbols: Mapping[str, str] | None = None,
    current: bool = True,
) -> System:
    """Parse `text`. `symbols` maps other spellings, such as `β`, to declared names.

    With `current`, each equation must determine a variable of its own period.
    """
    variables, shocks, parameters = tuple(variables), tuple(shocks), tuple(parameters)
    lines = list(_statements(text))
    defined = [line.partition(":=")[0].strip() for line in lines if ":=" in line]
    own = {fold(name): name for name in (*variables, *shocks, *parameters, *defined)}
    reader = _Reader({fold(symbol): name for symbol, name in (symbols or {}).items()} | own)
    definitions: list[Statement] = []
    equations: list[Statement] = []
    problems = []
    number = 0
    for line in lines:
        if ":=" in line:
            name, _, body = (part.strip() for part in line.partition(":="))
            place, read, found = (
                f"the definition of {name} ({_short(line)})",
                reader.side,
                definitions,
            )
        else:
            number += 1
            labelled = re.fullmatch(r"\[([^\]]+)\]\s*(.*)", line)
            name, body = labelled.groups() if labelled else (str(number), line)
            place, read, found = f"equation {name} ({_short(body)})", reader.equation, equations
        try:
            if found is definitions and not name.isidentifier():
                raise _Unreadable("only a plain name may stand before `:=`.")
            found.append(Statement(name, read(body), place))
        except _Unreadable as fault:
            problems.append(f"In {place}: {fault}")
    fail(problems)
    system = System(
        variables=variables,
        shocks=shocks,
        parameters=parameters,
        definitions=tuple(definitions),
        equations=tuple(equations),
    )
    if current:
        system.require_current()
    return system


def _short(line: str) -> str:
    return line if len(line) <= 70 else f"{line[:66]} ..."


def _statements(text: str) -> Iterator[str]:
    pending = ""
    for raw in text.splitlines():
        line = " ".join(raw.partition("#")[0].split()).rstrip(";")
        if not line:
            continue
        # A line with its own `=` is a new statement, so that a missing bracket spoils only one.
        unfinished = pending.count("(") > pending.count(")") or pending.endswith(tuple("+-*/^="))
        runs_on = unfinished or line[0] in "+-*/^="
        if pending and (not runs_on or ("=" in line and "=" in pending)):
            yield pending
            pending = ""
        pending = f"{pending} {line}".strip()
    if pending:
        yield pending


@dataclass(frozen=True)
class _Reader:
    spellings: Mapping[str, str]

    def equation(self, text: str) -> Expression:
        if "<" in text or ">" in text:
            raise _Unreadable(
                "write an inequality with min or max, as in `min(mu, k - floor) = 0`."
            )
        if text.count("=") != 1:
            raise _Unreadable("an equation needs exactly one `=`.")
        return Call("-", tuple(map(self.side, text.split("="))))

    def side(self, text: str) -> Expression:
        source = _RESERVED.sub(rf"\1{_DISGUISE}", text.strip()).replace("^", "**")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self._expression(ast.parse(source, mode="eval").body)
        except SyntaxError as error:
            raise _Unreadable(f"cannot read {text.strip()!r}: {error.msg}.") from None
        except (RecursionError, MemoryError):
            raise _Unreadable("it is too long. Give parts of it names, with `:=`.") from None

    def _expression(self, node: ast.expr) -> Expression:
        match node:
            case ast.Constant(value=int() | float() as value) if math.isfinite(value):
                return float(value)
            case ast.Name():
                return Name(self._name(node))
            case ast.UnaryOp(op=ast.UAdd()):
                return self._expression(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                return Call("-", (0.0, self._expression(node.operand)))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return self._chain(node)
            case ast.Call(func=ast.Name() as function, keywords=[]):
                return self._call(function, node.args)
            case ast.Call():
                raise _Unreadable("a `*` is missing before a bracket.")
            case ast.Subscript():
                raise _Unreadable("write leads and lags in round brackets, as in k(-1).")
        raise _Unreadable(f"{ast.unparse(node).replace(_DISGUISE, '')!r} is not arithmetic.")

    def _chain(self, node: ast.expr) -> Expression:
        """`a + b + ...` nests to the left, and may be far too long for recursion."""
        rest = []
        while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            rest.append((_OPERATORS[type(node.op)], node.right))
            node = node.left
        total = self._expression(node)
        for operator, right in reversed(rest):
            total = Call(operator, (total, self._expression(right)))
        return total

    def _name(self, node: ast.Name) -> str:
        typed = node.id.removesuffix(_DISGUISE)
        return self.spellings.get(typed, typed)

    def _call(self, node: ast.Name, given: list[ast.expr]) -> Expression:
        name = self._name(node)
        if name not in _CALLS or name in self.spellings:
            shift = re.fullmatch(r"[+-]?\d+", ", ".join(map(ast.unparse, given)))
            if shift:
                return Name(name, int(shift[0]))
            if name in self.spellings.values():
                raise _Unreadable(
                    f"{name}(...) needs a whole number of periods, as in {name}(-1). "
                    "Is a `*` missing?"
                )
            raise _Unreadable(f"there is no function {name!r}.{did_you_mean(name, _CALLS)}")
        arguments = tuple(map(self._expression, given))
        if name in ("min", "max"):
            if len(arguments) < 2:
                raise _Unreadable(f"{name} takes two arguments or more.")
            return reduce(lambda left, right: Call(name, (left, right)), arguments)
        if len(arguments) not in _CALLS[name]:
            others = ", or three" if 3 in _CALLS[name] else ""
            raise _Unreadable(f"{name} takes one argument{others}.")
        if name == "steady":
            if not isinstance(arguments[0], Name):
                raise _Unreadable("steady() takes the name of a variable.")
            return Steady(arguments[0].name)
        if name == "abs":
            return Call("max", (arguments[0], Call("-", (0.0, arguments[0]))))
        return Call("log" if name == "ln" else name, arguments)
