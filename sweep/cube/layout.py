"""The variables that a point yields, and their places in one row of floats."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Variable:
    name: str
    dims: tuple[str, ...] = ()
    shape: tuple[int, ...] = ()
    attrs: Mapping[str, Any] = field(default_factory=dict)
    may_be_nan: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Layout:
    variables: tuple[Variable, ...]
    labels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The labels along each of the variables' own dimensions."""
    dim_attrs: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @cached_property
    def width(self) -> int:
        return sum(variable.size for variable in self.variables)

    def spans(self) -> Iterator[tuple[Variable, int, int]]:
        start = 0
        for variable in self.variables:
            yield variable, start, start + variable.size
            start += variable.size

    def split(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Each variable's values as a view, with the points first."""
        return {v.name: rows[:, a:b].reshape(len(rows), *v.shape) for v, a, b in self.spans()}


def described(**attrs: Any) -> dict[str, Any]:
    return {key: value for key, value in attrs.items() if value}
