"""The keys `optimize` and `calibrate`: parameters whose values are found at every point."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from typing import Any

from sweep.errors import InputError
from sweep.model import Parameter
from sweep.study.checker import Checker
from sweep.study.cube_names import scalar_output
from sweep.study.document import Place
from sweep.study.schema import CalibrateKeys, OptimizeKeys, read_section
from sweep.study.spec import Calibrate, Optimize


def read_optimize(checker: Checker, given: Mapping[str, Any], derived: Container[str]) -> Optimize:
    document = checker.document
    keys, is_right = read_section(document, ("optimize",), given, OptimizeKeys)
    goal = "maximize" if keys.maximize else "minimize"
    output = keys.maximize or keys.minimize or ""
    with document.at("optimize", goal):
        if (keys.maximize and keys.minimize) or (is_right and not output):
            raise InputError("`optimize` needs one of `minimize` and `maximize`, with an output.")
        if output and output not in derived:
            output = scalar_output(checker.model, output)
    over = {}
    for place, parameter, ends in checker.entries(("optimize", "over"), keys.over):
        over[parameter.name] = ends
        with document.at(*place):
            _adjust(checker, parameter, "`optimize`")
            if not all(map(math.isfinite, ends)):
                raise InputError(f"The bounds of {parameter.name} must be finite.")
            _check_bounds(parameter, ends)
    return Optimize(output=output, maximize=goal == "maximize", over=over)


def read_calibrate(
    checker: Checker, given: Mapping[str, Any], derived: Container[str]
) -> Calibrate:
    document = checker.document
    keys, is_right = read_section(document, ("calibrate",), given, CalibrateKeys)
    adjusted: dict[str, str] = {}
    for position, name in enumerate(keys.adjust):
        here: Place = ("calibrate", "adjust", position)
        with document.at(*here):
            _adjust(checker, checker.parameter(here, name, adjusted), "`calibrate`")
    targets = {}
    for name, value in keys.targets.items():
        with document.at("calibrate", "targets", name):
            output = name if name in derived else scalar_output(checker.model, name)
            if output in targets:
                raise InputError(f"{output} has two targets.")
            targets[output] = value
    if is_right and len(keys.adjust) != len(keys.targets):
        document.report(
            ("calibrate",),
            f"`calibrate` needs as many parameters to adjust as targets, not {len(keys.adjust)} "
            f"and {len(keys.targets)}.",
        )
    bounds = {}
    for place, parameter, ends in checker.entries(("calibrate", "bounds"), keys.bounds):
        with document.at(*place):
            if parameter.name not in adjusted:
                raise InputError(f"{parameter.name} has bounds, but is not under `adjust`.")
            _check_bounds(parameter, ends)
            bounds[parameter.name] = ends
    return Calibrate(
        adjust=tuple(adjusted), targets=targets, bounds=bounds, tolerance=keys.tolerance
    )


def _adjust(checker: Checker, parameter: Parameter, by: str) -> None:
    # A fixed value is where the search starts.
    checker.vary(parameter.name, by, may_be_fixed=True)
    if parameter.kind not in ("float", "any") or isinstance(parameter.default, str | list | tuple):
        raise InputError(
            f"{by} moves real numbers, and {parameter.name} is not one. Put it in the grid."
        )


def _check_bounds(parameter: Parameter, ends: tuple[float, float]) -> None:
    low, high = ends
    shown = f"The bounds [{low:g}, {high:g}] of {parameter.name}"
    if not low < high:
        raise InputError(f"{shown} must be [low, high], with low below high.")
    floor, ceiling = parameter.valid
    if (math.isfinite(low) and low < floor) or (math.isfinite(high) and high > ceiling):
        raise InputError(f"{shown} leave its valid range {parameter.interval}.")
