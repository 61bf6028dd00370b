"""What a study's cube will hold, for checking the names in outputs, frontiers and claims."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sweep.errors import InputError
from sweep.model import Model, Output
from sweep.names import did_you_mean, fold
from sweep.study.checker import Checker
from sweep.study.document import Place
from sweep.study.spec import Axis

DIAGNOSTICS = tuple(
    f"solve_{what}"
    for what in ("status", "start", "attempts", "residual", "steps", "seconds", "message")
)
RESERVED = ("sample", "parameter", *DIAGNOSTICS)
_USABLE = re.compile(r"[^\W][^/\\:*?\"<>|`\x00-\x1f]{0,99}(?<![. ])")


def is_usable(name: str) -> bool:
    """Whether it can name a variable of a cube, on any file system."""
    return bool(_USABLE.fullmatch(name))


def declared_output(model: Model, name: str) -> Output | None:
    """The output with this name, or else the only one with this symbol."""
    model.declare([name])
    for spelling in ("name", "symbol"):
        found = [o for o in model.outputs if name and fold(getattr(o, spelling)) == fold(name)]
        if len(found) == 1:
            return found[0]
    return None


def find_output(model: Model, name: str) -> Output:
    """A declared output. Any name passes for a model whose outputs are learned from a solve."""
    if not model.outputs:
        return Output(name)
    if output := declared_output(model, name):
        return output
    known = [output.name for output in model.outputs]
    raise InputError(f"The model has no output {name!r}.{did_you_mean(name, known)}")


def scalar_output(model: Model, name: str) -> str:
    output = find_output(model, name)
    if output.dims:
        raise InputError(f"{name} is an array over {', '.join(output.dims)}, not one number.")
    return output.name


@dataclass(frozen=True)
class Variable:
    name: str
    dims: tuple[str, ...] | None = ()
    """Its own dimensions, beyond those of the points. None until the model has been solved."""


@dataclass(frozen=True, kw_only=True)
class CubeNames:
    checker: Checker
    grid: Sequence[Axis]
    has_sample: bool
    outputs: Sequence[str] | None
    misses: Sequence[str]
    derived: dict[str, tuple[str, ...] | None] = field(default_factory=dict)
    """The derived outputs checked so far, with their own dimensions."""

    @property
    def point_dims(self) -> tuple[str, ...]:
        return (*(axis.name for axis in self.grid), *(["sample"] if self.has_sample else []))

    def keeps(self, output: str) -> bool:
        return self.outputs is None or output in self.outputs

    def variable(self, typed: str) -> Variable:
        """An axis, output, parameter or dimension, by name or symbol."""
        model = self.checker.model
        if typed in self.derived:
            return Variable(typed, self.derived[typed])
        others = [*self.point_dims, *self.misses, *DIAGNOSTICS]
        for name in others:
            if fold(name) == fold(typed):
                return Variable(name)
        output = declared_output(model, typed)
        parameter = self._parameter(typed)
        if output and self.keeps(output.name) and (output.name == typed or parameter != typed):
            return Variable(output.name, tuple(output.dims))
        if parameter:
            return Variable(parameter, () if model.outputs else None)
        if output:
            raise InputError(f"{output.name} is not kept in the cube. Add it to `outputs`.")
        dimensions = [dimension.name for dimension in model.dimensions]
        if typed in dimensions:
            return Variable(typed, (typed,))
        if not model.outputs:
            if not self.keeps(typed):
                hint = did_you_mean(typed, self.outputs or ())
                raise InputError(f"{typed} is not kept in the cube. Add it to `outputs`.{hint}")
            return Variable(typed, None)
        known = [*(o.name for o in model.outputs), *(p.name for p in model.parameters), *others]
        known += self.derived
        raise InputError(f"There is no output or parameter {typed!r}.{did_you_mean(typed, known)}")

    def dimension(self, typed: str) -> str:
        """A grid axis may be named by its parameter's symbol."""
        names = [*self.point_dims, *(d.name for d in self.checker.model.dimensions)]
        same = next((name for name in names if fold(name) == fold(typed)), None)
        return same or self._parameter(typed) or typed

    def labels(self, dim: str) -> Sequence[Any] | None:
        """The labels along a dimension, where they are known before any solve."""
        for axis in self.grid:
            if axis.name == dim:
                return axis.values or None
        point = self.checker.model.point(self.checker.fixed)
        for dimension in self.checker.model.dimensions:
            if dimension.name != dim:
                continue
            if isinstance(length := dimension.length, str):
                varied = self.checker.varied.keys()
                if length in varied or not varied.isdisjoint(self.checker.model.presets):
                    return None
                if not isinstance(point.get(length), int):
                    return None
            return dimension.labels(point)
        return None

    def check_names(self) -> None:
        """Axes and varied parameters share one namespace with the outputs and their dimensions."""
        checker, model = self.checker, self.checker.model
        taken = dict.fromkeys(RESERVED, "macrosweep itself")
        taken |= dict.fromkeys(self.misses, "a miss of `calibrate`")
        for output in model.outputs:
            if self.keeps(output.name):
                taken |= dict.fromkeys(output.dims, f"a dimension of the output {output.name}")
                taken[output.name] = "an output (which `outputs` can leave out)"
        stored: list[tuple[str, Place, str]] = [
            (axis.name, ("grid", axis.name), "a grid axis") for axis in self.grid if axis.cases
        ]
        stored += [
            (name, checker.places[name], f"a parameter of {by}")
            for name, by in checker.varied.items()
            if not by.startswith("the cases")
        ]
        for name, place, role in stored:
            if name in taken:
                message = f"{name!r} cannot name {role}: in the cube it is used by {taken[name]}."
                checker.document.report(place, message)
            elif not is_usable(name):
                message = f"{name!r} cannot name {role}. Use letters, digits and underscores."
                checker.document.report(place, message)
            taken[name] = role

    def _parameter(self, typed: str) -> str | None:
        try:
            return self.checker.model.parameter(typed).name
        except InputError:
            return None
