"""The tokens and expressions of Dynare's own language."""

from __future__ import annotations

import bisect
import itertools
import re
from collections.abc import Container
from functools import reduce

import numpy as np

from sweep.dynare import limits
from sweep.dynare.macros import Expansion
from sweep.dynare.matlab import syntax as s
from sweep.dynare.modfile import Dated
from sweep.dynare.source import Place, Unreadable, excerpt

BLANK = re.compile(r"(?:\s+|(?://|%)[^\n]*|/\*.*?(?:\*/|\Z))*+", re.DOTALL | re.ASCII)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[edED][-+]?\d+)?"
_TOKEN = re.compile(rf"[A-Za-z_]\w*|{_NUMBER}|'[^']*'|\"[^\"\n]*\"|\$[^$]*\$|[=!<>]=|.|", re.ASCII)
_LEVELS = (("==", "!="), ("<", ">", "<=", ">="), ("+", "-"), ("*", "/"))
_UNARY = (
    "exp log ln log10 sqrt cbrt sign abs sin cos tan asin acos atan "
    "sinh cosh tanh asinh acosh atanh erf erfc"
)
FUNCTIONS: dict[str, tuple[int, ...]] = dict.fromkeys(_UNARY.split(), (1,))
FUNCTIONS |= {"max": (2,), "min": (2,), "normcdf": (1, 3), "normpdf": (1, 3)}
"""Dynare's functions, with the numbers of arguments that each takes."""
_GROUP = 32


class Stream:
    """The expanded text, read one token at a time. `token` is the next one, or empty at the end."""

    def __init__(self, expansion: Expansion) -> None:
        self.text = "\n".join(expansion.lines)
        self._places = expansion.places
        self._starts = [0, *itertools.accumulate(len(line) + 1 for line in expansion.lines)]
        self.seek(0)

    def seek(self, at: int) -> None:
        blank = BLANK.match(self.text, at)
        assert blank
        found = _TOKEN.match(self.text, blank.end())
        assert found
        self.token: str = found[0]
        self.start, self.end = found.span()

    def place_of(self, at: int) -> Place:
        return self._places[min(bisect.bisect(self._starts, at), len(self._places)) - 1]

    @property
    def place(self) -> Place:
        return self.place_of(self.start)

    @property
    def at_name(self) -> bool:
        return self.token.isidentifier() and self.token.isascii()

    def next(self) -> str:
        token = self.token
        if not token:
            raise Unreadable("The file ends in the middle of a statement. Is a `;` missing?")
        self.seek(self.end)
        return token

    def take(self, token: str) -> bool:
        if self.token != token and self.token.lower() != token:
            return False
        self.seek(self.end)
        return True

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise self.unexpected(f"`{token}`")

    def unexpected(self, wanted: str) -> Unreadable:
        found = f"`{excerpt(self.token, 30)}`" if self.token else "the end of the file"
        return Unreadable(f"Expected {wanted}, and found {found}.")

    def name(self) -> str:
        if not self.at_name:
            raise self.unexpected("a name")
        return self.next()

    def integer(self) -> int:
        sign = self.next() if self.token in ("-", "+") else ""
        if not (self.token.isdigit() and self.token.isascii() and len(self.token) < 10):
            raise self.unexpected("a whole number")
        return int(sign + self.next())

    def string(self) -> str:
        if len(self.token) < 2 or self.token[0] not in "'\"":
            raise self.unexpected("text in quotes")
        return self.next()[1:-1]

    def options(self) -> dict[str, list[str]]:
        """The options in brackets, if any: each name with the tokens of its value."""
        found: dict[str, list[str]] = {}
        if self.take("("):
            while not self.take(")"):
                value = found[self.next().lower()] = []
                depth = 0
                self.take("=")
                while depth or self.token not in (",", ")"):
                    if self.token == ";" and not depth:
                        raise self.unexpected("`)`")
                    depth += (self.token in ("(", "[")) - (self.token in (")", "]"))
                    value.append(self.next())
                self.take(",")
        return found


def as_number(token: str) -> float | None:
    if re.fullmatch(rf"[-+]?(?:{_NUMBER}|inf|nan)", token.lower(), re.ASCII):
        return float(token.lower().replace("d", "e"))
    return None


