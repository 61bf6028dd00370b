"""Earnings, mortality and the drivers' paths: the United States in compact form, or from tables.

The compact forms are fitted to the inputs of Eggertsson, Mehrotra and Robbins (2019), whose
sources are the CDC, the World Bank, Fernald's productivity series, FRED and the Census Bureau.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sweep.errors import InputError
from sweep.inputs.table import Table, read_known
from sweep_models.stagnation.parameters import (
    AGES,
    CAPITAL_PRICE_FALLS,
    DRIVERS,
    FIRST_AGE,
    FIRST_YEAR,
    LAST,
    US_1970,
    US_2015,
)

T = TypeVar("T")

_J = np.arange(1, AGES + 1)
_WIDE = r"(s|per100k_j)(\d+)"
_COLUMNS = "|".join(["year|age|j|hc|earnings|survival|death_rate|qx", _WIDE, *DRIVERS])
_NO_PATHS: dict[str, Series] = {}


class Series(NamedTuple):
    """Values at rising years: linear between them and flat after the last."""

    years: np.ndarray
    values: np.ndarray

    def at(self, years: Any) -> np.ndarray:
        if self.values.ndim == 1:
            return np.interp(years, self.years, self.values)
        return np.stack([np.interp(years, self.years, v) for v in self.values.T], axis=-1)


def _series(knots: dict[int, float]) -> Series:
    return Series(np.array(list(knots), dtype=float), np.array(list(knots.values())))


def _us_earnings() -> np.ndarray:
    log_hc = np.polyval([1.855970, -4.020322, 2.589819, -1.256706, 1.005206, 0], (_J - 1) / 39)
    return np.exp(np.where(_J <= 40, log_hc, -np.inf))


def _us_mortality() -> Series:
    ages = [6, 16, 26, 36, 46, 56]
    old = np.interp(_J, ages, [157.4, 314.5, 730.0, 1658.8, 3582.7, 8004.4]) / 1e5
    new = np.interp(_J, ages, [104.9, 184.4, 420.9, 877.7, 2011.3, 5011.6]) / 1e5
    progress = _series({1970: 0, 1978: 0.40, 2001: 0.81, 2007: 1})
    rates = old + progress.values[:, None] * (new - old)
    rates[:, LAST] = 0  # Nobody outlives the last age, so its rate plays no part.
    return Series(progress.years, rates)


US_EARNINGS = _us_earnings()
US_MORTALITY = _us_mortality()
# fmt: off
US_PATHS = {
    "Gamma": _series({
        1970: US_1970["Gamma"], 1982: 1.842, 1986: 1.796, 1992: 1.319, 2000: 0.885, 2011: 0.923,
        2014: 1.001, 2028: 1.0207, 2029: US_2015["Gamma"],
    }),
    "gA": _series({
        1970: US_1970["gA"], 1981: 0.0014, 1987: 0.0118, 1993: 0.0005, 1994: 0.0025, 1999: 0.0231,
        2002: 0.0228, 2006: 0.0048, 2012: 0.0033, 2015: US_2015["gA"],
    }),
    "b": _series({
        1970: US_1970["b"], 1973: 0.387, 1981: 0.382, 1994: 0.761, 2001: 0.662, 2006: 0.719,
        2011: 1.099, 2013: US_2015["b"],
    }),
    "e": Series(
        FIRST_YEAR + np.arange(len(CAPITAL_PRICE_FALLS) + 1.0),
        US_1970["e"] * np.cumprod(1 - np.array([0, *CAPITAL_PRICE_FALLS])),
    ),
    "theta": _series({1970: US_1970["theta"], 2010: US_2015["theta"]}),
    "D": _series({1970: US_1970["D"], 2010: US_2015["D"]}),
}
# fmt: on


def earnings(path: str | None) -> np.ndarray:
    """Labour efficiency at each age."""
    return US_EARNINGS if path is None else _load(_earnings, path)


def mortality(path: str | None) -> Series:
    """Death rates by year and age."""
    return US_MORTALITY if path is None else _load(_life_table, path)


def driver_paths(path: str | None) -> dict[str, Series]:
    """The paths that a file gives."""
    return _NO_PATHS if path is None else _load(_drivers, path)


def _load(parse: Callable[[Table], T], path: str) -> T:
    try:
        status = os.stat(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    return _parsed(parse, path, (status.st_mtime_ns, status.st_size, status.st_ino))


@lru_cache(maxsize=64)
def _parsed(parse: Callable[[Table], T], path: str, version: object) -> Any:
    table = read_known(path, _COLUMNS)
    try:
        return parse(table)
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None


def _numbers(columns: Table, names: Iterable[str]) -> tuple[str, np.ndarray]:
    """The first of these columns that the file has."""
    names = list(names)
    for name in filter(columns.has, names):
        if name == "age":
            values = columns.ages(name, FIRST_AGE + LAST - 1)
        else:
            values = columns.numbers(name) if columns.is_numeric(name) else [np.nan]
        if not np.isfinite(values).all():
            raise InputError(f"Column {name!r} must hold finite numbers.")
        return name, np.array(values)
    raise InputError(f"A column named {' or '.join(map(repr, names))} is needed.")


def _order(labels: np.ndarray, what: str) -> np.ndarray:
    order = np.argsort(labels)
    repeated = labels[order][1:][np.diff(labels[order]) == 0]
    if len(repeated):
        raise InputError(f"The {what} {repeated[0]:g} is given twice.")
    return order


def _ages(columns: Table) -> np.ndarray:
    name, values = _numbers(columns, ["age", "j"])
    return values if name == "age" else values + FIRST_AGE - 1


def _earnings(columns: Table) -> np.ndarray:
    ages, (_, hc) = _ages(columns), _numbers(columns, ["hc", "earnings"])
    order = _order(ages, "age")
    if ages.min() > FIRST_AGE:
        raise InputError(f"Earnings must begin by age {FIRST_AGE}, not at {ages.min():g}.")
    profile = np.interp(_J + FIRST_AGE - 1, ages[order], hc[order], right=0)
    if hc.min() < 0 or not profile.any():
        raise InputError("Earnings cannot be negative, and must be positive at some age from 26.")
    return profile


def _death_rates(ages: np.ndarray, rates: np.ndarray, from_survival: bool) -> np.ndarray:
    order, oldest = _order(ages, "age"), FIRST_AGE + LAST - 1
    if ages.min() > FIRST_AGE or ages.max() < oldest:
        raise InputError(
            f"A life table must cover ages {FIRST_AGE} to {oldest}, "
            f"not {ages.min():g} to {ages.max():g}."
        )
    rates = np.interp(np.arange(FIRST_AGE, oldest + 1), ages[order], rates[order])
    if from_survival and _looks_cumulative(1 - rates):
        raise InputError(
            f"Survival falls from {1 - rates[0]:g} at {FIRST_AGE} to {1 - rates[-1]:g} at "
            f"{oldest}, which looks cumulative. It must be the probability of living one more "
            "year: divide each age's next value by its own. If it is that already, give one "
            "minus it as `qx`."
        )
    if rates.min() < 0 or rates.max() >= 1:
        raise InputError(
            f"Death rates up to age {oldest} must be fractions from 0 to below 1, "
            f"but run from {rates.min():g} to {rates.max():g}."
        )
    if rates.min() > 0.5:
        raise InputError("Over half die at every age. Are survival and death rates mixed up?")
    return np.append(rates, 0.0)


def _looks_cumulative(survival: np.ndarray) -> bool:
    """Read as yearly, the share still alive would give more deaths than any modern table."""
    never_rises = (np.diff(survival) <= 1e-12 * survival[0]).all()
    too_deadly = survival[0] > 1 or survival[-1] < 0.85 or survival.prod() < 0.1
    return bool(never_rises and survival[0] > max(survival[-1], 0.5) and too_deadly)


def _life_table(columns: Table) -> Series:
    rows = len(columns.rows)
    # A table without years holds in all of them.
    year = _numbers(columns, ["year"])[1] if columns.has("year") else np.zeros(rows)
    wide = [m for name in columns.names if (m := re.fullmatch(_WIDE, name.casefold()))]
    if not wide or (len(wide) < 3 and (columns.has("age") or columns.has("j"))):
        ages, (kind, values) = _ages(columns), _numbers(columns, ["survival", "death_rate", "qx"])
        rates, years = 1 - values if kind == "survival" else values, np.unique(year)
        by_year = [
            _death_rates(ages[year == y], rates[year == y], kind == "survival") for y in years
        ]
        return Series(years, np.array(by_year))

    wide.sort(key=lambda match: int(match[2]))
    ages = np.array([int(match[2]) + FIRST_AGE - 1 for match in wide])
    table = np.array([_numbers(columns, [match[0]])[1] for match in wide])
    table = np.array([1 - v if m[1] == "s" else v / 1e5 for m, v in zip(wide, table, strict=True)])
    if FIRST_AGE < ages[0] <= FIRST_AGE + 5:  # Ten-year bands are centred, so the first is late.
        ages, table = np.append(FIRST_AGE, ages), np.vstack([table[0], table])
    order = _order(year, "year")
    by_year = [_death_rates(ages, table[:, row], wide[0][1] == "s") for row in order]
    return Series(year[order], np.array(by_year))


def _drivers(columns: Table) -> dict[str, Series]:
    years = _numbers(columns, ["year"])[1]
    order = _order(years, "year")
    given = list(filter(columns.has, DRIVERS))
    if columns.has("AL") and "gA" not in given:
        raise InputError("Column 'AL' is not a driver. Give its growth rate, gA.")
    columns.set_aside(["year", "AL", *given], DRIVERS)
    if not given:
        raise InputError(f"There is no driver among the columns: {', '.join(DRIVERS)}.")
    if years.min() > FIRST_YEAR:
        raise InputError(f"The paths must begin by {FIRST_YEAR}, not in {years.min():g}.")
    return {name: Series(years[order], _numbers(columns, [name])[1][order]) for name in given}
