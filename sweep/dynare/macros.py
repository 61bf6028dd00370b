"""Dynare's macro processor: from a file and its includes to lines that know their place."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from sweep.dynare import limits
from sweep.dynare.macro_expressions import Expression, Reader, Scope, truth
from sweep.dynare.source import Folder, Place, Unreadable, excerpt, refusal

_DIRECTIVE = re.compile(r"[ \t]*@#[ \t]*([A-Za-z]*)(.*)", re.DOTALL)
_CONTINUED = re.compile(r"\\\\[ \t]*(//.*)?$")
_INTERPOLATION = re.compile(r'@\{((?:"[^"]*"|[^}"])*+)(\}?)')
_CLOSES = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}


class _Node(NamedTuple):
    word: str
    """The directive, or nothing for a line of text."""
    text: str
    place: Place
    branches: list[tuple[_Node, list[_Node]]]
    """For `if` and `for`: each directive that opens a part, with the part."""


@dataclass
class Expansion:
    lines: list[str] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    defines: dict[str, list[tuple[Place, Any]]] = field(default_factory=dict)
    """Each `@#define` outside a loop, with the value that it gave."""

    @property
    def settings(self) -> dict[str, bool | float | str]:
        """The macro variables that a study may set: numbers, booleans and strings."""
        last = {name: found[-1][1] for name, found in self.defines.items()}
        return {name: v for name, v in last.items() if isinstance(v, bool | float | str) and v == v}


def expand(
    folder: Folder, given: Mapping[str, Any] | None = None, baseline: Expansion | None = None
) -> Expansion:
    """Expand the main file, as if the definitions that gave `baseline` its values said `given`."""
    expander = _Expander(folder, given or {}, baseline or Expansion())
    try:
        expander.command_line()
        expander.include(folder.main)
    except (Unreadable, RecursionError) as cause:
        raise refusal(expander.place, cause) from None
    return expander.found


class _Expander:
    def __init__(self, folder: Folder, given: Mapping[str, Any], baseline: Expansion) -> None:
        self.found = Expansion()
        self.place = Place(folder.label(folder.main), 1)
        self._folder, self._given = folder, given
        self._kept = {
            (name, place)
            for name, found in baseline.defines.items()
            for place, value in found
            if value != found[-1][1]
        }
        self._scope = Scope()
        self._paths: list[str] = []
        self._open: list[Path] = []
        self._parsed: dict[str, Expression] = {}
        self._loops = self._characters = 0

    def command_line(self) -> None:
        """Follow a first line such as `// --+ options: -Dn=3 +--`."""
        first = self._folder.text(self._folder.main).partition("\n")[0]
        if found := re.match(r"\s*//\s*--\+\s*options:(.*)\+--", first):
            for option in re.findall(r'(?:"[^"]*"|\[[^\]]*\]|[^\s,])+', found[1]):
                if option.startswith("-D"):
                    self._define(option[2:])
                elif option.startswith("-I"):
                    self._paths.append(option[2:].strip('"'))

    def include(self, path: Path) -> None:
        if len(self._open) >= limits.INCLUDE_DEPTH:
            raise Unreadable(
                f"Includes are nested more than {limits.INCLUDE_DEPTH} deep. "
                f"Does {self._folder.label(path)} include itself?"
            )
        self._open.append(path)
        self._run(self._folder.read(path, "macros", self._tree))
        self._open.pop()

    def _lines(self, path: Path) -> Iterator[_Node]:
        label = self._folder.label(path)
        lines = enumerate(self._folder.text(path).split("\n"), 1)
        for number, line in lines:
            place = Place(label, number)
            if "@#" not in line or not (found := _DIRECTIVE.match(line)):
                yield _Node("", line, place, [])
                continue
            parts = [found[2]]
            while cut := _CONTINUED.search(parts[-1]):
                parts[-1:] = parts[-1][: cut.start()], next(lines, (0, ""))[1]
            yield _Node(found[1].lower() or "?", " ".join(parts), place, [])

    def _tree(self, path: Path) -> list[_Node]:
        top: list[_Node] = []
        opened: list[_Node] = []
        for node in self._lines(path):
            if node.word in ("else", "elseif", "endif", "endfor"):
                closer = "endfor" if node.word == "endfor" else "endif"
                if not opened or _CLOSES[opened[-1].word] != closer:
                    raise refusal(node.place, f"This @#{node.word} has no @#{closer[3:]}.")
                if node.word == closer:
                    opened.pop()
                elif opened[-1].branches[-1][0].word == "else":
                    raise refusal(node.place, f"This @#{node.word} follows an @#else.")
                else:
                    opened[-1].branches.append((node, []))
                continue
            (opened[-1].branches[-1][1] if opened else top).append(node)
            if node.word in _CLOSES:
                node.branches.append((node, []))
                opened.append(node)
        if opened:
            last = opened[-1]
            raise refusal(last.place, f"This @#{last.word} has no @#{_CLOSES[last.word]}.")
        return top

    def _run(self, nodes: list[_Node]) -> None:
        for node in nodes:
            self.place = node.place
            self._scope.spend()
            match node.word:
                case "":
                    self._emit(node.text)
                case "if" | "ifdef" | "ifndef":
                    self._choose(node)
                case "for":
                    self._repeat(node)
                case "define":
                    self._define(node.text)
                case "include":
                    name = self._string(node.text)
                    if not (path := self._find(name)):
                        raise Unreadable(f"The included file {excerpt(name)!r} is not there.")
                    self.include(path)
                case "includepath":
                    self._paths += re.split(r":(?![\\/])", self._string(node.text))
                case "error":
                    raise Unreadable(f"The file stops: {excerpt(self._string(node.text), 200)}")
                case "echo" | "echomacrovars" | "line":
                    pass
                case word:
                    raise Unreadable(f"There is no macro directive @#{word}.")

    def _find(self, name: str) -> Path | None:
        return self._folder.find(name, [*dict.fromkeys(self._paths), str(self._open[-1].parent)])

    def _emit(self, line: str) -> None:
        if "@{" in line:
            line = _INTERPOLATION.sub(self._interpolate, line)
        self._characters += len(line) + 1
        if self._characters > limits.EXPANDED_CHARACTERS:
            raise Unreadable(
                f"The expanded file has more than {limits.EXPANDED_CHARACTERS:,} characters."
            )
        self.found.lines.append(line)
        self.found.places.append(self.place)

    def _interpolate(self, found: re.Match[str]) -> str:
        self._scope.spend()
        try:
            if not found[2]:
                raise Unreadable("This @{ has no closing }.")
            return self._scope.show(self._value(found[1]))
        except Unreadable:
            if re.match(r"\s*(%|//)", found.string):
                return found[0]
            raise

    def _value(self, text: str) -> Any:
        self._scope.spend(len(text) / 20)
        if text not in self._parsed:
            reader = Reader(text)
            expression = reader.expression()
            reader.finish()
            self._parsed[text] = expression
        return self._parsed[text](self._scope)

    def _string(self, text: str) -> str:
        return self._scope.show(self._value(text))

    def _choose(self, node: _Node) -> None:
        taken = None
        for head, body in node.branches:
            self.place = head.place
            if taken is None and self._applies(head):
                taken = body
            else:
                self._note_includes(body)
        self._run(taken or [])

    def _applies(self, head: _Node) -> bool:
        if head.word == "else":
            Reader(head.text).finish()
            return True
        if head.word in ("if", "elseif"):
            return truth(self._value(head.text))
        return bool(self._value(f"defined({Reader(head.text).name()})")) == (head.word == "ifdef")

    def _note_includes(self, nodes: list[_Node]) -> None:
        """Another value of a macro variable would read these, so they belong to the model."""
        for node in nodes:
            self._scope.spend(0.05)
            named = node.word == "include" and re.match(r'\s*"([^"]*)"\s*(//.*)?$', node.text)
            if named and (path := self._find(named[1])) and path not in self._folder.files:
                self._folder.files[path] = None
                try:
                    self._note_includes(list(self._lines(path)))
                except Unreadable:
                    continue
            for _, body in node.branches:
                self._note_includes(body)

    def _repeat(self, node: _Node) -> None:
        self._scope.spend(len(node.text) / 5)
        reader = Reader(node.text)
        names, values, when = reader.loop()
        reader.finish()
        self._loops += 1
        for _ in self._scope.each(names, values(self._scope), when):
            self._run(node.branches[0][1])
            self.place = node.place
        self._loops -= 1

    def _define(self, text: str) -> None:
        self._scope.spend(len(text) / 5)
        reader = Reader(text)
        name = reader.name()
        arguments = reader.names() if reader.peek() == "(" else None
        body = reader.expression() if reader.take("=") else lambda scope: 1.0
        reader.finish()
        if arguments is not None:
            self._scope.functions[name] = arguments, body
            return
        value = body(self._scope)
        if self._loops:
            self.found.defines.pop(name, None)
        else:
            if name in self._given and (name, self.place) not in self._kept:
                value = self._given[name]
            self.found.defines.setdefault(name, []).append((self.place, value))
        self._scope.values[name] = value
