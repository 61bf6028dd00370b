"""From MATLAB tokens to statements. What cannot be read becomes a `Refused` statement."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from sweep.dynare.matlab import syntax as s
from sweep.dynare.matlab.lexer import Token, tokens
from sweep.dynare.source import Place, Unreadable, excerpt

_LEVELS = [("||",), ("&&",), ("|",), ("&",), ("<", "<=", ">", ">=", "==", "~="), (":",)]
_LEVELS += [("+", "-"), ("*", "/", "\\", ".*", "./", ".\\")]
_POWER_OF = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs}
_UNARY = len(_LEVELS)
_SEPARATORS = ("\n", ";", ",")
_CLOSERS = ("end", "else", "elseif", "case", "otherwise", "catch", "")
_TRUE = s.Constant(np.True_)
COLON = s.Constant(":")


def parse(items: Iterable[Any]) -> list[s.Node]:
    """The statements of a script or a function file."""
    found = tokens(items)
    parser = _Parser(found, nesting=True)
    statements = parser.script()
    # In one file either every function has its `end`, or none has.
    return _Parser(found, nesting=False).script() if parser.open_function else statements


class _Parser:
    def __init__(self, found: list[Token], nesting: bool) -> None:
        self._tokens = [*found, *[Token("", "", found[-1].place if found else Place("", 0))] * 3]
        self._at = 0
        self._nesting = nesting
        self.open_function = False

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *kinds: str) -> Token | None:
        token = self._tokens[self._at]
        if token.kind not in kinds:
            return None
        self._at += 1
        return token

    def _expect(self, kind: str) -> Token:
        if token := self._take(kind):
            return token
        raise self._unexpected()

    def _unexpected(self) -> Unreadable:
        kind, value = self._next[:2]
        found = {
            "\n": "it ends too early",
            "": "it ends too early",
            "unclosed": "a quotation mark is not closed",
            "foreign": "a line inside it begins with a name that Dynare knows, so Dynare reads it",
        }.get(kind) or f"{excerpt(str(value))!r} is unexpected"
        return Unreadable(f"This cannot be read as Dynare or as MATLAB: {found}.")

    def script(self) -> list[s.Node]:
        statements = self._block(())
        while self._next.kind:
            token = self._expect(self._next.kind)
            statements.append(s.Refused(token.place, f"This `{token.value}` belongs to no block."))
            statements += self._block(())
        return statements

    def _block(self, also: tuple[str, ...] = ()) -> list[s.Node]:
        statements: list[s.Node] = []
        while True:
            while self._take(*_SEPARATORS):
                pass
            if self._next.kind in _CLOSERS or self._next.kind in also:
                return statements
            start, place = self._at, self._next.place
            try:
                statements.append(self._statement(place))
            except (Unreadable, RecursionError) as cause:
                text = str(cause) if isinstance(cause, Unreadable) else "This is nested too deeply."
                statements.append(s.Refused(place, text))
                self._at = max(self._at, start + 1)
                self._skip_statement()

    def _skip_statement(self) -> None:
        while self._next.kind not in ("\n", "foreign", "if", "for", "while", "try", *_CLOSERS):
            self._at += 1

    def _head(self) -> s.Node:
        """The expression after a keyword. If it is unreadable, the block still has its `end`."""
        place = self._next.place
        try:
            return self._expression()
        except Unreadable as cause:
            self._skip_statement()
            return s.Refused(place, str(cause))

    def _close(self, word: str) -> None:
        if not self._take("end"):
            raise Unreadable(f"This `{word}` has no `end`.")

    def _statement(self, place: Place) -> s.Node:
        if token := self._take("foreign"):
            return token.value
        if token := self._take("break", "continue", "return"):
            return s.Jump(place, token.kind)
        if self._take("function"):
            return self._function(place)
        token = self._take("if", "for", "parfor", "while", "switch", "try")
        if token is None:
            return self._simple(place)
        found = getattr(self, "_" + token.kind.removeprefix("par"))(place)
        self._close(token.kind)
        return found

    def _if(self, place: Place) -> s.Node:
        branches = [(self._head(), self._block())]
        while self._take("elseif"):
            branches.append((self._head(), self._block()))
        if self._take("else"):
            branches.append((_TRUE, self._block()))
        return s.If(place, tuple(branches))

    def _for(self, place: Place) -> s.Node:
        bracket = self._take("(")
        name = self._expect("name").value
        self._expect("=")
        values = self._head()
        if bracket:
            self._take(")")
        return s.For(place, name, values, self._block())

    def _while(self, place: Place) -> s.Node:
        return s.While(place, self._head(), self._block())

    def _switch(self, place: Place) -> s.Node:
        value, cases = self._head(), []
        self._block()
        while token := self._take("case", "otherwise"):
            cases.append((self._head() if token.kind == "case" else None, self._block()))
        return s.Switch(place, value, tuple(cases))

    def _try(self, place: Place) -> s.Node:
        body, name, rescue = self._block(), "", []
        if self._take("catch"):
            if self._next.kind == "name" and self._tokens[self._at + 1].kind in ("\n", ";"):
                name = self._expect("name").value
            rescue = self._block()
        return s.Try(place, body, name, rescue)

    def _names(self, close: str) -> tuple[str, ...]:
        names = []
        while not self._take(close):
            names.append("~" if self._take("~") else self._expect("name").value)
            self._take(",")
        return tuple(names)

    def _function(self, place: Place) -> s.Node:
        results = self._names("]") if self._take("[") else (self._expect("name").value,)
        if self._take("="):
            name = self._expect("name").value
        elif len(results) == 1:
            name, results = results[0], ()
        else:
            raise self._unexpected()
        arguments = self._names(")") if self._take("(") else ()
        body = self._defaults(arguments)
        body += self._block(() if self._nesting else ("function",))
        if not self._take("end"):
            self.open_function = True
        return s.Function(place, name, arguments, results, body)

    def _defaults(self, arguments: tuple[str, ...]) -> list[s.Node]:
        """An `arguments` block, of which only the default values count."""
        found: list[s.Node] = []
        while self._take(*_SEPARATORS):
            pass
        if self._next[:2] != ("name", "arguments") or self._tokens[self._at + 1].kind != "\n":
            return found
        self._at += 1
        while not self._take("end"):
            if self._take(*_SEPARATORS):
                continue
            _, name, place, _ = self._expect("name")
            if name not in arguments or self._next.kind == ".":
                raise Unreadable("Named options in an `arguments` block are not supported.")
            while self._next.kind not in ("\n", "=", ""):
                if (token := self._expect(self._next.kind)).kind == "words" and "=" in token.value:
                    raise Unreadable(f"Give {name} a size before its class, as in (1,1) double.")
            if self._take("="):
                given = s.Constant(np.float64(arguments.index(name)))
                default = s.Assign(place, (s.Name(name),), self._expression())
                lacking = s.Operation("<=", (s.Name("nargin"), given))
                found.append(s.If(place, ((lacking, [default]),)))
        return found

    def _simple(self, place: Place) -> s.Node:
        if self._next.kind == "name" and self._tokens[self._at + 1].kind == "words":
            name, words = self._expect("name").value, self._expect("words").value
            return s.Assign(place, (), s.Index(s.Name(name), tuple(map(s.Constant, words))))
        if self._next.kind == "~" and self._next.value == "!":
            raise Unreadable("A model file may not run a program.")
        value = self._expression()
        targets: tuple[s.Node, ...] = ()
        if self._take("="):
            several = isinstance(value, s.Matrix) and len(value.rows) == 1 and not value.braces
            targets = value.rows[0] if several else (value,)
            if not all(target is None or _is_target(target) for target in targets):
                raise Unreadable("Only a variable or a part of one may stand before `=`.")
            value = self._expression()
        elif _is_target(value) and (token := self._take("+=", "-=", "*=", "/=")):
            targets, value = (value,), s.Operation(token.kind[0], (value, self._expression()))
        if self._next.kind not in _SEPARATORS and self._next.kind not in _CLOSERS:
            raise self._unexpected()
        return s.Assign(place, targets, value)

    def _expression(self, above: int = 0, listed: bool = False) -> s.Node:
        """`listed`: directly inside a matrix, where `a -b` is two elements."""
        if token := self._take("-", "+", "~"):
            left: s.Node = s.Operation(token.kind, (self._expression(_UNARY, listed),))
        else:
            left = self._power(listed)
        while (level := _POWER_OF.get(sign := self._next.kind, 0)) > above:
            after = self._tokens[self._at + 1]
            if listed and sign in "+-" and self._next.spaced and not after.spaced:
                break
            self._at += 1
            operands = [left, self._expression(level, listed)]
            if sign == ":" and self._take(":"):
                operands.append(self._expression(level, listed))
            left = s.Operation(sign, tuple(operands))
        return left

    def _power(self, listed: bool) -> s.Node:
        left = self._postfix(listed)
        while token := self._take("^", ".^", "'", ".'"):
            if "'" in token.kind:
                left = s.Operation("'", (left,))
            else:
                left = s.Operation(token.kind, (left, self._exponent(listed)))
        return left

    def _exponent(self, listed: bool) -> s.Node:
        if token := self._take("-", "+", "~"):
            return s.Operation(token.kind, (self._exponent(listed),))
        return self._postfix(listed)

    def _postfix(self, listed: bool) -> s.Node:
        found = self._atom()
        while not (listed and self._next.spaced):
            if self._take("("):
                found = s.Index(found, self._arguments(")"))
            elif self._take("{"):
                found = s.Index(found, self._arguments("}"), braces=True)
            elif not self._take("."):
                break
            elif self._take("("):
                found = s.Field(found, self._expression())
                self._expect(")")
            else:
                found = s.Field(found, s.Constant(self._expect("name").value))
        return found

    def _arguments(self, close: str) -> tuple[s.Node, ...]:
        arguments: list[s.Node] = []
        while not self._take(close):
            if arguments:
                self._expect(",")
            arguments.append(COLON if self._take(":") else self._expression())
        return tuple(arguments)

    def _atom(self) -> s.Node:
        if token := self._take("number"):
            return s.Constant(np.float64(token.value))
        if token := self._take("string"):
            return s.Constant(token.value)
        if token := self._take("name"):
            return s.End() if token.value == "end" else s.Name(token.value)
        if self._take("("):
            inner = self._expression()
            self._expect(")")
            return inner
        if token := self._take("[", "{"):
            return self._matrix("]" if token.kind == "[" else "}")
        self._expect("@")
        if self._take("("):
            return s.Lambda(self._names(")"), self._expression())
        name = self._expect("name").value
        while self._take("."):
            name += "." + self._expect("name").value
        return s.Handle(name)

    def _matrix(self, close: str) -> s.Node:
        rows: list[list[s.Node]] = [[]]
        while not self._take(close):
            if self._take(";", "\n"):
                rows.append([])
            elif self._next.kind == "~" and self._tokens[self._at + 1].kind in (",", "]"):
                self._at += 1
                rows[-1].append(None)
            elif not self._take(","):
                rows[-1].append(self._expression(listed=True))
        return s.Matrix(tuple(tuple(row) for row in rows if row), braces=close == "}")


def _is_target(node: s.Node) -> bool:
    while isinstance(node, s.Index | s.Field):
        node = node.base
    return isinstance(node, s.Name)
