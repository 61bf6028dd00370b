"""The key `grid`: ranges, lists and cases."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from sweep.errors import InputError
from sweep.model import Parameter
from sweep.study import limits
from sweep.study.checker import Checker, check_labels
from sweep.study.distributions import FORMS
from sweep.study.document import Place
from sweep.study.schema import CasesKeys, RangeKeys, read_section
from sweep.study.spec import Axis


@dataclass(frozen=True)
class Range:
    """Evenly spaced values, which can be counted before they are made."""

    start: float
    stop: float
    points: int
    scale: str

    def __len__(self) -> int:
        return self.points

    def values(self) -> list[float]:
        """The floats nearest to the exact decimals: 0.3 is 0.3 whatever the number of points."""
        steps = self.points - 1
        if not steps:
            return [self.start]
        if self.scale == "log":
            first, last = math.log10(abs(self.start)), math.log10(abs(self.stop))
            inner = (10 ** ((first * (steps - i) + last * i) / steps) for i in range(1, steps))
            rounded = [math.copysign(float(f"{x:.13g}"), self.start) for x in inner]
            return [self.start, *rounded, self.stop]
        a, b = Fraction(repr(self.start)), Fraction(repr(self.stop))
        left, right = a.numerator * b.denominator, b.numerator * a.denominator
        denominator = a.denominator * b.denominator * steps
        return [(left * (steps - i) + right * i) / denominator for i in range(self.points)]


def read_grid(checker: Checker, grid: Mapping[str, Any]) -> tuple[tuple[Axis, ...], int]:
    """The axes, and the number of points. An axis with a problem comes back without values."""
    document = checker.document
    if len(grid) > limits.AXES:
        document.report(("grid",), f"The grid has {len(grid)} axes. The limit is {limits.AXES}.")
        return (), 1
    axes, size = [], 1
    spellings: dict[str, str] = {}
    for key, given in grid.items():
        place: Place = ("grid", key)
        axis = Axis(name=key, values=())
        with document.at(*place):
            if isinstance(given, dict) and "cases" in given:
                axis = _cases(checker, place, key, given)
                size *= len(axis.values) or 1
            else:
                _refuse_bare_cases(key, given)
                parameter = checker.parameter(place, key, spellings)
                axis = Axis(name=parameter.name, values=())
                with document.at(*place):
                    checker.vary(parameter.name, "the grid")
                listed = read_list(checker, place, parameter, given)
                size *= len(listed) or 1
                if size <= limits.POINTS:
                    values = checked_values(checker, place, parameter, listed)
                    scale = listed.scale if isinstance(listed, Range) else "linear"
                    axis = Axis(name=parameter.name, values=values, scale=scale)
        axes.append(axis)
    return tuple(axes), size


def read_list(
    checker: Checker, place: Place, parameter: Parameter, given: Any
) -> Range | list[Any]:
    """A list as typed, or a range. Empty if its problems have been reported."""
    if isinstance(given, dict):
        keys, is_right = read_section(checker.document, place, given, RangeKeys)
        return _range(parameter.name, keys) if is_right else []
    if not isinstance(given, list) or not given:
        raise InputError(
            f"{parameter.name} needs a list [a, b] or a range {{from: a, to: b, points: n}}, "
            f"not {given!r:.80}. A single value belongs under `fixed`."
        )
    _check_length(parameter.name, len(given))
    return given


def checked_values(
    checker: Checker, place: Place, parameter: Parameter, listed: Range | list[Any]
) -> tuple[Any, ...]:
    """The values in the parameter's type. Empty if their problems have been reported."""
    if isinstance(listed, Range):
        values = [parameter.convert(value) for value in listed.values()]
    else:
        values, failures = [], 0
        for position, value in enumerate(listed):
            try:
                values.append(checker.value((*place, position), parameter, value))
            except InputError as error:
                failures += 1
                if failures <= 5:
                    checker.document.report((*place, position), str(error))
        if failures:
            return ()
    check_labels(parameter.name, values)
    return tuple(values)


def _range(name: str, keys: RangeKeys) -> Range:
    start, stop, points = keys.start or 0.0, keys.to or 0.0, keys.points
    if (points is None) == (keys.step is None):
        raise InputError(f"The range of {name} needs either `points` or `step`.")
    if keys.scale == "log" and (keys.step or not (min(start, stop) > 0 or max(start, stop) < 0)):
        raise InputError(f"A log range of {name} needs `points` and ends of one sign, without 0.")
    if points is None:
        span = Fraction(repr(stop)) - Fraction(repr(start))
        steps = span / Fraction(repr(keys.step)) if keys.step else Fraction(-1)
        if steps < 0 or abs(steps - round(steps)) > 1e-9:
            raise InputError(
                f"Steps of {keys.step:g} do not lead from {start:g} to {stop:g} for {name}. "
                "Change `to` or `step`, or give `points`."
            )
        points = round(steps) + 1
    if (points == 1) != (start == stop):
        need = "at least 2 points" if points == 1 else "two different ends"
        raise InputError(f"The range of {name} needs {need}.")
    _check_length(name, points)
    return Range(start, stop, points, keys.scale)


def _check_length(name: str, length: int) -> None:
    if length > limits.AXIS_VALUES:
        raise InputError(f"{name} has {length:,} values. The limit is {limits.AXIS_VALUES:,}.")


def _refuse_bare_cases(key: str, given: Any) -> None:
    if isinstance(given, dict) and given.keys() & {*FORMS, "choice", "relative"}:
        raise InputError(f"{key} has a distribution, which belongs under `sample.parameters`.")
    if isinstance(given, dict) and given and all(isinstance(v, dict) for v in given.values()):
        raise InputError(f"Put labelled bundles under `cases`: `{key}: {{cases: {{...}}}}`.")


def _cases(checker: Checker, place: Place, name: str, given: Any) -> Axis:
    keys, _ = read_section(checker.document, place, given, CasesKeys)
    cases: dict[str, dict[str, Any]] = {}
    for label, bundle in keys.cases.items():
        here = (*place, "cases", label)
        cases[label] = {}
        with checker.document.at(*here):
            if not label.strip():
                raise InputError(f"A case of {name} has no label.")
            if not isinstance(bundle, dict | None):
                raise InputError(f"The case {label!r} must be a mapping, as in {{name: value}}.")
            cases[label] = checker.settings(here, bundle or {})
    for parameter in dict.fromkeys(key for case in cases.values() for key in case):
        with checker.document.at(*place):
            checker.vary(parameter, f"the cases of {name}", may_be_fixed=True)
    return Axis(name=name, values=tuple(cases), cases=cases)
