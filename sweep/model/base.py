"""The interface between a model and the framework."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sweep.errors import InputError, PointFailure
from sweep.model.declare import REQUIRED, Dimension, Output, Parameter
from sweep.names import did_you_mean, fold


class Point(dict[str, Any]):
    """The value of every parameter, as `p["beta"]` or `p.beta`."""

    __slots__ = ()

    def __copy__(self) -> Point:
        return Point(self)

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"No parameter {name!r}.{did_you_mean(name, self)}") from None


@dataclass(frozen=True)
class Solution:
    """What `Model.solve` returns. Only the wanted outputs are read, so the mapping may be lazy."""

    outputs: Mapping[str, Any]
    _: KW_ONLY
    state: Any = None
    """Handed back as `start` for nearby points, possibly several times."""
    residual: float = 0.0
    steps: int = 0


@dataclass(frozen=True)
class Solutions:
    """What `Model.solve_many` returns: as `Solution`, with the points along every first axis."""

    outputs: Mapping[str, Any]
    _: KW_ONLY
    states: Any = None
    """Given if each point started from the last one solved. Points that failed start from them."""
    warm: Any = None
    """Which points had a warm start. By default all but the first, if there are `states`."""
    residuals: Any = 0.0
    """Infinite or NaN marks a point that failed."""
    steps: Any = 0
    failures: Mapping[int, PointFailure] = field(default_factory=dict)
    """By position, what `solve` would raise from any start. These points are not tried again."""


class Model:
    """A model that is set up once per worker and solves a point from an earlier one's state.

    Subclass it, declare `parameters` and `outputs`, and write `solve`.
    """

    title: str = ""
    reference: str = ""
    """The paper to cite, as plain text."""
    parameters: Sequence[Parameter] = ()
    outputs: Sequence[Output] = ()
    dimensions: Sequence[Dimension] = ()
    presets: Mapping[str, Mapping[Any, Mapping[str, Any]]] = {}
    """Defaults that follow a choice: `{"year": {1970: {"debt": 0.4}}}`. A study's values win."""
    tolerance: float = 1e-8
    """A solution with a larger residual is not accepted."""
    continuation_solves: int = 16
    """The most solves to spend on walking from a neighbour to one hard point."""
    states_kept: int = 64
    """How many recent states a worker keeps to choose a neighbour from."""
    wanted: frozenset[str] | None = None
    """Set before `setup`: the outputs that will be read, or None for all."""
    study_determinacy: bool | None = None
    """Set before `setup`: the study's `solver: {determinacy}`, or None if it does not say."""
    notes: Sequence[str] = ()
    """What a user must know about this model's results. The run and the appendix repeat it."""
    priors: Mapping[str, Mapping[str, Any]] = {}
    """Distributions by parameter, written as in a study, for `parameters: priors`."""
    unused: Collection[str] = ()
    """Parameters that no result depends on, as far as that is known without a solve."""

    def declare(self, names: Iterable[str]) -> None:
        """Optional: add to `outputs` those of `names` that the model can give but does not list."""

    def adapt(self, values: Mapping[str, Sequence[Any]]) -> None:
        """Optional: see the values that a study fixes or lists, before its outputs are chosen."""

    def setup(self) -> None:
        """Compile and load whatever all points share. Called once per worker."""

    def check(self, p: Point) -> None:
        """Raise `InvalidPoint` for values that no start could solve; nothing is retried."""

    def solve(self, p: Point, start: Any) -> Solution:
        """Solve at `p` from an earlier solution's state, or from scratch if `start` is None.

        Leave `start` unchanged. Raise `NotConverged` or `InvalidPoint` to fail; the framework
        then tries continuation and a cold start.
        """
        raise NotImplementedError(f"{type(self).__name__} must define solve(p, start).")

    def state_array(self, state: Any) -> np.ndarray | None:
        """Optional: the floats of `state` that move smoothly with the parameters, or None.

        A start is predicted from those of many solved points, and `state_from` makes it a state.
        By default that is done for a state that is itself a float or an array of floats.
        """
        if type(state) is np.ndarray:
            return state if state.dtype.kind == "f" else None
        return np.array(state) if isinstance(state, float) else None

    def state_from(self, array: np.ndarray, near: Any) -> Any:
        """Optional: a new state like `near`, whose `state_array` is `array`."""
        return float(array) if isinstance(near, float) else array

    def solve_many(self, p: Point, columns: Mapping[str, Any]) -> Solutions | None:
        """Optional: what `solve` would give at several points, in one call. None declines.

        The points are `p` with the values in `columns`, an array for each real parameter that
        varies, and have all passed `check`. A point whose residual or outputs are not accepted
        goes to `solve`, as do all if this raises, or if the study has a timeout.
        """
        return None

    @cached_property
    def defaults(self) -> dict[str, Any]:
        return {p.name: p.default for p in self.parameters if p.default is not REQUIRED}

    def point(self, given: Mapping[str, Any]) -> Point:
        """Complete `given`, which holds checked values under ASCII names, with the defaults."""
        point = Point(self.defaults)
        for selector, bundles in self.presets.items():
            point.update(bundles.get(given.get(selector, point.get(selector)), ()))
        point.update(given)
        return point

    def parameter(self, name: str) -> Parameter:
        """The parameter with this name or symbol."""
        typed = fold(str(name))
        for spelling in ("name", "symbol"):
            for parameter in self.parameters:
                if typed and fold(getattr(parameter, spelling)) == typed:
                    return parameter
        known = [p.name for p in self.parameters]
        if not typed.isascii():
            known += [p.symbol for p in self.parameters if p.symbol]
        raise InputError(f"The model has no parameter {name!r}.{did_you_mean(name, known)}")
