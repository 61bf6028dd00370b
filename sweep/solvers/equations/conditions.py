"""What defines a path besides its equations: parameters, shocks, and the values at both ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sweep.solvers.equations.system import Call, Expression, Name, System


class Conditions(NamedTuple):
    """Arrays, whose columns follow `System.variables` and `System.shocks`.

    Neither end need be a steady state.
    """

    parameters: np.ndarray
    """The values of `System.used_parameters`."""
    shocks: np.ndarray
    """A row for each period, from the first to the horizon."""
    past: np.ndarray
    """Variables before the first period: one row, or several of which the last is the latest.
    Earlier periods repeat the first row."""
    past_shocks: np.ndarray
    terminal: np.ndarray
    """Variables after the horizon. `steady(x)` reads them too."""
    terminal_shocks: np.ndarray
    guess: np.ndarray | None = None
    """A row for each period, for a cold start. By default every one is `terminal`."""


class Problem(NamedTuple):
    """The arrays that kernels read, for a horizon of T periods."""

    p: np.ndarray
    """The values of `System.used_parameters`."""
    z: np.ndarray
    """Shocks by period, with `System.reach` more rows at each end."""
    x: np.ndarray
    """`System.unknowns` by period: the initial values, T rows, and the terminal values."""


class Stacker:
    """Lays out `Conditions` as a `Problem`, in which long leads and lags are unknowns too."""

    def __init__(self, system: System) -> None:
        self.reach = system.reach
        place = {name: k for k, name in enumerate(system.variables)}
        self.copies = np.array([place[unknown.name] for unknown in system.unknowns])
        """The variable behind each unknown."""
        self._ages = np.array([max(-unknown.shift, 0) for unknown in system.unknowns])

    def flat(self, given: Conditions) -> Problem:
        """The problem with every period at the terminal values."""
        periods, reach = len(given.shocks), self.reach
        z = np.empty((periods + 2 * reach, len(given.terminal_shocks)))
        z[reach:-reach], z[-reach:] = given.shocks, given.terminal_shocks
        x = np.empty((periods + 2, len(self.copies)))
        x[1:] = given.terminal[self.copies]
        x[0], z[:reach] = self.past(given.past, given.past_shocks)
        return Problem(np.array(given.parameters, dtype=float), z, x)

    def past(self, variables: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first row of `x` and the first rows of `z`, from the pasts in `Conditions`."""
        if shocks.ndim > 1:
            shocks = shocks[np.maximum(np.arange(-self.reach, 0), -len(shocks))]
        if variables.ndim == 1 or len(variables) == 1:
            return variables.take(self.copies), shocks
        return variables[np.maximum(-1 - self._ages, -len(variables)), self.copies], shocks

    def at_rest(self, p: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> Problem:
        """One period, with every lead and lag of the variables at `values`."""
        z, x = np.empty((1 + 2 * self.reach, len(shocks))), np.empty((3, len(self.copies)))
        z[:], x[:] = shocks, values[self.copies]
        return Problem(p, z, x)


def complementarity(
    equation: Expression,
    variable: str,
    lower: Expression | None = None,
    upper: Expression | None = None,
) -> Expression:
    """The equation that holds where `equation` is zero with `variable` within its bounds,
    is positive with it at `lower`, or is negative with it at `upper`."""
    above, below = (None if b is None else _call("-", Name(variable), b) for b in (lower, upper))
    if above is None:
        return equation if below is None else _call("max", below, equation)
    if below is None:
        return _call("min", above, equation)
    # With plain min and max, a steep equation sends Newton's method from bound to bound.
    low = _call("<", above, _call("min", equation, _call("-", 0.0, below)))
    high = _call(">", below, _call("max", equation, _call("-", 0.0, above)))
    return _call("where", low, above, _call("where", high, below, equation))


def _call(function: str, *arguments: Expression) -> Call:
    return Call(function, arguments)
