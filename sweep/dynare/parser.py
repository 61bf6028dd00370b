"""From expanded text to a `ModFile`.

As in Dynare, the first word decides: a keyword or a declared name begins a statement of Dynare's,
and anything else gives the rest of its line to MATLAB.
"""

from __future__ import annotations

import re
from typing import Any

from sweep.dynare import limits
from sweep.dynare import modfile as m
from sweep.dynare.blocks import Blocks
from sweep.dynare.expressions import BLANK, ModelExpressions, Stream
from sweep.dynare.macros import Expansion
from sweep.dynare.matlab import parser as matlab
from sweep.dynare.matlab import syntax as s
from sweep.dynare.matlab.lexer import Line
from sweep.dynare.source import Place, Unreadable, excerpt, refusal

_VALUE_BLOCKS = ("initval", "endval", "histval", "shocks", "mshocks", "homotopy_setup")
_ESTIMATION = tuple(f"estimated_params{end}" for end in ("", "_init", "_bounds", "_remove"))
_LISTING = ("stoch_simul", "varobs", "predetermined_variables", "change_type", "unit_root_vars")
_PLAIN = ("steady", "perfect_foresight_setup", *m.FORESIGHT)
_OPEN_ENDED = ("resid", "model_diagnostics")
"""Dynare 5 leaves these to MATLAB, so they need no semicolon."""
_KEYWORDS = frozenset(
    [
        *(*m.DECLARATIONS, *_VALUE_BLOCKS, *_ESTIMATION, *_LISTING, *_PLAIN, *_OPEN_ENDED),
        *(*m.OTHER_COMPUTING, *m.IDLE_COMMANDS, *m.IDLE_BLOCKS),
        *(*m.REFUSED_ANYWHERE, *m.REFUSED_IF_REACHED),
        *("model", "steady_state_model", "verbatim", "periods", "load_params_and_steady_state"),
        "model_options",
    ]
)
_GLOBAL = ("model", "steady_state_model", "predetermined_variables", "change_type", *_ESTIMATION)
_MARKS: dict[str, m.Role] = {"e": "variable", "x": "shock", "p": "parameter"}
_TAGS: dict[str, m.Role] = {"endogenous": "variable", "exogenous": "shock"}
_TAGS["parameter"] = "parameter"
_NATIVE = re.compile(
    r"""(?P<text>(?<![\w)\]}.'])'[^'\n]*'|"[^"\n]*")|"""
    r"(?P<more>\.\.\.[ \t]*(?:/\*.*?\*/)?[^\n]*\n(?:\s*\n)?)"
    r"|(?P<comment>(?:%|//)[^\n]*|/\*.*?(?:\*/|\Z))|(?P<end>\n|\Z)",
    re.DOTALL,
)
_ALSO_MATLAB = {
    **dict.fromkeys(("data", "prior"), re.compile(r"\s*\(\s*[a-z_]+\s*=[^=]| +[a-z]+ *;")),
    "sigma_e": re.compile(r"\s*=\s*\["),
}
"""Keywords that are common names too, and what follows them when they are keywords."""
_END_OF_VERBATIM = re.compile(r"\bend\s*;", re.IGNORECASE)


def parse(expansion: Expansion) -> m.ModFile:
    parser = _Parser(Stream(expansion))
    try:
        return parser.read()
    except (Unreadable, RecursionError) as cause:
        raise refusal(parser.stream.place, cause) from None