class Expressions:
    """Expressions outside the model block. A name that is not `declared` is MATLAB's."""

    def __init__(self, stream: Stream, declared: Container[str]) -> None:
        self.stream, self.declared = stream, declared

    def read(self, level: int = 0) -> s.Node:
        if level == len(_LEVELS):
            return self._signed()
        stream, found = self.stream, self.read(level + 1)
        if stream.token not in _LEVELS[level]:
            return found
        terms = [("+", found)]
        while stream.token in _LEVELS[level]:
            terms.append((stream.next().replace("!", "~"), self.read(level + 1)))
        # A sum of a thousand terms from a macro loop must not become a tree of that depth.
        while len(terms) > _GROUP and "+" in _LEVELS[level]:
            terms = [("+", _chain(terms[k : k + _GROUP])) for k in range(0, len(terms), _GROUP)]
        return _chain(terms)

    def _signed(self) -> s.Node:
        stream = self.stream
        if stream.token in ("-", "+"):
            return s.Operation("-", (self._signed(),)) if stream.next() == "-" else self._signed()
        base = self.primary()
        if not stream.take("^"):
            return base
        exponent = self._signed() if stream.token in ("-", "+") else self.primary()
        if stream.token == "^":
            raise Unreadable("Dynare does not read a^b^c. Write (a^b)^c or a^(b^c).")
        return s.Operation("^", (base, exponent))

    def primary(self) -> s.Node:
        stream = self.stream
        if stream.take("("):
            found = self.read()
            stream.expect(")")
            return found
        token = stream.token
        if token not in self.declared and (value := as_number(token)) is not None:
            stream.next()
            return s.Constant(np.float64(value))
        if not stream.at_name:
            raise stream.unexpected("a number, a name or `(`")
        place, name = stream.place, stream.next()
        if stream.token == "(" and name.lower() in FUNCTIONS and name not in self.declared:
            arguments, counts = self.arguments(), FUNCTIONS[name.lower()]
            if len(arguments) not in counts:
                raise Unreadable(f"{name} takes {' or '.join(map(str, counts))} argument(s).")
            return s.Foreign("log" if name.lower() == "ln" else name.lower(), arguments)
        return self.named(name, place)

    def arguments(self) -> tuple[s.Node, ...]:
        stream = self.stream
        found: list[s.Node] = []
        stream.expect("(")
        while not stream.take(")"):
            if found and not stream.take(","):
                raise stream.unexpected("`)`")
            quoted = stream.token.startswith("'")
            found.append(s.Constant(stream.string()) if quoted else self.read())
        return tuple(found)

    def named(self, name: str, place: Place) -> s.Node:
        if name in self.declared:
            if self.stream.token == "(":
                raise Unreadable(f"{name} cannot have a lead or lag here. Is a `*` missing?")
            return s.Foreign(name)
        found: s.Node = s.Name(name)
        while self.stream.token in ("(", "."):
            if self.stream.take("."):
                found = s.Field(found, s.Constant(self.stream.name()))
            else:
                found = s.Index(found, self.arguments())
        return found


class ModelExpressions(Expressions):
    """Expressions in the model block. `marked` collects declarations such as `alpha|p`."""

    def __init__(self, stream: Stream, declared: Container[str]) -> None:
        super().__init__(stream, declared)
        self.marked: list[tuple[str, str, Place]] = []

    def named(self, name: str, place: Place) -> s.Node:
        stream, word = self.stream, name.lower()
        if stream.take("|"):
            self.marked.append((name, stream.name(), place))
        if stream.token != "(":
            return Dated(name, 0, place)
        if name not in self.declared and word in ("steady_state", "diff", "expectation"):
            when = [s.Constant(self._shift(name))] if word == "expectation" else []
            stream.expect("(")
            inner = self.read()
            stream.expect(")")
            return s.Foreign(word, (inner, *when))
        return Dated(name, self._shift(name), place)

    def _shift(self, name: str) -> int:
        try:
            self.stream.expect("(")
            shift = self.stream.integer()
            self.stream.expect(")")
        except Unreadable:
            if name in self.declared:
                raise Unreadable(
                    f"{name}(...) needs a whole number of periods, as in {name}(-1). "
                    "Is a `*` missing?"
                ) from None
            raise Unreadable(
                f"{name} is not declared, nor a function of Dynare's. "
                "External functions in the model block are not supported."
            ) from None
        if abs(shift) > limits.SHIFT:
            raise Unreadable(f"A lead or lag may be at most {limits.SHIFT:,} periods.")
        return shift


def _chain(terms: list[tuple[str, s.Node]]) -> s.Node:
    sign, first = terms[0]
    first = s.Operation("-", (first,)) if sign == "-" else first
    return reduce(lambda left, term: s.Operation(term[0], (left, term[1])), terms[1:], first)
