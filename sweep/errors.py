"""The one exception family. Commands turn an `InputError` into exit code 2."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass


class SweepError(Exception):
    """Base of every error that macrosweep raises on purpose."""


class InputError(SweepError, ValueError):
    """Something that the user gave is wrong: a study, a model, a name, a path."""


@dataclass(frozen=True)
class Problem:
    """One fault in an input, with its place where that is known."""

    message: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        if self.file and self.line:
            return f"{self.file}:{self.line}: {self.message}"
        place = self.file or (f"line {self.line}" if self.line else None)
        return f"{place}: {self.message}" if place else self.message


class StudyError(InputError):
    """Every problem found in a study, raised together."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n  ".join([f"{len(self.problems)} problems:", *map(str, self.problems)])


class ModelError(InputError):
    """A model cannot be found or loaded, or its declarations disagree."""


class CubeError(InputError):
    """A path holds no usable cube, or holds one that this study may not write to."""


class DamagedCube(CubeError):
    """Some of a cube's files are cut short, altered or missing."""

    faults: dict[str, str] = {}
    """For each such file, what is wrong with it."""


class RunError(SweepError):
    """A run cannot go on. What was finished is kept in the cube."""


class PointFailure(SweepError):
    """Raised by a model: this point has no accepted solution."""

    def __init__(self, message: str, residual: float = math.nan, steps: int = 0) -> None:
        super().__init__(message)
        self.residual = residual
        self.steps = steps


class NotConverged(PointFailure):
    """The solver stopped short of its tolerance."""


class NoSteadyState(NotConverged):
    """The search for one failed. It uses no neighbour, so a nearer start would fail too."""


class InvalidPoint(PointFailure):
    """The parameters, or the solution found for them, make no sense in the model."""


class Indeterminate(InvalidPoint):
    """Blanchard and Kahn's order or rank condition fails: there are many stable paths."""


class Unstable(InvalidPoint):
    """There are too many explosive roots: no path is stable."""
