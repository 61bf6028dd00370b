"""The expressions of Dynare's macro language.

Values are bool, float, str, tuple and list (an array). A parsed expression is a function of
its `Scope`.
"""

from __future__ import annotations

import itertools
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sweep.dynare import limits
from sweep.dynare.source import Unreadable, excerpt
from sweep.names import did_you_mean

_TOKEN = re.compile(
    r"""\s*(?:(?://|%).*|/\*.*?\*/|("[^"]*"|(?:\d+\.?\d*|\.\d+)(?:[edED][-+]?\d+)?|\w+"""
    r"|[=!<>]=|&&|\|\||\S))",
    re.ASCII,
)
_LEVELS = (("||",), ("&&",), ("==", "!="), ("<", ">", "<=", ">="), ("in",), (":",))
_POWER_OF = {
    sign: level
    for level, signs in enumerate([*_LEVELS, ("|",), ("&",), ("+", "-"), ("*", "/"), (), ("^",)], 1)
    for sign in signs
}
_UNARY = _POWER_OF["^"] - 1
_ORDERS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_TYPES = {"boolean": bool, "real": float, "string": str, "tuple": tuple, "array": list}
_REAL_FUNCTIONS: dict[str, Callable[..., float]] = {
    name: getattr(math, name)
    for names in ("exp log log10 sin cos tan asin acos atan sqrt", "cbrt floor ceil trunc erf")
    for name in [*names.split(), "erfc", "gamma", "lgamma"]
} | {
    "ln": math.log,
    "abs": abs,
    "max": max,
    "min": min,
    "mod": math.fmod,
    "sign": lambda x: (x > 0) - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normcdf": lambda x, m=0, s=1: math.erfc((m - x) / s / math.sqrt(2)) / 2,
    "normpdf": lambda x, m=0, s=1: math.exp(-(((x - m) / s) ** 2) / 2) / s / math.sqrt(math.tau),
}


class Scope:
    """The macro variables and functions, and the work that is still allowed."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.outermost = self.values
        """All that a function's body sees, besides its arguments."""
        self.functions: dict[str, tuple[list[str], Expression]] = {}
        self._left = float(limits.MACRO_STEPS)

    def spend(self, steps: float = 1) -> None:
        self._left -= steps
        if not self._left >= 0:
            raise Unreadable(f"The macro processor needs more than {limits.MACRO_STEPS:,} steps.")

    def value(self, name: str) -> Any:
        if name not in self.values:
            hint = did_you_mean(name, self.values)
            raise Unreadable(f"The macro variable {name} is not defined.{hint}")
        return self.values[name]

    def each(self, names: list[str], values: Any, when: Expression | None) -> Iterator[Any]:
        """Bind `names` to each element of an array in turn."""
        if not isinstance(values, list):
            raise Unreadable(f"A loop needs an array, not {excerpt(self.show(values))}.")
        for value in values:
            self.spend()
            parts = value if len(names) > 1 else (value,)
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise Unreadable(f"The loop needs tuples of {len(names)} values.")
            self.values.update(zip(names, parts, strict=True))
            if when is None or truth(when(self)):
                yield value

    def show(self, value: Any) -> str:
        self.spend(1 + len(value) / 20 if isinstance(value, str) else 1)
        if isinstance(value, list | tuple):
            inner = ", ".join(map(self.show, value))
            return f"[{inner}]" if isinstance(value, list) else f"({inner})"
        if isinstance(value, bool):
            return str(value).lower()
        return value if isinstance(value, str) else f"{value:.15g}"

    def same(self, a: Any, b: Any) -> bool:
        self.spend(0.2)
        if type(a) is not type(b):
            return False
        if isinstance(a, list | tuple):
            return len(a) == len(b) and all(map(self.same, a, b))
        return bool(a == b)

    def holds(self, values: Iterable[Any], value: Any) -> bool:
        return any(self.same(value, other) for other in values)


Expression = Callable[[Scope], Any]


def truth(value: Any) -> bool:
    if not isinstance(value, bool | float):
        raise Unreadable("A condition must be a boolean or a number.")
    return bool(value)


