"""What a model written as equations declares, and all that its solver may ask of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sweep.errors import ModelError
from sweep.model import Model, Point
from sweep.solvers.equations.system import System
from sweep.solvers.equations.text import read_system

SLACK = 100
"""Bounds and given steady states may miss by this many tolerances."""
_PATH_METHODS = ("shock_paths", "initial", "initial_parameters", "results", "solve")


class Economy(Model):
    """Equations, shocks and boundary values. `EquationModel` adds the solver and the outputs."""

    variables: Mapping[str, float] | Sequence[str] | str = ()
    """The unknowns, with a guess at each one's steady state unless `steady_state` is defined."""
    shocks: Mapping[str, float | str] = {}
    """Exogenous variables, with their values at rest: each a number, or a parameter's name."""
    equations: str | System = ""
    """One to a line: `k = (1 - delta) * k(-1) + i`. `name := ...` defines a shorthand."""
    horizon: int = 200
    """Periods solved, unless a parameter has this name or `dimensions` starts with its own."""
    bounds: Mapping[str, tuple[float | None, float | None]] = {}
    """A path is invalid if one of these variables or definitions leaves its interval."""
    returns_within: float | None = 1e-3
    """A path is invalid if its `terminal_gap` is larger."""
    grow_shocks: bool = True
    """When a cold start fails, approach the shocks and initial values from the steady state."""
    determinacy: bool = True
    """Whether a point must meet Blanchard and Kahn's conditions. A study's `solver` key wins."""
    compiled: bool | None = None
    """Whether to run code written for these equations. By default, once that would pay."""
    tolerance = 1e-10

    shock_sizes: Mapping[str, float | str] = {}
    """Standard deviations, each a number or a parameter's name. They make the model stochastic."""
    shock_correlations: Mapping[tuple[str, str], float | str] = {}
    hp_filter: float = 0.0
    """The smoothing of the Hodrick-Prescott filter that second moments are taken after."""
    bandpass: tuple[float, float] | None = None
    """Or the shortest and the longest period that an ideal filter passes."""
    loglinear: bool = False
    """Responses and second moments are those of the variables' logs."""
    relative_irf: bool = False
    """Responses are to a shock of size 100, instead of one standard deviation."""

    def shock_paths(self, p: Point) -> Mapping[str, Any]:
        """Each shock's values from the first period on. After a list it is at rest again.

        A single number, or the end of a `Permanent` list, holds for ever. By default a shock
        takes the value of the parameter with its name.
        """
        return {name: p[name] for name in self.shocks if p.get(name) is not None}

    def steady_state(self, p: Point) -> Mapping[str, float] | None:
        """Every variable's steady value, or None to search from the guesses in `variables`.

        Here `p` also holds the constant value of each shock.
        """
        return None

    def initial_parameters(self, p: Point) -> Mapping[str, Any]:
        """Parameters and shocks that had other values in the initial steady state."""
        return {}

    def initial(self, p: Point, steady: Point) -> Mapping[str, Any]:
        """Variables and shocks before the first period that differ from the initial steady state.

        Each is a number for all lags, or values by period: `{0: 1.0, -1: 0.5}`.
        """
        return {}

    def first_guess(self, p: Point, steady: Point) -> Mapping[str, Any]:
        """Paths for a cold start. Other variables start at the final steady state."""
        return {}

    def checks_determinacy(self) -> bool:
        """Whether Blanchard and Kahn's conditions are required of the final steady state."""
        return self.determinacy if self.study_determinacy is None else self.study_determinacy

    @cached_property
    def system(self) -> System:
        if isinstance(self.equations, System):
            return self.equations
        if not isinstance(self.equations, str) or not self.equations.strip():
            raise ModelError(f"{type(self).__name__} needs `equations`: text with one to a line.")
        names = self.variables
        own = [parameter for parameter in self.parameters if parameter.name not in self.shocks]
        return read_system(
            self.equations,
            variables=names.replace(",", " ").split() if isinstance(names, str) else names,
            shocks=self.shocks,
            parameters=[parameter.name for parameter in own],
            symbols={parameter.symbol: parameter.name for parameter in own},
            current=self._has_paths,
        )

    @cached_property
    def _has_paths(self) -> bool:
        """A stochastic model has perfect-foresight paths only if it says something about them."""
        set_by_parameter = any(parameter.name in self.shocks for parameter in self.parameters)
        own = (overrides(self, name) for name in _PATH_METHODS)
        return not self.shock_sizes or set_by_parameter or any(own)


def overrides(model: Economy, name: str) -> bool:
    """Whether the model has its own attribute or method of this name."""
    owner = next(kind for kind in type(model).__mro__ if name in vars(kind))
    return name in vars(model) or owner.__module__.partition(".")[0] != "sweep"


def steady_guess(model: Economy) -> np.ndarray:
    guesses = model.variables if isinstance(model.variables, Mapping) else {}
    return np.array([guesses.get(name, 1.0) for name in model.system.variables], float)


def baseline(model: Economy) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parameters, the shocks and the guess of the steady state at the defaults."""
    p = model.point({})
    numbers = [p.get(name) for name in model.system.used_parameters]
    shocks = [p.get(v) if isinstance(v, str) else v for v in model.shocks.values()]
    return np.array(numbers, dtype=float), np.array(shocks, dtype=float), steady_guess(model)
