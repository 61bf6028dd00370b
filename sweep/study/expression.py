"""The grammar of claims: text in, a tree of a few known nodes out. Nothing is ever executed."""

from __future__ import annotations

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias

import numpy as np

from sweep.errors import InputError
from sweep.names import did_you_mean

MAX_CHARACTERS = 2000
MAX_DEPTH = 60

Label: TypeAlias = bool | int | float | str


@dataclass(frozen=True)
class Constant:
    value: Label


@dataclass(frozen=True)
class Name:
    """An output, a parameter or a dimension."""

    name: str


@dataclass(frozen=True)
class Unary:
    op: str
    """`-`, `not` or `abs`."""
    operand: Node


@dataclass(frozen=True)
class Binary:
    op: str
    """One of ARITHMETIC, COMPARISONS and LOGIC. `a < b < c` arrives as `a < b and b < c`."""
    left: Node
    right: Node


@dataclass(frozen=True)
class Select:
    """`.sel` or `.isel` along one dimension. Several keywords arrive as nested nodes."""

    operand: Node
    dim: str
    key: Label | slice | tuple[Label, ...]
    by_position: bool = False


@dataclass(frozen=True)
class Diff:
    operand: Node
    dim: str


@dataclass(frozen=True)
class Reduce:
    operand: Node
    how: str
    """One of REDUCTIONS."""
    dims: tuple[str, ...]
    """Empty: the operand's own dimensions (week, age), not the grid's or `sample`."""


Node: TypeAlias = Constant | Name | Unary | Binary | Select | Diff | Reduce

ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
COMPARISONS = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
LOGIC = {ast.And: "and", ast.Or: "or"}
CALCULATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "min": np.minimum,  # These two occur only in a claim's margin.
    "max": np.maximum,
}
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
# Both give NaN if either side is NaN: nothing is concluded at a point with no solution.
CONNECTIVES: dict[str, Callable[[Any, Any], Any]] = {"and": np.minimum, "or": np.maximum}
REDUCTIONS = ("min", "max", "mean", "sum", "all", "any")

_OPERATOR_ADVICE = {
    ast.BitXor: "write ** for a power",
    ast.BitAnd: "write `and`",
    ast.BitOr: "write `or`",
    ast.Invert: "write `not`",
}
_TYPESET = str.maketrans(
    {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "“": '"', "”": '"', "‘": "'", "’": "'"}
)
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')|`([^`]+)`""")


def parse(text: str, *, condition: bool = False) -> Node:
    """The tree of an expression. With `condition`, its value must be true or false.

    A name that is no Python identifier goes in backticks: `K/Y`. Raises InputError.
    """
    if not isinstance(text, str) or not text.strip():
        raise InputError('Expected an expression such as "deaths < 0.3".')
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"The expression is longer than {MAX_CHARACTERS:,} characters.")
    tree = _Parser(text).tree
    if not is_condition(tree) and condition:
        raise InputError(f"{text.strip()!r} is a number, not true or false. Add a comparison.")
    return tree


def is_condition(node: Node) -> bool:
    """Whether the value can be true or false. A bare name can: it may be a switch."""
    match node:
        case Constant(value):
            return isinstance(value, bool)
        case Name():
            return True
        case Unary(op) | Binary(op):
            return op == "not" or op in COMPARISONS.values() or op in LOGIC.values()
        case Select(operand):
            return is_condition(operand)
        case Reduce(_, how):
            return how in ("all", "any")
    return False


def walk(node: Node) -> Iterator[Node]:
    """The node and everything below it."""
    yield node
    if isinstance(node, Binary):
        yield from walk(node.left)
        yield from walk(node.right)
    elif not isinstance(node, Constant | Name):
        yield from walk(node.operand)


def names(node: Node) -> tuple[str, ...]:
    """The names that an expression reads, in order of appearance."""
    return tuple(dict.fromkeys(n.name for n in walk(node) if isinstance(n, Name)))


def worked_dims(node: Node) -> set[str]:
    """The dimensions that it names, to select or reduce along."""
    dims = {n.dim for n in walk(node) if isinstance(n, Select | Diff)}
    return dims.union(*(n.dims for n in walk(node) if isinstance(n, Reduce)))


