"""Mistakes in what an `EquationModel` declares, each as a sentence."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any

from sweep.names import did_you_mean
from sweep.solvers.equations.economy import Economy

_METHODS = {
    "shock_paths": "p",
    "steady_state": "p",
    "initial_parameters": "p",
    "initial": "p, steady",
    "first_guess": "p, steady",
    "results": "p, path",
}


def misshapen(model: Economy) -> Iterator[str]:
    """Attributes of the wrong kind, which must be mended before the equations can be read."""
    if not isinstance(model.shocks, Mapping):
        yield "`shocks` must give each shock's value at rest, as in {'z': 0.0}."
    for name, arguments in _METHODS.items():
        if not callable(getattr(model, name)):
            yield f"`{name}` must be a method that returns a dict: `def {name}(self, {arguments})`."
    if not (isinstance(model.horizon, Integral) and model.horizon > 0):
        yield f"`horizon` must be a whole number of periods, 1 or more, not {model.horizon!r}."
    if not isinstance(model.bounds, Mapping) or not all(map(_is_interval, model.bounds.values())):
        yield "`bounds` must give each name a lower and an upper end, as in {'c': (0, None)}."


def misdeclared(model: Economy) -> Iterator[str]:
    """Names that do not fit the equations or the parameters."""
    system, names = model.system, [parameter.name for parameter in model.parameters]
    for shock, rest in model.shocks.items():
        if isinstance(rest, str) and rest not in names:
            hint = did_you_mean(rest, names)
            yield f"The shock {shock} rests at {rest!r}, which is no parameter.{hint}"
    for name in system.used_parameters:
        parameter = model.parameter(name)
        if parameter.kind in ("file", "array") or str in map(type, parameter.choices):
            yield f"The equations use the parameter {name}, which is not a number."
    length = model.dimensions[0].length
    if any(p.name == length and p.kind != "int" for p in model.parameters):
        yield f"{length} counts periods: declare it with kind='int'."
    paths = [*system.variables, *system.defined]
    for name in model.bounds:
        if name not in paths:
            yield f"`bounds` names {name!r}, which has no path.{did_you_mean(name, paths)}"


def _is_interval(ends: Any) -> bool:
    try:
        low, high = ends
    except (TypeError, ValueError):
        return False
    given = [end for end in (low, high) if end is not None]
    return all(isinstance(end, Real) for end in given) and given == sorted(given)
