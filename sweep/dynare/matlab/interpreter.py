"""Runs MATLAB statements for a batch of points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.dynare.matlab import indexing, operators
from sweep.dynare.matlab import syntax as s
from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.evaluator import Evaluator, lengths
from sweep.dynare.source import Unreadable, refusal
from sweep.errors import SweepError

_FAULTS = (Unreadable, RecursionError, ArithmeticError, ValueError, TypeError, IndexError)


class Interpreter(Evaluator):
    """A subclass adds Dynare's statements and names, and sees what is assigned."""

    def perform(self, statement: Any) -> None:
        raise NotImplementedError

    def assigned(self, name: str, value: Any) -> Any:
        """The value that a watched variable gets in place of `value`."""
        return value

    def looped(self, name: str) -> None:
        """A watched variable counts a loop."""

    def run(self, statements: Sequence[s.Node]) -> str | None:
        """Returns the `break`, `continue` or `return` that ended the statements, if any."""
        for statement in statements:
            self.place = statement.place
            try:
                self.spend()
                if type(statement) is s.Assign:
                    self._assign(statement)
                elif jump := self._control(statement):
                    return jump
            except _FAULTS as cause:
                if isinstance(cause, SweepError):
                    raise
                known = isinstance(cause, Unreadable | RecursionError)
                raise refusal(self.place, cause if known else f"This fails: {cause}") from None
        return None

    def _control(self, node: s.Node) -> str | None:
        match node:
            case s.If():
                for condition, body in node.branches:
                    if v.truth(self.value(condition)):
                        return self.run(body)
            case s.For() | s.While():
                for _ in self._passes(node):
                    self.spend()
                    if (jump := self.run(node.body)) in ("break", "return"):
                        return jump if jump == "return" else None
                    self.place = node.place
            case s.Switch():
                value = self.value(node.value)
                for case, body in node.cases:
                    if case is None or _matches(value, self.value(case)):
                        return self.run(body)
            case s.Try():
                try:
                    return self.run(node.body)
                except v.Stopped as error:
                    self.frame.variables[node.name] = {"message": str(error), "identifier": ""}
                    return self.run(node.rescue)
            case s.Jump():
                return node.word
            case s.Refused():
                raise Unreadable(node.cause)
            case s.Function():
                pass
            case _:
                self.perform(node)
        return None

    def _passes(self, loop: s.For | s.While) -> Iterator[None]:
        if isinstance(loop, s.While):
            while v.truth(self.value(loop.condition)):
                yield
            return
        values = self.value(loop.values)
        rows, columns = v.shape(values)
        if self.frame is self.base:
            self.looped(loop.name)
        for column in range(columns if rows else 0):
            at = np.float64(column + 1)
            self.scope(loop.name)[loop.name] = indexing.read(values, [":", at][rows == 1 :])
            yield

    def set(self, name: str, value: Any) -> None:
        if self.frame.watched or name in self.frame.shared:
            value = self.assigned(name, value)
        self.scope(name)[name] = value

    def _assign(self, node: s.Assign) -> None:
        if not node.targets:
            if self._has_effect(node.value):
                self.values(node.value, 0)
            return
        try:
            found = self.values(node.value, len(node.targets))
        except v.Unavailable as cause:
            origin = "" if " (at " in str(cause) else f" (at {node.place})"
            found = [v.Unknown(f"{cause}{origin}")] * len(node.targets)
        self.place = node.place
        if len(found) < len(node.targets):
            raise Unreadable(f"This needs {len(node.targets)} results, and there are {len(found)}.")
        deleting = type(node.value) is s.Matrix and not node.value.rows and not node.value.braces
        for target, value in zip(node.targets, found, strict=False):
            if target is not None:
                self.store(target, None if deleting and _is_part(target) else value)

    def _has_effect(self, node: s.Node) -> bool:
        """Whether an expression on its own may do more than show something."""
        if type(node) is s.Name or type(node) is s.Handle:
            if (found := self.variable(node.name)) is not None:
                return callable(found)
            return node.name not in self.skipped or self.user_function(node.name) is not None
        if type(node) is s.Index and type(node.base) is s.Name and not self._has_effect(node.base):
            return any(map(self._calls_own_code, node.arguments))
        return type(node) is not s.Constant and (
            self._has_effect(node.base) if type(node) is s.Field else True
        )

    def _calls_own_code(self, node: Any) -> bool:
        if type(node) is s.Name:
            own = node.name.startswith("eval") or self.user_function(node.name) is not None
            return own and self.variable(node.name) is None
        return isinstance(node, tuple) and any(map(self._calls_own_code, node))

    def store(self, target: s.Node, value: Any) -> None:
        """Assign to a variable or a part of one. None deletes the part."""
        steps = []
        while type(target) is not s.Name:
            steps.append(target)
            target = target.base
        if steps:
            value = self._changed(self.variable(target.name), steps, value)
        self.set(target.name, value)

    def _changed(self, whole: Any, steps: list[s.Node], value: Any) -> Any:
        if not steps:
            return value
        *rest, step = steps
        whole = v.EMPTY if whole is None else v.force(whole)
        if isinstance(whole, v.Unknown):
            return whole
        if type(step) is s.Field:
            if not isinstance(whole, dict) and v.count(whole):
                raise Unreadable(f"Only a struct has fields, not {v.describe(whole)}.")
            fields, name = whole if isinstance(whole, dict) else {}, v.text(self.value(step.name))
            return self.made(fields | {name: self._changed(fields.get(name), rest, value)})
        at = self.subscripts(whole, step.arguments)
        if rest:
            inside = all(v.whole(k) <= n for k, n in zip(at, lengths(whole, len(at)), strict=True))
            old = None
            if inside:
                old = indexing.contents(whole, at)[0] if step.braces else indexing.read(whole, at)
            value = self._changed(old, rest, value)
        if step.braces:
            value = v.Cell.of([value])
        elif value is None:
            return indexing.delete(whole, at)
        elif isinstance(value, v.Unknown):
            return value
        return self.made(indexing.write(whole, at, value))


def _is_part(target: s.Node) -> bool:
    return type(target) is s.Index and not target.braces


def _matches(value: Any, case: Any) -> bool:
    if isinstance(case, v.Cell):
        return any(_matches(value, one) for one in case.flat())
    if isinstance(value, str) or isinstance(case, str):
        v.describe(value)
        return isinstance(value, str) and isinstance(case, str) and value == case
    return v.truth(operators.binary("==", value, case))