def is_label(key: Label, label: Any) -> bool:
    """Whether a key, as typed in a selection, means this label."""
    if isinstance(key, int | float) and isinstance(label, float):
        return math.isclose(key, label, rel_tol=1e-9)
    return key == label or str(key) == str(label)


class _Parser:
    """Python's parser finds the structure; only what is listed here gets into the tree."""

    def __init__(self, text: str) -> None:
        self.shown = repr(text.strip())
        self.quoted: dict[str, str] = {}
        self.prefix = "quoted_"
        while self.prefix in text:
            self.prefix += "_"
        source = _QUOTED.sub(self._stand_in, re.sub(r"\s", " ", text).translate(_TYPESET))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                syntax = ast.parse(source.strip(), mode="eval").body
        except SyntaxError as error:
            advice = ""
            if re.search(r"^[^(]*[^<>=!]=[^=]", source):
                advice = " Write == to compare."
            elif re.search(r"\b(lambda|in|is|del|as|if)\b", source):
                advice = " Put a name that Python reserves in backticks: `lambda`."
            raise InputError(f"Cannot read {self.shown}: {error.msg}.{advice}") from None
        except (ValueError, RecursionError, MemoryError):
            raise InputError(f"Cannot read {self.shown} as an expression.") from None
        self.tree = self._node(syntax, 0)

    def _stand_in(self, match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        identifier = f"{self.prefix}{len(self.quoted)}"
        self.quoted[identifier] = match[2]
        return f" {identifier} "

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"In {self.shown}: {reason}")

    def _node(self, syntax: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            self._refuse(f"it is nested more than {MAX_DEPTH} levels deep.")
        depth += 1
        match syntax:
            case ast.Constant() | ast.Name("true" | "false" | "inf"):
                return Constant(self._label(syntax))
            case ast.Name(name):
                return Name(self.quoted.get(name, name))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._number(operand, depth)
            case ast.UnaryOp(ast.USub(), operand):
                return Unary("-", self._number(operand, depth))
            case ast.UnaryOp(ast.Not(), operand):
                return Unary("not", self._condition(operand, depth, "not"))
            case ast.BinOp(left, op, right) if type(op) in ARITHMETIC:
                sides = self._number(left, depth), self._number(right, depth)
                return Binary(ARITHMETIC[type(op)], *sides)
            case ast.BoolOp(logic, values):
                word = LOGIC[type(logic)]
                parts = [self._condition(value, depth + len(values), word) for value in values]
                return _joined(word, parts)
            case ast.Compare():
                return self._comparison(syntax, depth + len(syntax.ops))
            case ast.Call(ast.Name("abs"), [operand], []):
                return Unary("abs", self._number(operand, depth))
            case ast.Call(ast.Attribute(operand, method)):
                below = depth + len(syntax.keywords)
                return self._method(self._node(operand, below), method, syntax)
        self._refuse(_why_not(syntax))

    def _number(self, syntax: ast.expr, depth: int) -> Node:
        node = self._node(syntax, depth)
        if isinstance(node, Constant) and isinstance(node.value, str):
            self._refuse(f"the text {node.value!r} cannot be used as a number.")
        return node

    def _condition(self, syntax: ast.expr, depth: int, word: str) -> Node:
        node = self._node(syntax, depth)
        if not is_condition(node):
            self._refuse(f"`{word}` needs true or false, and {ast.unparse(syntax)} is neither.")
        return node

    def _comparison(self, syntax: ast.Compare, depth: int) -> Node:
        parts: list[Node] = []
        sides = [syntax.left, *syntax.comparators]
        for op, left, right in zip(syntax.ops, sides, sides[1:], strict=False):
            if type(op) not in COMPARISONS:
                self._refuse(f"the comparisons are {' '.join(COMPARISONS.values())}.")
            read = self._node if isinstance(op, ast.Eq | ast.NotEq) else self._number
            parts.append(Binary(COMPARISONS[type(op)], read(left, depth), read(right, depth)))
        return _joined("and", parts)

    def _method(self, operand: Node, method: str, call: ast.Call) -> Node:
        if method not in ("sel", "isel", "diff", *REDUCTIONS):
            hint = did_you_mean(method, ["sel", "isel", "diff", *REDUCTIONS])
            self._refuse(f"there is no method {method!r}.{hint}")
        if not names(operand):
            self._refuse(f".{method} applies to an output or a parameter, not to a constant.")
        if method in ("sel", "isel"):
            return self._selection(operand, method, call)
        dims = self._dims(method, call)
        if method == "diff":
            if len(dims) != 1:
                self._refuse('.diff takes one dimension, as in .diff("week").')
            return Diff(operand, dims[0])
        if method in ("all", "any") and not is_condition(operand):
            self._refuse(f'.{method} needs true or false, as in (y > 0).{method}("week").')
        return Reduce(operand, method, dims)

    def _selection(self, operand: Node, method: str, call: ast.Call) -> Node:
        dims = [self.quoted.get(k.arg, k.arg) for k in call.keywords if k.arg]
        if call.args or not dims or len(set(dims)) != len(call.keywords):
            self._refuse(f".{method} takes each dimension once, as in .{method}(week=4).")
        for dim, keyword in zip(dims, call.keywords, strict=True):
            key = self._key(keyword.value)
            if method == "isel" and not all(type(item) is int for item in key_labels(key)):
                self._refuse(".isel takes whole numbers. Use .sel for labels.")
            operand = Select(operand, dim, key, method == "isel")
        return operand

    def _dims(self, method: str, call: ast.Call) -> tuple[str, ...]:
        given = [*call.args, *(k.value for k in call.keywords)]
        if len(given) == 1 and isinstance(given[0], ast.List | ast.Tuple):
            given = given[0].elts
        dims = [d.value for d in given if isinstance(d, ast.Constant) and isinstance(d.value, str)]
        if len(set(dims)) != len(given) or any(k.arg != "dim" for k in call.keywords):
            self._refuse(f'.{method} takes dimensions in quotes, as in .{method}("week").')
        return tuple(dims)

    def _key(self, syntax: ast.expr) -> Label | slice | tuple[Label, ...]:
        match syntax:
            case ast.Call(ast.Name("slice"), [_] | [_, _] as ends, []):
                is_open = [isinstance(e, ast.Constant) and e.value is None for e in ends]
                pairs = zip(ends, is_open, strict=True)
                return slice(*(None if absent else self._label(end) for end, absent in pairs))
            case ast.List([_, *_] as items) | ast.Tuple([_, *_] as items):
                return tuple(self._label(item) for item in items)
        return self._label(syntax)

    def _label(self, syntax: ast.expr) -> Label:
        match syntax:
            case ast.Constant(int() as whole) if abs(whole) >= 2**63:
                self._refuse("a whole number is too large. Write it as 1e20, say.")
            case ast.Constant(bool() | int() | float() | str() as value):
                return value
            case ast.Name("true" | "false" as word):
                return word == "true"
            case ast.Name("inf"):
                return math.inf
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float()) | ast.Name("inf")):
                return -self._label(syntax.operand)  # type: ignore[operator]
            case ast.Name(word):
                self._refuse(f'put the label in quotes: "{self.quoted.get(word, word)}".')
        self._refuse("expected a number, a label in quotes, a list of them or slice(a, b).")


