"""A study as plain data, with the line of every entry and the problems found so far."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeAlias

import yaml

from sweep.errors import InputError, Problem, StudyError
from sweep.inputs.frames import is_frame
from sweep.inputs.text import CODE_PAGE_ADVICE, UNKNOWN
from sweep.study import limits
from sweep.study.foreign_forms import from_scipy
from sweep.study.scalars import read_scalar

Place: TypeAlias = tuple[str | int, ...]
"""The keys and list positions that lead to an entry."""

_COMMA_NUMBER = re.compile(r"[-+−]?[0-9][0-9.]*(,[0-9]+)+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_COMMA_ADVICE = "Write decimals with a point and no thousands separators"
_TOO_DEEP = f"The study is nested over {limits.NESTING} levels deep."
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")
_OTHER_TAGS = [f"tag:yaml.org,2002:{t}" for t in ("int", "float", "bool", "null", "seq", "map")]


class FromArray(list[Any]):
    """A list that Python gave as an array. A function gets it back as one."""


@dataclass
class Document:
    data: Any = None
    file: str | None = None
    lines: dict[Place, int] = field(default_factory=dict)
    unquoted: dict[Place, str] = field(default_factory=dict)
    """Unquoted values as typed, for the places where `1.10` or `2020/21` is a label."""
    problems: list[Problem] = field(default_factory=list)

    def report(self, place: Place, message: str) -> None:
        known = (place[:n] for n in range(len(place), -1, -1) if place[:n] in self.lines)
        line = self.lines.get(next(known, ()))
        if line is None and place:
            message = f"{dotted(place)}: {message}"
        self.problems.append(Problem(message, self.file, line))

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        """Note an InputError of the block as a problem at this place, and go on after it."""
        try:
            yield
        except InputError as error:
            self.report(place, str(error))

    def raise_problems(self) -> None:
        if self.problems:
            raise StudyError(sorted(dict.fromkeys(self.problems), key=lambda p: p.line or 0))


def dotted(place: Place) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place).lstrip(".")


def comma_problem(text: str) -> str | None:
    """What to say about `0,5` and `1,000`, which would otherwise pass as labels."""
    if _COMMA_NUMBER.fullmatch(text):
        return f"{text} has a comma. {_COMMA_ADVICE}, and lists in [brackets]."
    return None


def from_yaml(text: str, file: str | None = None) -> Document:
    """Read YAML into lists, dicts with text keys, and scalars. No tag builds an object."""
    document = Document(file=file)
    try:
        _Builder(document, text).build()
    except yaml.MarkedYAMLError as error:
        raise StudyError([*document.problems, _syntax_problem(error, text, file)]) from None
    except (yaml.YAMLError, UnicodeError):
        odd = next((i for i, c in enumerate(text) if not (c.isprintable() or c in "\n\t")), 0)
        message = f"The character {text[odd]!r} is not allowed in YAML."
        raise StudyError([Problem(message, file, text.count("\n", 0, odd) + 1)]) from None
    return document


def from_mapping(study: Mapping[Any, Any]) -> Document:
    """Copy a study given from Python into the same plain form as one read from a file."""
    budget = limits.DICT_VALUES
    too_large = StudyError([Problem(f"The study has over {budget:,} values.")])

    def plain(value: Any, depth: int) -> Any:
        nonlocal budget
        if is_frame(value):
            return value
        value = from_scipy(value)
        if hasattr(value, "tolist") and not isinstance(value, type):
            if getattr(value, "size", 0) > budget:
                raise too_large
            value = value.tolist()
            value = FromArray(value) if isinstance(value, list) else value
        if isinstance(value, range):
            value = value[: budget + 1]
        if isinstance(value, list | tuple | range | Mapping):
            budget -= len(value)
        if budget < 0:
            raise too_large
        if depth > limits.NESTING:
            raise StudyError([Problem(_TOO_DEEP)])
        if isinstance(value, Mapping):
            return {str(key): plain(item, depth + 1) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            kind = FromArray if isinstance(value, FromArray) else list
            return kind(plain(item, depth + 1) for item in value)
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    if is_frame(study.get("sample")):
        study = {**study, "sample": {"method": "table", "file": study["sample"]}}
    return Document(plain(study, 0))


def _syntax_problem(error: yaml.MarkedYAMLError, text: str, file: str | None) -> Problem:
    unclosed = re.search("flow|quoted|simple key", error.context or "")
    mark = error.context_mark if unclosed else error.problem_mark
    number = mark.line if mark else 0
    line = "".join(text.split("\n")[number : number + 1])
    if "nesting" in (error.problem or ""):
        return Problem(_TOO_DEEP, file, number + 1)
    if re.match(r" *\t", line):
        advice = "Indent with spaces, not tabs."
    elif re.match(r"\s*\w+\s*=", line) or re.match(r"\s*\w+:\S", line):
        advice = "Write `name: value`, with a space after the colon."
    elif unclosed:
        advice = "Look for a missing bracket, comma, colon or quotation mark."
    else:
        advice = (
            "Check the indentation and the colons here and just above. "
            "Text that holds `: ` or starts with a sign goes in quotes."
        )
    return Problem(f"This is not valid YAML: {error.problem}. {advice}", file, number + 1)


class _Builder:
    """Builds values from the parser's events, so that limits apply while the file is read."""

    def __init__(self, document: Document, text: str) -> None:
        self.document = document
        self.events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.anchors: dict[str, list[Any]] = {}
        self.seen: list[Any] = []
        self.replay: list[Any] = []
        self.aliases = self.repeated = 0

    def build(self) -> None:
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = self._next()
                if self.document.data is None:
                    self.document.lines[()] = _line(first)
                    self.document.data = self._value(first, ())
                elif getattr(first, "value", None) != "":
                    self._stop(event, "A second document starts here. A file holds one study.")

    def _note(self, event: Any, message: str) -> None:
        problem = Problem(message, self.document.file, _line(event))
        self.document.problems.append(problem)

    def _stop(self, event: Any, message: str) -> NoReturn:
        self._note(event, message)
        raise StudyError(self.document.problems)

    def _next(self) -> Any:
        """The next event. An alias plays its anchor's events again."""
        event = self.replay.pop() if self.replay else next(self.events)
        if isinstance(event, yaml.AliasEvent):
            self.aliases += 1
            if self.aliases > limits.ALIASES:
                self._stop(event, f"The file has over {limits.ALIASES:,} aliases.")
            if event.anchor not in self.anchors:
                self._stop(event, f"The alias *{event.anchor} has no finished anchor above it.")
            self.repeated += len(self.anchors[event.anchor])
            if self.repeated > limits.ALIASED_VALUES:
                self._stop(event, f"Aliases repeat over {limits.ALIASED_VALUES:,} values.")
            self.replay = self.anchors[event.anchor][::-1]
            event = self.replay.pop()
        self.seen.append(event)
        if len(self.seen) > limits.FILE_VALUES:
            self._stop(event, f"The file has over {limits.FILE_VALUES:,} values.")
        return event

    def _value(self, event: Any, place: Place) -> Any:
        if len(place) > limits.NESTING:
            self._stop(event, _TOO_DEEP)
        if event.tag not in (None, *_TEXT_TAGS, *_OTHER_TAGS):
            self._stop(event, f"The tag {event.tag} is not allowed: a study holds plain data.")
        start = len(self.seen) - 1
        anchor, event.anchor = event.anchor, None
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, place)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(place)
        else:
            value = self._mapping(place)
        if anchor:
            self.anchors[anchor] = self.seen[start:]
        return value

    def _text(self, event: Any) -> str:
        if UNKNOWN in event.value:
            self._stop(event, f"{event.value[:60]!r} cannot be read: {CODE_PAGE_ADVICE}")
        return event.value

    def _scalar(self, event: Any, place: Place) -> Any:
        text = self._text(event)
        if event.tag in _TEXT_TAGS or (event.style and event.tag is None):
            return text
        self.document.unquoted[place] = text
        if problem := comma_problem(text):
            self._note(event, problem)
        try:
            return read_scalar(text)
        except ValueError as error:
            self._note(event, str(error))
            return text

    def _list(self, place: Place) -> list[Any]:
        items: list[Any] = []
        events = []
        while not isinstance(event := self._next(), yaml.SequenceEndEvent):
            self.document.lines[(*place, len(items))] = _line(event)
            items.append(self._value(event, (*place, len(items))))
            events.append(event)
        # [0,5, 1,5] and [0,05] are not lists of whole numbers; [1,2,3] is.
        tight = [(a, b) for a, b in itertools.pairwise(events) if _split_number(a, b)]
        uneven = len(tight) < len(items) - 1 and all(type(item) is int for item in items)
        for a, b in tight:
            if uneven or re.match("0[0-9]", b.value):
                advice = f"{_COMMA_ADVICE}, or put a space after every comma."
                self._note(a, f"{a.value},{b.value} could be one number or two. {advice}")
                break
        return items

    def _mapping(self, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        last: Any = None
        while not isinstance(event := self._next(), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                self._stop(event, "A key must be a name, not a list or a mapping.")
            key, line = self._text(event), _line(event)
            self.document.lines[(*place, key)] = line
            value = self._value(self._next(), (*place, key))
            if value is None and last and _split_number(last, event):
                self._note(event, f"{last.value},{key} has a comma. {_COMMA_ADVICE}.")
            elif key in lines:
                self._note(event, f"The key {key!r} is given twice, first on line {lines[key]}.")
            elif key == "<<":
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        self._stop(event, "`<<` merges mappings, as in `<<: *name`.")
                    merged = source | merged
            else:
                own[key] = value
            lines.setdefault(key, line)
            last = self.seen[-1]
        return merged | own


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _split_number(left: Any, right: Any) -> bool:
    """Whether two scalars are digits with nothing but a comma between them."""
    return (
        all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (left, right))
        and (left.end_mark.line, left.end_mark.column + 1)
        == (right.start_mark.line, right.start_mark.column)
        and re.fullmatch(r"[-+−]?\d+,\d+([eE][-+]?\d+)?", f"{left.value},{right.value}") is not None
    )
