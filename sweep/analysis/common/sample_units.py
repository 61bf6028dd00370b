"""How the rows of a cube's sample fall into independent units, checked against its coordinates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep.analysis.common.parameter_space import SAMPLE, Space
from sweep.errors import InputError

UNIT_NAMES = {"sobol": "block", "morris": "trajectory", "fast": "curve"}


@dataclass(frozen=True, kw_only=True)
class SampleUnits:
    design: dict[str, Any]
    """The study's `sample`."""
    factors: Mapping[str, tuple[str, ...]]
    values: Mapping[str, np.ndarray]
    """Each sampled parameter along `sample`."""
    rows: np.ndarray
    """Row numbers, a line for each unit: a block, a trajectory, a curve or a single draw."""
    unit: str
    numbers: np.ndarray
    """The coordinate `sample`: each row's place in the design."""
    lost: np.ndarray = field(default_factory=lambda: np.arange(0))
    """The first rows of the units that were left out of `rows` because a value is missing."""

    @property
    def selected(self) -> bool:
        """Whether the rows are a selection that is not the start of the design."""
        return not np.array_equal(self.numbers, np.arange(len(self.numbers)))

    def moved(self, factor: str, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Whether a factor differs between two sets of rows."""
        changes = [self.values[p][before] != self.values[p][after] for p in self.factors[factor]]
        return np.logical_or.reduce(changes)


def unit_size(design: dict[str, Any]) -> int:
    k = len(design["factors"])
    if design["method"] == "sobol":
        return (2 * k if design["second_order"] else k) + 2
    return {"morris": k + 1, "fast": design["n"]}.get(design["method"], 1)


def read_draws(space: Space, numbers: np.ndarray) -> SampleUnits:
    """Any selection of the sample's rows, each as a unit."""
    design = space.info.study["sample"]
    places = space.cube.get_index(SAMPLE).get_indexer_for(numbers)[: len(numbers)]
    return SampleUnits(
        design=design,
        factors={name: tuple(members) for name, members in design["factors"].items()},
        values={name: space.cube[name].values[places] for name in space.sampled},
        rows=np.arange(len(numbers))[:, None],
        unit="row",
        numbers=numbers.astype(int),
    )


def read_units(space: Space) -> SampleUnits:
    design = space.info.study["sample"]
    names = [p["name"] for p in design["parameters"]]
    if missing := [name for name in names if name not in space.cube.coords]:
        raise InputError(f"This selection of the cube lacks the values of {', '.join(missing)}.")
    numbers = space.cube[SAMPLE].values
    size = unit_size(design)
    if len(numbers) % size:
        raise _broken(design)
    layout = SampleUnits(
        design=design,
        factors={name: tuple(members) for name, members in design["factors"].items()},
        values={name: space.cube[name].values for name in names},
        rows=np.arange(len(numbers)).reshape(-1, size),
        unit=UNIT_NAMES.get(design["method"], "row"),
        numbers=numbers.astype(int),
    )
    units = numbers.reshape(-1, size)
    if not np.array_equal(units, units[:, :1] // size * size + np.arange(size)):
        raise _broken(design)
    if design["method"] == "sobol" and not _is_saltelli(layout):
        raise _broken(design)
    return layout


def independent_draws(layout: SampleUnits) -> SampleUnits:
    """The layout for given-data methods: a draw a unit, and correlated parameters as one factor."""
    factors = dict(layout.factors)
    for pair in tied(layout):
        names = [f for f, members in factors.items() if set(members) & set(pair)]
        if len(names) > 1:
            members = tuple(p for name in names for p in factors.pop(name))
            factors["+".join(names)] = members
    order = list(layout.values)
    factors = dict(sorted(factors.items(), key=lambda item: order.index(item[1][0])))
    rows = layout.rows[:, [0, -1]] if layout.design["method"] == "sobol" else layout.rows
    return replace(layout, factors=factors, rows=rows.reshape(-1, 1), unit="row")


def tied(layout: SampleUnits) -> list[tuple[str, str]]:
    """The correlated pairs whose members are in different factors."""
    factor = {p: name for name, members in layout.factors.items() for p in members}
    pairs = layout.design.get("correlations") or ()
    return [(a, b) for a, b, rho in pairs if rho and factor[a] != factor[b]]


def _is_saltelli(layout: SampleUnits) -> bool:
    rows, k = layout.rows, len(layout.factors)
    for i, factor in enumerate(layout.factors):
        source = np.where(np.arange(k) == i, rows[:, -1:], rows[:, :1])
        if layout.moved(factor, source, rows[:, 1 : k + 1]).any():
            return False
    return True


def _broken(design: dict[str, Any]) -> InputError:
    return InputError(
        f"The rows along `sample` no longer form whole {design['method']} "
        f"{UNIT_NAMES.get(design['method'], 'row')} units of {unit_size(design)} rows, in order. "
        "Select along the grid or an output's own dimensions, and leave `sample` whole."
    )
