"""Evaluates MATLAB expressions and calls for a batch of points."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sweep.dynare import limits
from sweep.dynare.matlab import indexing, operators
from sweep.dynare.matlab import syntax as s
from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.lexer import lines_of
from sweep.dynare.matlab.parser import parse
from sweep.dynare.source import Folder, Place, Unreadable, refusal
from sweep.names import did_you_mean

Builtin = Callable[..., Any]
"""Takes the interpreter, the number of results wanted, and the arguments. A tuple is several."""


@dataclass
class Frame:
    """The workspace of the main script or of one call."""

    variables: dict[str, Any] = field(default_factory=dict)
    functions: Mapping[str, s.Function] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)
    """The names declared `global`."""
    caller: Frame | None = None
    enclosing: Mapping[str, Any] = field(default_factory=dict)
    """What an anonymous function saw when it was made."""
    borrowed: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    """The variables that a nested function shares with those around it, and where each lives."""
    function: s.Function | None = None
    parents: Mapping[str, Frame] = field(default_factory=dict)
    """For each nested function in reach, the workspace that it is nested in."""
    watched: bool = False
    """Whether assignments here go through `Interpreter.assigned`."""


class Evaluator:
    """Expressions, workspaces and calls. `Interpreter` adds the statements."""

    builtins: Mapping[str, Builtin] = {}
    skipped: frozenset[str] = frozenset()
    """Functions that only print, draw or save. On their own line they are not even evaluated."""
    preferred: frozenset[str] = frozenset()
    """Built-in functions that are used even if the model's folder has its own copy."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.base = self.frame = Frame(watched=True)
        self.globals: dict[str, Any] = {}
        self.directory = folder.main.parent.as_posix()
        self.paths: list[str] = []
        self.place = Place(folder.label(folder.main), 1)
        self._left = float(limits.MATLAB_STEPS)
        self._depth = 0
        self._ends: list[int] = []

    def run(self, statements: Sequence[s.Node]) -> str | None:
        raise NotImplementedError

    def foreign(self, node: s.Foreign) -> Any:
        raise NotImplementedError

    def spend(self, steps: float = 1) -> None:
        self._left -= steps
        if self._left < 0:
            raise Unreadable(f"The file's MATLAB needs more than {limits.MATLAB_STEPS:,} steps.")

    def made(self, value: Any) -> Any:
        if type(value) is not np.float64 and not isinstance(value, v.Unknown):
            size = len(value) if isinstance(value, dict) else v.count(value)
            v.require_room((1, size))
            self.spend(size / 100)
        return value

    def scope(self, name: str) -> dict[str, Any]:
        frame = self.frame
        return self.globals if name in frame.shared else frame.borrowed.get(name, frame.variables)

    def variable(self, name: str) -> Any:
        """None if there is no such variable."""
        found = self.scope(name).get(name)
        return self.frame.enclosing.get(name) if found is None else found

    def value(self, node: s.Node) -> Any:
        kind = type(node)
        self._left -= 0.1
        if kind is s.Constant:
            return node.value
        if kind is s.Operation:
            return self._operate(*node)
        if kind is s.Foreign:
            return self.foreign(node)
        found = self.values(node)
        if not found:
            raise Unreadable("This expression has no value.")
        return found[0]

    def _operate(self, sign: str, operands: tuple[s.Node, ...]) -> Any:
        if len(operands) == 1:
            return operators.unary(sign, self.value(operands[0]))
        if sign in ("&&", "||"):
            return np.bool_(
                (all if sign == "&&" else any)(v.truth(self.value(o)) for o in operands)
            )
        if sign == ":":
            return self.made(operators.span(*map(self.value, operands)))
        a, b = self.value(operands[0]), self.value(operands[1])
        if type(a) is np.ndarray and type(b) is np.ndarray and sign in "*/\\" and a.ndim > 1:
            self.spend(v.count(a) * max(v.shape(b)) / 100_000)
        return self.made(operators.binary(sign, a, b))

    def values(self, node: s.Node, wanted: int = 1) -> list[Any]:
        """All the results of a call, or all the contents of cells."""
        kind = type(node)
        if kind is s.Name:
            found = self.variable(node.name)
            return self.call(node.name, [], wanted) if found is None else [found]
        if kind is s.Index:
            return self._index(node, wanted)
        if kind is s.Field:
            return [self._field(self.value(node.base), v.text(self.value(node.name)))]
        if kind is s.Matrix:
            return [self.made(self._matrix(node))]
        if kind is s.Lambda or kind is s.Handle:
            return [self._handle(node)]
        if kind is s.End and self._ends:
            return [np.float64(self._ends[-1])]
        if kind is s.Refused:
            self.place = node.place
            raise Unreadable(node.cause)
        if node is None or kind is s.End:
            raise Unreadable(f"`{'~' if node is None else 'end'}` has no meaning here.")
        return [self.value(node)]

    def _field(self, struct: Any, name: str) -> Any:
        if not isinstance(struct, dict):
            raise Unreadable(f"Only a struct has fields, not {v.describe(struct)}.")
        if name not in struct:
            raise v.Unavailable(f"The field {name} is not available.")
        return v.force(struct[name])

    def _matrix(self, node: s.Matrix) -> Any:
        rows = [[value for item in row for value in self.values(item)] for row in node.rows]
        self.spend(sum(map(len, rows)) / 10)
        if node.braces:
            return v.join([v.Cell.of(row, row=True) for row in rows] or [v.Cell.of([])], -2)
        return v.join([v.join(row, -1) for row in rows], -2)

    def _index(self, node: s.Index, wanted: int) -> list[Any]:
        named = type(node.base) is s.Name
        name = node.base.name if named else self._packaged(node.base)
        base = self.variable(name) if name else self.value(node.base)
        if base is None or callable(base):
            arguments = [value for item in node.arguments for value in self.values(item)]
            if base is None:
                return self.call(name, arguments, wanted)
            return base(arguments, wanted)
        at = self.subscripts(base, node.arguments)
        return indexing.contents(base, at) if node.braces else [self.made(indexing.read(base, at))]

    def _packaged(self, node: s.Node) -> str:
        """`a.b.f`, if that is a function in the folder +a/+b."""
        parts = []
        while type(node) is s.Field and type(node.name) is s.Constant:
            parts.append(node.name.value)
            node = node.base
        if not parts or type(node) is not s.Name or self.variable(node.name) is not None:
            return ""
        name = ".".join(map(str, [node.name, *reversed(parts)]))
        return name if self.code(name) is not None else ""

    def subscripts(self, base: Any, arguments: Sequence[s.Node]) -> list[Any]:
        found = []
        for argument, length in zip(arguments, lengths(base, len(arguments)), strict=True):
            self._ends.append(length)
            try:
                found.append(self.value(argument))
            finally:
                self._ends.pop()
        return found

    def _handle(self, node: s.Lambda | s.Handle) -> Callable[[list[Any], int], list[Any]]:
        home = self.frame
        known = {**home.enclosing, **home.variables}
        known |= {name: self.variable(name) for name in (*home.shared, *home.borrowed)}
        self.spend(len(known) / 100)

        def call(arguments: list[Any], wanted: int) -> list[Any]:
            if isinstance(node, s.Handle):
                return self.within(home, self.call, node.name, arguments, wanted)
            frame = Frame(_bound(node.arguments, arguments), home.functions)
            frame.enclosing, frame.parents = known, home.parents
            return self.within(frame, self.values, node.body, wanted)

        return call

    def within(self, frame: Frame, action: Callable[..., Any], *arguments: Any) -> Any:
        """Do something in another workspace."""
        self.spend()
        if self._depth >= limits.CALL_DEPTH:
            raise Unreadable(f"Calls are nested more than {limits.CALL_DEPTH} deep.")
        outer, self.frame, self._depth = self.frame, frame, self._depth + 1
        try:
            return action(*arguments)
        finally:
            self.frame, self._depth = outer, self._depth - 1

    def located(self, folder: str) -> str:
        return os.path.normpath(os.path.join(self.directory, folder.replace("\\", "/")))

    def find(self, name: str) -> Path | None:
        return self.folder.find(name, self.paths, first=self.directory)

    def code(self, name: str) -> list[s.Node] | None:
        """The statements of the file `name`.m, beside the model or on a path that it has added."""
        *packages, last = name.split(".")
        path = self.find("".join(f"+{p}/" for p in packages) + f"{last}.m")
        if path is None:
            return None
        folder = self.folder
        return folder.read(path, "code", lambda p: parse(lines_of(folder.text(p), folder.label(p))))

    def user_function(self, name: str) -> list[s.Node] | None:
        if name in self.frame.functions:
            return [self.frame.functions[name]]
        return None if name in self.preferred else self.code(name)

    def call(
        self, name: str, arguments: list[Any], wanted: int, start: dict[str, Any] | None = None
    ) -> list[Any]:
        """With `start`, the function begins with these variables, and its workspace is watched."""
        code = self.user_function(name)
        if code is None:
            return self._builtin(name, arguments, wanted)
        place = self.place
        if code and type(code[0]) is s.Function:
            found = self._call_function(code, arguments, wanted, start)
        elif arguments or wanted:
            raise Unreadable(f"{name}.m is a script: it takes no arguments and has no results.")
        else:
            outer = self.frame.functions
            self.frame.functions = {**outer, **_functions(code)}
            self.within(self.frame, self.run, code)
            self.frame.functions, found = outer, []
        self.place = place
        return found

    def apply(self, function: Any, arguments: list[Any], wanted: int) -> list[Any]:
        """Call a handle, the function with this name, or a formula given as text."""
        if callable(function):
            return function(arguments, wanted)
        name = v.text(function).strip()
        if all(part.isidentifier() for part in name.split(".")):
            return self.call(name, arguments, wanted)
        (handle,) = self._builtin("str2func" if name.startswith("@") else "inline", [name], 1)
        return self.apply(handle, arguments, wanted)

    def _builtin(self, name: str, arguments: list[Any], wanted: int) -> list[Any]:
        self.spend()
        if name in self.builtins:
            found = self.builtins[name](self, wanted, *arguments)
            results = found if type(found) is tuple else () if found is None else (found,)
            return list(map(self.made, results[: max(wanted, 1)]))
        if name in self.skipped:
            if wanted:
                raise v.Unavailable(f"The result of {name} is not available.")
            return []
        hint = did_you_mean(name, self.frame.variables)
        raise Unreadable(
            f"{name} is not a variable, a function that macrosweep knows, or a file {name}.m "
            f"beside the model.{hint if 'Did you' in hint else ''}"
        )

    def _call_function(
        self, code: list[s.Node], arguments: list[Any], wanted: int, start: dict[str, Any] | None
    ) -> list[Any]:
        function, caller = code[0], self.frame
        for stray in code:
            if type(stray) is not s.Function:
                cause = getattr(stray, "cause", "This statement is outside any function.")
                raise refusal(stray.place, cause)
        local = caller.functions.get(function.name) is function
        functions = {**(caller.functions if local else _functions(code[1:]))}
        variables = (start or {}) | _bound(function.arguments, arguments)
        frame = Frame(variables, functions, caller=caller, watched=start is not None)
        frame.function = function
        frame.variables |= {"nargin": np.float64(len(arguments)), "nargout": np.float64(wanted)}
        nested = _functions(function.body)
        functions |= nested
        frame.parents = {**(caller.parents if local else {}), **dict.fromkeys(nested, frame)}
        if local and function.name in caller.parents:
            frame.borrowed = _borrowed(caller.parents[function.name], function)
            self.spend(len(frame.borrowed) / 10)
        self.within(frame, self.run, function.body)
        found: list[Any] = []
        for name in function.results[: max(wanted, 1)]:
            value = (self.globals if name in frame.shared else frame.variables).get(name)
            if value is None and wanted:
                raise refusal(function.place, f"{function.name} does not set its result {name}.")
            found += [] if value is None else value.flat() if name == "varargout" else [value]
        return found


