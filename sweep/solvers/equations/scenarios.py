"""Asking an `EquationModel` what defines one point's path, besides its steady states."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import ModelError
from sweep.model import Point
from sweep.names import did_you_mean
from sweep.solvers.equations.economy import Economy
from sweep.solvers.equations.history import History
from sweep.solvers.equations.shocks import Shocks


def reader(names: Sequence[str]) -> Callable[[Mapping[str, Any]], tuple[Any, ...]]:
    """Like `itemgetter`, but always giving a tuple."""
    if len(names) > 1:
        return itemgetter(*names)
    return lambda values: tuple(values[name] for name in names)


def by_name(returned: Any, method: str) -> Mapping[str, Any]:
    if type(returned) is dict or hasattr(returned, "items"):
        return returned  # type: ignore[no-any-return]
    raise ModelError(f"`{method}` must return a dict of values by name, not {returned!r:.60}.")


class Regime(NamedTuple):
    """What a steady state depends on."""

    p: Point
    numbers: tuple[float, ...]
    """The values of `System.used_parameters`."""
    shocks: list[float]


class Scenario(NamedTuple):
    before: Regime
    after: Regime
    """The same object as `before`, unless something changes for good."""
    shocks: np.ndarray
    """A row for each period."""


class Scenarios:
    def __init__(self, model: Economy) -> None:
        self.model, self.system = model, model.system
        self.history = History(self.system)
        self._numbers = reader(self.system.used_parameters)
        self._shocks = Shocks(self.system)
        self._resting = [model.shocks[name] for name in self.system.shocks]

    def at(self, p: Point, shocks: Mapping[str, Any] | None = None) -> Scenario:
        model = self.model
        before = after = Regime(p, self._numbers(p), self._rest(p))
        paths = by_name(model.shock_paths(p), "shock_paths") if shocks is None else shocks
        z, lasting = self._shocks.array(paths, len(model.dimensions[0].labels(p)), before.shocks)
        if lasting != before.shocks:
            after = before._replace(shocks=lasting)
        if changes := model.initial_parameters(p):
            before = self._earlier(p, by_name(changes, "initial_parameters"))
        return Scenario(before, after, z)

    def past(
        self, scenario: Scenario, variables: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The past of the variables and shocks, from the initial steady state; `History.unread`."""
        steady = self.named(variables)
        initial = by_name(self.model.initial(scenario.after.p, steady), "initial")
        tables = self.history.tables(initial, variables, np.array(scenario.before.shocks))
        unread = self.history.unread(initial, steady)
        if unread and self.history.lags.keys().isdisjoint(initial):
            raise self.history.ignored(unread[0])
        return *tables, unread

    def guess(self, p: Point, terminal: np.ndarray, table: np.ndarray) -> bool:
        """Write the model's `first_guess` to a table by period, and say whether it has one."""
        paths = by_name(self.model.first_guess(p, self.named(terminal)), "first_guess")
        for name, path in paths.items():
            table[:, self.system.column(name, "variable", "first_guess")] = path
        return bool(paths)

    def named(self, variables: np.ndarray) -> Point:
        return Point(zip(self.system.variables, variables.tolist(), strict=True))

    def _rest(self, p: Point) -> list[float]:
        return [float(p[value] if isinstance(value, str) else value) for value in self._resting]

    def _earlier(self, p: Point, changes: Mapping[str, Any]) -> Regime:
        old, shocks = copy.copy(p), self.system.shocks
        for name, value in changes.items():
            if name not in shocks and name not in p:
                hint = did_you_mean(name, [*p, *shocks])
                raise ModelError(
                    f"`initial_parameters` returned {name!r}, which is no parameter or shock.{hint}"
                )
            if name in self.model.presets:
                old.update(self.model.presets[name].get(value, ()))
        old.update(changes)
        pairs = zip(shocks, self._rest(old), strict=True)
        return Regime(old, self._numbers(old), [float(changes.get(*pair)) for pair in pairs])
