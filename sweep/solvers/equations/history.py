"""Values before the first period, as a model's `initial` gives them."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.errors import ModelError
from sweep.solvers.equations.system import Call, Name, System


class History:
    def __init__(self, system: System) -> None:
        self.system = system
        self.lags: dict[str, int] = {}
        """The longest lag of each variable and shock that has one."""
        self.led: set[str] = set()
        for leaf in system.inputs:
            if isinstance(leaf, Name) and leaf.shift < 0:
                self.lags[leaf.name] = max(self.lags.get(leaf.name, 0), -leaf.shift)
            elif isinstance(leaf, Name) and leaf.shift > 0:
                self.led.add(leaf.name)
        self._depth = max(self.lags.values(), default=1)

    def tables(
        self, given: Mapping[str, Any], variables: np.ndarray, shocks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The past of the variables and of the shocks, which is steady where `given` is silent."""
        if not given:
            return variables, shocks
        past = {"variable": np.empty((self._depth, len(variables))), "shock": shocks}
        past["variable"][:] = variables
        for name, value in given.items():
            role = "shock" if name in self.system.shocks else "variable"
            if past[role].ndim == 1:
                past[role] = np.tile(shocks, (self._depth, 1))
            if name not in self.system.columns and "(" in name:
                raise _by_period(name.partition("(")[0], f"{name!r}")
            place = self.system.column(name, role, "initial")
            column = past[role][:, place]
            if isinstance(value, float):
                column[:] = value
            elif isinstance(value, Mapping):
                for period, number in value.items():
                    column[self._row(name, period)] = number
            elif np.size(value) == 1:
                column[:] = value
            else:
                raise _by_period(name, f"several values for {name}")
            if role == "shock" and name not in self.lags and column[-1] != shocks[place]:
                raise self.ignored(name)
        return past["variable"], past["shock"]

    def unread(self, given: Mapping[str, Any], steady: Mapping[str, float]) -> list[str]:
        """The variables that `given` moves from `steady`, although they have no lag."""
        return [
            name
            for name, value in given.items()
            if name not in self.lags and name in steady and value != steady[name]
        ]

    def ignored(self, name: str) -> ModelError:
        advice = f"A value for {name} belongs in a shock's path, or in an equation."
        if name in self.system.shocks:
            advice = (
                "Give it in `shock_paths` for period 1, or in `initial_parameters` for the steady "
                "state that the economy starts from."
            )
        elif name in self.led:
            advice = _dating(name)
        return ModelError(
            f"`initial` sets {name} before the first period, but no equation reads {name}(-1), "
            f"so it would have no effect. {advice}"
        )

    def doubt(self) -> str:
        """Advice for an indeterminate model, if it has a law of motion like `k(+1) = ...`."""
        for equation in self.system.equations:
            match equation.expression:
                case Call("-", (Name(name, 1), _)) if name not in self.lags:
                    return f" Is {name} known a period ahead? {_dating(name)}"
        return ""

    def _row(self, name: str, period: Any) -> int:
        lag = self.lags.get(name, 0)
        if not (isinstance(period, numbers.Integral) and -lag < int(period) <= 0):
            read = f"periods {1 - lag} to 0" if lag > 1 else "period 0" if lag else "no period"
            raise ModelError(
                f"`initial` gives {name} in period {period!r}, but the equations read it in "
                f"{read} before the path."
            )
        return int(period) - 1


def _dating(name: str) -> str:
    return (
        f"Date a stock by the period in which it is chosen: write {name} for {name}(+1), "
        f"and {name}(-1) for {name}."
    )


def _by_period(name: str, returned: str) -> ModelError:
    return ModelError(
        f"`initial` returned {returned}. Give each value's period, as in "
        f"{{{name!r}: {{0: 1.0, -1: 0.5}}}}, where 0 is the last before the path."
    )