class _Parser:
    def __init__(self, stream: Stream) -> None:
        self.stream, self._file = stream, m.ModFile()
        self._blocks = Blocks(stream, self._file)
        self._model = ModelExpressions(stream, self._file.symbols)
        self._items: list[Any] = []

    def read(self) -> m.ModFile:
        stream, file = self.stream, self._file
        while stream.token:
            if stream.take(";"):
                continue
            start, place, word = stream.start, stream.place, stream.token.lower()
            after = BLANK.match(stream.text, stream.end)
            sign = stream.text[after.end() : after.end() + 1] if after else ""
            if file.role(stream.token) not in ("", "local"):
                self._guarded(place, "=" if sign != "." else ".")
            elif self._is_keyword(word, sign):
                self._guarded(place, word)
            else:
                self._native()
                continue
            file.listing.append((place, excerpt(stream.text[start : start + 200].split(";")[0])))
        if file.model_place is None:
            raise refusal(Place(stream.place_of(0).file, 1), "The file has no model block.")
        file.program = matlab.parse(self._items)
        return file

    def _is_keyword(self, word: str, sign: str) -> bool:
        if word in _ALSO_MATLAB:
            return bool(_ALSO_MATLAB[word].match(self.stream.text, self.stream.end))
        return word in _KEYWORDS and (sign not in ("=", ".") or word == "periods")

    def _guarded(self, place: Place, word: str) -> None:
        """A statement that is only run may be unreadable, as long as it is not reached."""
        stream = self.stream
        if word in m.REFUSED_ANYWHERE:
            raise Unreadable(f"{m.REFUSED_ANYWHERE[word]} ({word}) is not supported.")
        try:
            if found := self._statement(place, word):
                self._items.append(found)
        except Unreadable as cause:
            if word in m.DECLARATIONS or word in _GLOBAL or not self._computes():
                raise
            self._items.append(s.Refused(stream.place, str(cause)))
            self._skip(block=word in _VALUE_BLOCKS)

    def _computes(self) -> bool:
        return any(getattr(item, "word", "") in m.COMPUTING for item in self._items)

    def _skip(self, block: bool) -> None:
        while self.stream.token:
            if self.stream.next().lower() == ("end" if block else ";"):
                return

    def _statement(self, place: Place, word: str) -> Any:
        stream, file, blocks = self.stream, self._file, self._blocks
        name = stream.next()
        if word == "=":
            return m.Command(place, "=", {}, (), (m.Entry(place, "", (name,), blocks.value()),))
        if word == ".":
            file.notes.append(
                f"{place}: {name}.{stream.text[stream.end : stream.end + 5]} is ignored."
            )
        if word in m.DECLARATIONS:
            return self._declare(word)
        if word == "sigma_e":
            return m.Command(place, "shocks", {}, (), blocks.triangle())
        if word in _OPEN_ENDED:
            stream.options()
            return m.Command(place, word, {})
        if word == "irf_calibration":  # Its option stays set for the commands that follow.
            options = stream.options()
            self._skip(block=True)
            return m.Command(place, word, options)
        if word in m.IDLE_COMMANDS or word in m.IDLE_BLOCKS or word in (".", *m.REFUSED_IF_REACHED):
            self._skip(block=word in m.IDLE_BLOCKS)
            return m.Command(place, word, {}) if word in m.REFUSED_IF_REACHED else None
        if word == "periods":
            stream.take("=")
            options = {"periods": [str(stream.integer())]}
        elif word == "load_params_and_steady_state":
            stream.expect("(")
            parts = iter(stream.next, ")")
            options = {"file": ["".join(parts).strip("'\"")]}
        else:
            options = stream.options()
        names = []
        while (word in _LISTING or word in m.OTHER_COMPUTING) and stream.token != ";":
            names.append(blocks.declared())
            stream.take(",")
        end = stream.end
        stream.expect(";")
        return self._body(m.Command(place, word, options, tuple(names)), end)

    def _body(self, command: m.Command, start: int) -> m.Command | None:
        file, word = self._file, command.word
        if word in _VALUE_BLOCKS or word in _ESTIMATION:
            line = getattr(self._blocks, word)
            command = command._replace(entries=tuple(line() for _ in self._blocks.lines()))
        if word in _ESTIMATION:
            file.estimation.append(command)
        elif word == "model_options":
            self._model_options(command)
        elif word == "model":
            file.model_place = file.model_place or command.place
            self._model_options(command)
            for _ in self._blocks.lines():
                self._equation()
        elif word == "steady_state_model":
            lines = [self._blocks.steady_state_model() for _ in self._blocks.lines()]
            file.closed_form = (file.closed_form or []) + lines
        elif word == "verbatim":
            self._verbatim(start)
        elif word == "varobs":
            file.observed += command.names
        elif word == "predetermined_variables":
            file.predetermined.update(command.names)
        elif word == "change_type":
            if (
                len(command.options) != 1
                or (kind := next(iter(command.options))) not in m.DECLARATIONS
            ):
                raise Unreadable("change_type needs var, varexo, varexo_det or parameters.")
            for name in command.names:
                file.symbols[name].role = m.DECLARATIONS[kind]
        else:
            return command
        return None

    def _model_options(self, command: m.Command) -> None:
        """The others choose how Dynare computes. This one changes the terminal condition."""
        file, option = self._file, "differentiate_forward_vars"
        file.linear |= "linear" in command.options
        if option in command.options:
            file.stochastic_only = file.stochastic_only or (command.place, option)

    def _declare(self, word: str) -> None:
        stream = self.stream
        shared: dict[str, Any] = {}
        if stream.take("("):
            while not stream.take(")"):
                option = stream.name().lower()
                if option == "log":
                    shared["logged"] = True
                elif option.removeprefix("log_") in ("deflator", "growth_factor"):
                    stream.expect("=")
                    shared |= {"trend": self._model.read(), "additive": option.startswith("log_")}
                else:
                    raise Unreadable(f"The option {option} of {word} is not supported.")
                stream.take(",")
        if "trend" in word and "trend" not in shared:
            raise Unreadable(f"{word} needs its growth factor.")
        while not stream.take(";"):
            if stream.token.lower() in ("model", *m.DECLARATIONS):
                raise stream.unexpected("`;`")
            symbol = self._add(
                stream.name(), m.Symbol(m.DECLARATIONS[word], stream.place, **shared)
            )
            if len(stream.token) > 1 and stream.token[0] == "$":
                symbol.tex = stream.next()[1:-1]
            if stream.take("("):
                symbol.long_name = self._pairs(")").get("long_name", "")
            stream.take(",")

    def _add(self, name: str, symbol: m.Symbol) -> m.Symbol:
        known = self._file.symbols.setdefault(name, symbol)
        if known.role != symbol.role:
            raise Unreadable(f"{name} is already declared as a {known.role}, at {known.place}.")
        if len(self._file.symbols) > 10 * limits.VARIABLES:
            raise Unreadable(f"The file declares more than {10 * limits.VARIABLES:,} names.")
        return known

    def _pairs(self, close: str) -> dict[str, str]:
        stream, found = self.stream, {}
        while not stream.take(close):
            key = stream.name().lower()
            found[key] = stream.string() if stream.take("=") else ""
            stream.take(",")
        return found

    def _equation(self) -> None:
        stream, file = self.stream, self._file
        tags: dict[str, str] = {}
        while stream.take("["):
            tags |= self._pairs("]")
        if "bind" in tags or "relax" in tags:
            raise Unreadable("OccBin (the tags bind and relax) is not supported.")
        start, place = stream.start, stream.place
        name = stream.name() if stream.take("#") else None
        if name:
            stream.expect("=")
        found = self._model.read()
        if not name and stream.take("="):
            found = s.Operation("-", (found, self._model.read()))
        equation = m.Equation(place, excerpt(stream.text[start : stream.start]), tags, found)
        if stream.token != ";":
            raise stream.unexpected("an operator or `;`")
        for tag in _TAGS.keys() & tags.keys():
            self._add(tags[tag], m.Symbol(_TAGS[tag], place))
        while self._model.marked:
            marked, mark, at = self._model.marked.pop(0)
            if mark not in _MARKS:
                raise Unreadable(f"{marked}| must be followed by e, x or p.")
            self._add(marked, m.Symbol(_MARKS[mark], at))
        if name is None:
            file.equations.append(equation)
        elif name in file.locals:
            raise Unreadable(f"{name} is already defined, at {file.locals[name].place}.")
        else:
            self._add(name, m.Symbol("local", place))
            file.locals[name] = equation

    def _verbatim(self, start: int) -> None:
        found = _END_OF_VERBATIM.search(self.stream.text, start)
        if not found:
            raise Unreadable("The file ends inside a verbatim block. Is an `end;` missing?")
        self._lines(start, self.stream.text[start : found.start()])
        self.stream.seek(found.end())

    def _native(self) -> None:
        """Give a line to MATLAB, without Dynare's comments."""
        text, start = self.stream.text, self.stream.start
        parts, at = [], start
        for found in _NATIVE.finditer(text, start):
            parts.append(text[at : found.start()])
            at = found.end()
            if found.lastgroup == "end":
                break
            if found.lastgroup == "text":
                parts.append(found[0])
            else:
                parts.append("...\n" * found[0].count("\n") or " ")
        self._lines(start, "".join(parts))
        self.stream.seek(at)

    def _lines(self, start: int, code: str) -> None:
        for line in code.split("\n"):
            place = self.stream.place_of(start)
            self._items.append(Line(place, line))
            if line.strip()[:1] not in ("", "%"):
                self._file.listing.append((place, excerpt(line)))
            start = self.stream.text.find("\n", start) + 1
