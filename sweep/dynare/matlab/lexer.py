"""From MATLAB text to tokens."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from sweep.dynare.matlab.values import String
from sweep.dynare.source import Place

_OCTAVE_ENDS = ("endif", "endfor", "endwhile", "endswitch", "endfunction", "end_try_catch")
KEYWORDS = frozenset(
    [
        *("if", "elseif", "else", "for", "parfor", "while", "switch", "case", "otherwise"),
        *("try", "catch", "function", "break", "continue", "return", "end", *_OCTAVE_ENDS),
    ]
)
_TOKEN = re.compile(
    r"(?P<space>[ \t\f\v]+)|(?P<more>\.\.\..*)|(?P<comment>[%#].*)"
    r"|(?P<date>\d{1,4}(?:[QqMmHhSs]\d{1,2}|[YyAa])\b)"
    r"|(?P<number>(?:\d+(?:\.(?![*/\\^']|\.\.)\d*)?|\.\d+)(?:[edED][-+]?\d+)?)(?!\w)"
    r"|(?P<name>[A-Za-z_]\w*)|(?P<sign>\.[*/\\^']|[=~!<>+*/-]=|&&|\|\||.)",
    re.ASCII,
)
_STRINGS = {"'": re.compile(r"'((?:[^']|'')*+)'"), '"': re.compile(r'"((?:[^"]|"")*+)"')}
# `load data.mat`: a word, a space, and then nothing that would make it an expression.
_COMMAND = re.compile(
    r"""[ \t]++(?![=(;,%#]|$|\.\.\.|[-+*/\\^<>&|~!=.:]+[ \t=])((?:'[^']*'|"[^"]*"|[^;,%])++)"""
)
_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|(\S+)""")
_STARTS = ("\n", ";", ",", "else", "try")
_CLOSED = (")", "]", "}", "'", ".'")


class Token(NamedTuple):
    kind: str
    """`number`, `name`, `string`, `words`, `foreign`, a newline, or the sign or keyword itself."""
    value: Any
    place: Place
    spaced: bool = False
    """Whether space comes before it, which separates the elements of a matrix."""


class Line(NamedTuple):
    place: Place
    text: str


def lines_of(text: str, file: str) -> Iterator[Line]:
    return (Line(Place(file, number), line) for number, line in enumerate(text.split("\n"), 1))


def tokens(items: Iterable[Any]) -> list[Token]:
    """The tokens of each `Line`. Any other item is a statement of Dynare, and one token."""
    found: list[Token] = []
    brackets: list[str] = []
    commented = 0
    for item in items:
        if not isinstance(item, Line):
            brackets.clear()
            found += [Token("foreign", item, item.place), Token("\n", "", item.place)]
        elif (mark := item.text.strip()) == "%{" or commented:
            commented += (mark == "%{") - (mark == "%}")
        elif not _read_line(item, found, brackets):
            while brackets and brackets[-1] == "(":
                brackets.pop()
            found.append(Token("\n", "", item.place))
    return found


def _read_line(line: Line, found: list[Token], brackets: list[str]) -> bool:
    """Append the line's tokens, and say whether it continues on the next."""
    place, text = line
    at, spaced = 0, True
    while match := _TOKEN.match(text, at):
        kind, word, at = match.lastgroup or "", match[0], match.end()
        if kind == "space":
            spaced = True
            continue
        if kind in ("more", "comment"):
            return kind == "more"
        last = found[-1].kind if found else "\n"
        value: Any = word
        if kind == "number":
            value = float(word.lower().replace("d", "e"))
        elif kind == "date":  # Dynare turns it into a call
            kind, value = "name", "dates"
        elif kind == "name":
            if word in KEYWORDS and last != "." and not brackets:
                kind = "end" if word in _OCTAVE_ENDS else word
            elif not brackets and last in _STARTS and (command := _COMMAND.match(text, at)):
                found.append(Token(kind, word, place))
                kind, at = "words", command.end()
                value = ["".join(parts) for parts in _WORD.findall(command[1])]
        else:
            kind = {"!=": "~=", "!": "~"}.get(word, word)
            apart = spaced and bool(brackets) and brackets[-1] != "("
            follows_value = last in ("name", "number", "string", *_CLOSED) and not apart
            if word == '"' or (word == "'" and not follows_value):
                if string := _STRINGS[word].match(text, match.start()):
                    kind, value, at = "string", string[1].replace(word * 2, word), string.end()
                    value = String(value) if word == '"' else value
                else:
                    kind, at = "unclosed", len(text)
            elif word in "([{":
                brackets.append(word)
            elif word in ")]}" and brackets:
                brackets.pop()
        found.append(Token(kind, value, place, spaced))
        spaced = False
    return False