def key_labels(key: Label | slice | tuple[Label, ...]) -> tuple[Label, ...]:
    """The labels that a selection mentions; for a slice, its ends."""
    if isinstance(key, slice):
        return tuple(end for end in (key.start, key.stop) if end is not None)
    return key if isinstance(key, tuple) else (key,)


def _joined(op: str, parts: list[Node]) -> Node:
    tree = parts[0]
    for part in parts[1:]:
        tree = Binary(op, tree, part)
    return tree


def _why_not(syntax: ast.expr) -> str:
    match syntax:
        case ast.BinOp(_, op) | ast.UnaryOp(op):
            advice = _OPERATOR_ADVICE.get(type(op), "use + - * / or **")
            return f"an operator is not allowed; {advice}."
        case ast.Call(ast.Name(name)) if name in REDUCTIONS:
            return f'{name} is a method here: write y.{name}("week").'
        case ast.Call():
            return "the only function is abs(x)."
        case ast.Attribute(_, name):
            return f".{name} is not allowed. Methods need brackets: .max(), .sel(week=4)."
        case ast.Subscript():
            return "square brackets are not allowed. Write y.sel(week=4) or y.isel(week=-1)."
        case ast.Tuple():
            return "there is a stray comma. Write decimals with a point."
    return "only names, numbers, arithmetic, comparisons, selections and reductions are allowed."
