"""The syntax tree of MATLAB code. Dynare's own expressions use the same nodes."""

from __future__ import annotations

from typing import Any, NamedTuple

from sweep.dynare.source import Place

Node = Any


class Constant(NamedTuple):
    value: Any


class Name(NamedTuple):
    name: str


class Operation(NamedTuple):
    """An operator with its one or two operands, or `:` with two or three."""

    sign: str
    operands: tuple[Node, ...]


class Index(NamedTuple):
    """`base(arguments)`, a call or a subscript, or with `braces` the content of cells."""

    base: Node
    arguments: tuple[Node, ...]
    braces: bool = False


class Field(NamedTuple):
    base: Node
    name: Node


class Matrix(NamedTuple):
    rows: tuple[tuple[Node, ...], ...]
    braces: bool = False


class Lambda(NamedTuple):
    arguments: tuple[str, ...]
    body: Node


class Handle(NamedTuple):
    name: str


class End(NamedTuple):
    """`end` in a subscript."""


class Foreign(NamedTuple):
    """A name that Dynare has declared, or one of its built-in functions."""

    name: str
    arguments: tuple[Node, ...] | None = None


class Assign(NamedTuple):
    """With no targets, an expression on its own. A target of None is `~`."""

    place: Place
    targets: tuple[Node, ...]
    value: Node


class If(NamedTuple):
    place: Place
    branches: tuple[tuple[Node, list[Node]], ...]


class For(NamedTuple):
    place: Place
    name: str
    values: Node
    body: list[Node]


class While(NamedTuple):
    place: Place
    condition: Node
    body: list[Node]


class Switch(NamedTuple):
    """The case of None is `otherwise`."""

    place: Place
    value: Node
    cases: tuple[tuple[Node, list[Node]], ...]


class Try(NamedTuple):
    place: Place
    body: list[Node]
    name: str
    rescue: list[Node]


class Jump(NamedTuple):
    place: Place
    word: str


class Function(NamedTuple):
    place: Place
    name: str
    arguments: tuple[str, ...]
    results: tuple[str, ...]
    body: list[Node]


class Refused(NamedTuple):
    """A statement that could not be read. That matters only if it is reached."""

    place: Place
    cause: str
