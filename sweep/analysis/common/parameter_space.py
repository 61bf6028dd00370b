"""An opened cube: its points, and the values that its parameters take."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from sweep.analysis.common.derived import lazy_variable, with_derived
from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.variables import Variables
from sweep.cube.info import describe
from sweep.cube.reading import as_cube
from sweep.errors import InputError
from sweep.flags import Status
from sweep.study.expression import Name
from sweep.study.labels import (  # noqa: F401
    compact,
    is_number,
    match_label,
    no_label,
    plain,
    positions,
    show,
)

CubeLike: TypeAlias = xr.Dataset | str | os.PathLike[str]
TOLERATED_SHARE = 0.01
"""With more points lost than this, results no longer describe the stated distribution."""
SAMPLE = "sample"


def as_list(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given if given is not None else ())


def count(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def percent(share: float) -> str:
    """Never 0% or 100% for a share that is neither."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 else f"{100 * share:.1f}".removesuffix(".0") + "%"


@dataclass(frozen=True)
class Space(Variables):
    """An opened cube with its parsed attributes and its derived outputs."""

    @classmethod
    def open(cls, cube: CubeLike) -> Space:
        dataset = as_cube(cube)
        info = describe(dataset)
        status = dataset["solve_status"]
        if not status.size:
            raise InputError("This selection of the cube holds no points.")
        if status.dtype.kind == "f" and status.isnull().any():
            raise InputError(
                "This cube has been masked, so failed points cannot be told from hidden ones. "
                "Select with .sel or .isel instead of .where."
            )
        complete = with_derived(Variables(dataset, info))
        return cls(complete.cube, complete.info)

    def with_expression(self, text: str) -> tuple[Space, str]:
        """A space that has an expression as an output, and that output's name.

        The grid's dimensions that the expression selects or reduces away are gone from it.
        """
        if name := self.find(text):
            return self, name
        expression = Expression.read(self, text)
        if isinstance(expression.tree, Name):
            return self, expression.tree.name
        if SAMPLE in expression.worked_dims:
            raise InputError(f"{expression.text} needs a value at each row of the sample.")
        cube = self.cube.assign({expression.text: lazy_variable(self, expression)})
        if worked := [dim for dim in self.grid_dims if dim in expression.worked_dims]:
            # A point counts as solved if all those that the expression reads are.
            value = expression.value()
            known = value.notnull().any(self.own_dims(value))
            gone = [dim for dim in worked if dim not in value.dims]
            kept = {dim: value[dim].values for dim in worked if dim in value.dims}
            status = self.status.sel(kept)
            worst = status.max(gone).where((status != Status.PENDING).all(gone), Status.PENDING)
            status = xr.where(known, np.int8(Status.OK), worst.astype(np.int8))
            cube = cube.sel(kept).isel(dict.fromkeys(gone, 0), drop=True)
            cube["solve_status"] = cube["solve_status"].copy(
                data=status.transpose(*cube["solve_status"].dims).values
            )
        return Space(cube, describe(cube)), expression.text

    @property
    def status(self) -> xr.DataArray:
        return self.cube["solve_status"].reset_coords(drop=True).compute()

    @property
    def grid_dims(self) -> tuple[str, ...]:
        return tuple(dim for dim in self.info.point_dims if dim != SAMPLE)

    @property
    def pinned(self) -> set[str]:
        """The targets of `calibrate` and their misses: only the solver's error moves them."""
        targets = (self.info.study["calibrate"] or {}).get("targets", ())
        return {*targets, *(f"miss_{name}" for name in targets)}

    @property
    def headline(self) -> list[str]:
        """The outputs to analyse when none is named, with what was adjusted and not its targets."""
        adjusted = [n for n in self.info.outputs if self.cube[n].attrs.get("role") == "adjusted"]
        names = list(dict.fromkeys([*adjusted, *self.info.headline]))
        return [name for name in names if name not in self.pinned] or names

    def own_dims(self, array: xr.DataArray) -> tuple[str, ...]:
        return tuple(str(dim) for dim in array.dims if dim not in self.info.point_dims)

    def varied(self, dims: Iterable[Any]) -> list[str]:
        """The grid's axes and the sampled parameters that run along these dimensions."""
        names = [dim for dim in self.grid_dims if dim in dims]
        return [*names, *(self.sampled if SAMPLE in dims else ())]

    def at(self, name: str, like: xr.DataArray, flat: np.ndarray) -> np.ndarray:
        """A variable's values at some flat positions of an array that has its dimensions."""
        array = self.variable(name)
        shared = {d: like.indexes[d] for d in array.indexes if d in like.indexes}
        cut = {d: index for d, index in shared.items() if not index.equals(array.indexes[d])}
        values = array.sel(cut).compute().variable.set_dims(dict(like.sizes)).values
        return np.atleast_1d(values)[np.unravel_index(flat, like.shape or (1,))]