def _functions(statements: Sequence[s.Node]) -> dict[str, s.Function]:
    return {node.name: node for node in statements if type(node) is s.Function}


def _borrowed(parent: Frame, nested: s.Function) -> dict[str, dict[str, Any]]:
    outer = parent.function
    assert outer
    names = {*outer.arguments, *outer.results, *_mentioned(outer.body), *parent.variables}
    own = {*nested.arguments, *nested.results, "nargin", "nargout"}
    homes = dict.fromkeys(names, parent.variables) | dict(parent.borrowed)
    return {name: home for name, home in homes.items() if name not in own}


def _mentioned(node: Any) -> Iterator[str]:
    if type(node) in (s.Name, s.For):
        yield node.name
    if isinstance(node, list | tuple) and type(node) not in (s.Function, Place):
        for part in node:
            yield from _mentioned(part)


def _bound(names: Sequence[str], arguments: list[Any]) -> dict[str, Any]:
    if names and names[-1] == "varargin":
        fixed = len(names) - 1
        rest = {"varargin": v.Cell.of(arguments[fixed:], row=True)}
        return dict(zip(names[:fixed], arguments, strict=False)) | rest
    if len(arguments) > len(names):
        raise Unreadable(f"A function of {len(names)} arguments is given {len(arguments)}.")
    return dict(zip(names, arguments, strict=False))


def lengths(value: Any, subscripts: int) -> list[int]:
    """What `end` means in each subscript."""
    return (
        [v.count(value)] if subscripts == 1 else [*v.shape(value), *[1] * subscripts][:subscripts]
    )