class Reader:
    """Parses the text of one directive or interpolation."""

    def __init__(self, text: str) -> None:
        self._tokens = [token for token in _TOKEN.findall(text.rstrip()) if token]
        self._at = 0

    def peek(self, ahead: int = 0) -> str:
        at = self._at + ahead
        return self._tokens[at] if at < len(self._tokens) else ""

    def take(self, token: str) -> bool:
        found = self.peek().lower() == token
        self._at += found
        return found

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise self._unexpected(repr(token))

    def finish(self) -> None:
        self.take(";")
        if self.peek():
            raise self._unexpected("the end of the line")

    def _unexpected(self, wanted: str) -> Unreadable:
        found = repr(excerpt(self.peek())) if self.peek() else "nothing"
        return Unreadable(f"The macro processor expected {wanted} and found {found}.")

    def name(self) -> str:
        if not self.peek().isidentifier():
            raise self._unexpected("a name")
        self._at += 1
        return self._tokens[self._at - 1]

    def names(self) -> list[str]:
        """A name, or several in brackets."""
        return self._listed(")", self.name) if self.take("(") else [self.name()]

    def loop(self) -> tuple[list[str], Expression, Expression | None]:
        names = self.names()
        self.expect("in")
        return names, self.expression(), self.expression() if self.take("when") else None

    def _listed(self, close: str, item: Callable[[], Any]) -> list[Any]:
        items: list[Any] = []
        while not self.take(close):
            if items:
                self.expect(",")
                if self.take(close):
                    break
            items.append(item())
        return items

    def expression(self, above: int = 0) -> Expression:
        left = self._operand()
        while (level := _POWER_OF.get(sign := self.peek().lower(), 0)) > above:
            self._at += 1
            parts = [left, self.expression(level)]
            if sign == ":" and self.take(":"):
                parts.append(self.expression(level))
            left = _operation(sign, parts)
        return left

    def _operand(self) -> Expression:
        if self.take("!"):
            denied = self.expression(_UNARY)
            return lambda scope: not truth(denied(scope))
        if (sign := self.peek()) in ("+", "-"):
            self._at += 1
            return _operation(sign, [lambda scope: 0.0, self.expression(_UNARY)])
        if sign == "(" and self.peek(2) == ")" and self.peek(1) in ("bool", *_TYPES):
            kind = _TYPES.get(self.peek(1), bool)
            self._at += 3
            inner = self._operand()
            return lambda scope: _cast(scope, kind, inner(scope))
        found = self._atom()
        while self.take("["):
            found = _operation("[", [found, _array(self._listed("]", self.expression))])
        return found

    def _atom(self) -> Expression:
        token = self.peek()
        if self.take("("):
            items = self._listed(")", self.expression)
            if len(items) == 1 and self.peek(-2) != ",":
                return items[0]
            return lambda scope: tuple(item(scope) for item in items)
        if self.take("["):
            return self._bracketed()
        value: Any
        if len(token) > 1 and token[0] == '"':
            value = token[1:-1]
        elif re.fullmatch(r"(\d+\.?\d*|\.\d+)([edED][-+]?\d+)?", token, re.ASCII):
            value = float(token.lower().replace("d", "e"))
        elif token.lower() in ("true", "false"):
            value = token.lower() == "true"
        elif token.isidentifier():
            return self._named(self.name())
        else:
            raise self._unexpected("a value")
        self._at += 1
        return lambda scope: value

    def _named(self, name: str) -> Expression:
        if not self.take("("):
            return lambda scope: scope.value(name)
        if name.lower() == "defined":
            asked = self.name()
            self.expect(")")
            return lambda scope: asked in scope.values or asked in scope.functions
        arguments = _array(self._listed(")", self.expression))
        return lambda scope: _call(scope, name, arguments(scope))

    def _bracketed(self) -> Expression:
        if self.take("]"):
            return _array([])
        start = self._at
        first = self.expression()
        if self.take("for"):
            mapping = True
        elif self.peek().lower() == "when":
            self._at, mapping = start, False
        else:
            if self.peek() != "]":
                self.expect(",")
            return _array([first, *self._listed("]", self.expression)])
        names, values, when = self.loop()
        self.expect("]")
        return lambda scope: [
            first(scope) if mapping else value for value in scope.each(names, values(scope), when)
        ]


def _array(items: list[Expression]) -> Expression:
    return lambda scope: [item(scope) for item in items]


def _operation(sign: str, parts: list[Expression]) -> Expression:
    def evaluate(scope: Scope) -> Any:
        scope.spend()
        if sign in ("&&", "||"):
            return (all if sign == "&&" else any)(truth(part(scope)) for part in parts)
        values = [part(scope) for part in parts]
        try:
            found = _range(scope, *values) if sign == ":" else _combine(scope, sign, *values)
        except (ArithmeticError, ValueError):
            found = None
        if found is None:
            shown = " and ".join(excerpt(scope.show(value), 25) for value in values)
            raise Unreadable(f"The macro operator {sign} cannot be applied to {shown}.")
        return found

    return evaluate


