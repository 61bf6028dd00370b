"""Ages, survival and the age pyramid (Section 2.1)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.inputs.table import read_known

FIRST_AGE, LAST_AGE = 18, 100
AGES = np.arange(FIRST_AGE, LAST_AGE + 1)
_SLACK = 2.5
"""The middle of a five-year group stands for the ages that far from it."""


class LifeTable(NamedTuple):
    age: np.ndarray
    population: np.ndarray
    death_rate: np.ndarray
    """Per 1000 a year."""


# United Nations, World Population Prospects 2024 (CC BY 3.0 IGO), both sexes, rounded: the middle
# of each five-year group, its population in 2024 in thousands, and its death rate in 2020-25.
FRANCE = LifeTable(
    *np.array(
        [
            (17, 4130, 0.221),
            (22, 4071, 0.375),
            (27, 3850, 0.446),
            (32, 3782, 0.575),
            (37, 3989, 0.829),
            (42, 4103, 1.23),
            (47, 4073, 2.00),
            (52, 4398, 3.27),
            (57, 4255, 4.96),
            (62, 4176, 7.55),
            (67, 3902, 10.7),
            (72, 3642, 15.5),
            (77, 3030, 24.5),
            (82, 1827, 43.2),
            (87, 1351, 86.0),
            (92, 735, 164),
            (97, 220, 288),
            (102, 31.4, 469),
        ]
    ).T
)


class Demography(NamedTuple):
    mu: np.ndarray
    """Population shares."""
    survival: np.ndarray
    """From each age to the next."""
    mu_total: np.ndarray
    """With the migrants who arrive at the end of the year, (B.40)."""


def read_life_table(path: str) -> LifeTable:
    """A user's table, at single ages or at the middles of equally wide age groups."""
    file = read_known(path, "|".join(LifeTable._fields))
    columns = {}
    for name in LifeTable._fields:
        if name == "age":
            columns[name] = np.array(file.ages(name, LAST_AGE))
        else:
            columns[name] = np.array(file.numbers(name) if file.is_numeric(name) else np.nan)
        if not np.isfinite(columns[name]).all():
            raise InputError(f"{path}: column {name!r} must hold one finite number a row.")
    order = np.argsort(columns["age"])
    table = LifeTable(*(columns[name][order] for name in LifeTable._fields))
    age = table.age
    if repeated := sorted(set(age[1:][np.diff(age) == 0])):
        raise InputError(f"{path}: age {repeated[0]:g} is there twice. Give one country and year.")
    if age.size < 2 or age[0] > FIRST_AGE + _SLACK or age[-1] < LAST_AGE - _SLACK:
        raise InputError(f"{path}: the ages must reach from {FIRST_AGE} to {LAST_AGE}.")
    used = slice(
        max(np.searchsorted(age, FIRST_AGE, "right") - 1, 0), age.searchsorted(LAST_AGE) + 1
    )
    table = LifeTable(*(column[used] for column in table))
    for name in ("population", "death_rate"):
        if (wrong := table.age[getattr(table, name) <= 0]).size:
            raise InputError(f"{path}: {name} must be positive, and is not at age {wrong[0]:g}.")
    if not 60 < (highest := table.death_rate.max()) < 2000:
        raise InputError(f"{path}: death_rate must be per 1000 a year; the highest is {highest:g}.")
    return table


def demography(table: LifeTable, n: float, mort_scale: float) -> Demography:
    """Scaled death rates leave migration rates as they are, so the pyramid changes shape."""
    population = np.exp(np.interp(AGES, table.age, np.log(table.population)))
    hazard = np.exp(np.interp(AGES, table.age, np.log(table.death_rate))) / 1000
    mu = population * np.exp((1 - mort_scale) * (np.cumsum(hazard) - hazard))
    mu /= mu.sum()
    survival = np.append(np.exp(-mort_scale * hazard[:-1]), 0.0)
    return Demography(mu, survival, np.append(mu[1:] * (1 + n) / survival[:-1], mu[-1]))
