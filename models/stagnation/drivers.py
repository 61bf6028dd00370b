"""What drives the transition: the given paths, moved and scaled by a point's parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sweep import InputError, InvalidPoint, Point
from sweep_models.stagnation.inputs import US_PATHS, Series
from sweep_models.stagnation.parameters import (
    DRIVERS,
    FIRST_YEAR,
    LAST,
    TRANSITION,
    US_1970,
    US_LONG_RUN,
)

_DECLARED = {parameter.name: parameter for parameter in TRANSITION}
_FERTILITY_SETTLES = 2015


class Drivers(NamedTuple):
    """Paths from 1970 until the last cohort dies; constant from the year after the horizon."""

    Gamma: np.ndarray
    gA: np.ndarray
    b: np.ndarray
    e: np.ndarray
    theta: np.ndarray
    D: np.ndarray


class Baseline:
    """The paths as given, by the files or else for the United States."""

    def __init__(self, given: Mapping[str, Series], mortality: Series, horizon: int) -> None:
        self.given, self.mortality, self.horizon = given, mortality, horizon
        end = FIRST_YEAR + horizon
        years = np.minimum(FIRST_YEAR + np.arange(horizon + LAST), end)
        series = US_PATHS | dict(given)
        for name, path in (*series.items(), ("mortality", mortality)):
            if not np.allclose(path.values[path.years > end], path.at(end), rtol=1e-9, atol=0):
                raise InputError(f"{name} still changes after {end}. Raise the horizon.")
        if mortality.years[0] > FIRST_YEAR:
            raise InputError(
                f"The life table must begin by {FIRST_YEAR}, not in {mortality.years[0]:g}."
            )
        self._paths = np.array([series[name].at(years) for name in DRIVERS])
        settled = [_FERTILITY_SETTLES, *(US_PATHS[name].years[-1] for name in DRIVERS[1:])]
        self._progress = np.array([np.interp(years, [FIRST_YEAR, y], [0, 1]) for y in settled])
        self._deaths = mortality.at(np.arange(FIRST_YEAR, min(end, mortality.years[-1]) + 1))
        if not len(self._deaths):
            self._deaths = mortality.at([FIRST_YEAR])
        last_birth_rate = series["Gamma"].years[-1] + ("Gamma" in given)
        self.steady_births_from = math.ceil(last_birth_rate) - FIRST_YEAR

    def drivers(self, p: Point) -> Drivers:
        first = np.array([[p[f"{name}_1970"] - US_1970[name]] for name in DRIVERS])
        last = np.array([[p[name] - US_LONG_RUN[name]] for name in DRIVERS])
        for i, name in enumerate(DRIVERS):
            if name in self.given and (first[i, 0] or last[i, 0]):
                raise InvalidPoint(
                    f"{name} comes from the drivers file, so {name} and {name}_1970 cannot be "
                    f"set. Scale it with path_{name}."
                )
        paths = self._paths + first + (last - first) * self._progress
        scales = np.array([[p[f"path_{name}"]] for name in DRIVERS])
        paths = paths[:, :1] + scales * (paths - paths[:, :1])
        extremes = zip(paths.min(axis=1).tolist(), paths.max(axis=1).tolist(), strict=True)
        for name, path, (low, high) in zip(DRIVERS, paths, extremes, strict=True):
            declared = _DECLARED[name]
            # A path that is moved to end at 0 may pass it by a rounding error.
            if not (declared.allows(low + 1e-15 * (name == "D")) and declared.allows(high)):
                t = int(np.argmin(declared.allows(path)))
                raise InvalidPoint(
                    f"The path of {name} reaches {path[t]:.6g} in {FIRST_YEAR + t}, "
                    f"outside {declared.interval}."
                )
        return Drivers(*paths)

    def deaths(self, p: Point) -> np.ndarray:
        """Death rates by date and age. The last row holds from then on."""
        first = self._deaths[0]
        deaths = p["mort_scale"] * (first + p["path_mortality"] * (self._deaths - first))
        if deaths.min() < 0 or deaths.max() >= 1:
            raise InvalidPoint(
                f"mort_scale and path_mortality give death rates from {deaths.min():.4g} to "
                f"{deaths.max():.4g}, outside [0, 1)."
            )
        return deaths