def _range(scope: Scope, *ends: Any) -> list[float] | None:
    if not all(isinstance(end, float) for end in ends):
        return None
    value, last, step = ends[0], ends[-1], ends[1] if len(ends) == 3 else 1.0
    found = []
    while (step > 0 and value <= last) or (step < 0 and value >= last):
        scope.spend()
        found.append(value)
        value += step
    return found


def _combine(scope: Scope, sign: str, a: Any, b: Any) -> Any:
    """The result, or None where the types do not suit the operator."""
    if sign in ("==", "!="):
        return scope.same(a, b) == (sign == "==")
    if sign == "in":
        return scope.holds(b, a) if isinstance(b, list | tuple) else None
    if sign == "[":
        return _subscript(scope, a, b)
    if sign == "^" and isinstance(a, list) and isinstance(b, float) and b.is_integer() and b > 0:
        product = a
        for _ in range(int(b) - 1):
            scope.spend()
            product = _combine(scope, "*", product, a)
        return product
    if type(a) is not type(b):
        return None
    if sign in _ORDERS:
        return _ORDERS[sign](a, b) if isinstance(a, float | str) else None
    if isinstance(a, float):
        return math.pow(a, b) if sign == "^" else _ARITHMETIC.get(sign, lambda a, b: None)(a, b)
    if sign == "+" and isinstance(a, str | list):
        scope.spend((len(a) + len(b)) / 20)
        return a + b
    if not isinstance(a, list):
        return None
    if sign == "*":
        product = []
        for pair in itertools.product(a, b):
            product.append(sum((x if isinstance(x, tuple) else (x,) for x in pair), ()))
            scope.spend(len(product[-1]))
        return product
    if sign == "|":
        union = list(a)
        for value in b:
            union += [] if scope.holds(union, value) else [value]
        return union
    if sign == "&":
        return [value for value in b if scope.holds(a, value)]
    return [value for value in a if not scope.holds(b, value)] if sign == "-" else None


def _subscript(scope: Scope, whole: Any, given: list[Any]) -> Any:
    if not isinstance(whole, str | list | tuple):
        return None
    places = [at for item in given for at in (item if isinstance(item, list) else [item])]
    scope.spend(len(places))
    for at in places:
        if not (isinstance(at, float) and at.is_integer() and 1 <= at <= len(whole)):
            raise Unreadable(f"The index {excerpt(scope.show(at))} is not in 1 to {len(whole)}.")
    chosen = [whole[int(at) - 1] for at in places]
    if isinstance(whole, str):
        return "".join(chosen)
    return chosen[0] if len(chosen) == 1 else chosen


def _cast(scope: Scope, kind: type, value: Any) -> Any:
    if kind is str:
        return scope.show(value)
    several = isinstance(value, list | tuple)
    if kind in (list, tuple):
        scope.spend(len(value) / 20 if several else 1)
        return kind(value if several else [value])
    if several and len(value) == 1:
        return _cast(scope, kind, value[0])
    if kind is bool and isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    try:
        return kind(float(value))
    except (TypeError, ValueError):
        raise Unreadable(f"{excerpt(scope.show(value))} cannot be cast to a number.") from None


def _call(scope: Scope, name: str, arguments: list[Any]) -> Any:
    scope.spend()
    if name in scope.functions:
        names, body = scope.functions[name]
        if len(names) != len(arguments):
            raise Unreadable(f"The macro function {name} takes {len(names)} arguments.")
        outer = scope.values
        scope.spend(len(outer) / 50)
        scope.values = scope.outermost | dict(zip(names, arguments, strict=True))
        try:
            return body(scope)
        finally:
            scope.values = outer
    name = name.lower()
    try:
        if name in _REAL_FUNCTIONS and all(isinstance(value, float) for value in arguments):
            return float(_REAL_FUNCTIONS[name](*arguments))
        (only,) = arguments
        if name.startswith("is") and name[2:] in _TYPES:
            return type(only) is _TYPES[name[2:]]
        if name in ("length", "empty", "isempty"):
            return float(len(only)) if name == "length" else not len(only)
        if name == "sum":
            scope.spend(len(only) / 20)
            return float(sum(only))
    except (ArithmeticError, TypeError, ValueError):
        pass
    shown = excerpt(scope.show(tuple(arguments)))
    raise Unreadable(f"The macro processor cannot evaluate {name}{shown}.")
