"""A cube's names, and the values that its parameters take."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from sweep.cube.info import CubeInfo, describe
from sweep.cube.reading import as_cube
from sweep.errors import InputError
from sweep.names import did_you_mean, fold

CubeLike: TypeAlias = xr.Dataset | str | os.PathLike[str]
TOLERATED_SHARE = 0.01
"""With more points lost than this, results no longer describe the stated distribution."""
SAMPLE = "sample"


def as_list(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given if given is not None else ())


def is_number(values: np.ndarray | xr.DataArray) -> bool:
    """Whether the values have an order and a scale; labels and switches have neither."""
    return values.dtype.kind in "fiu"


def plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def show(value: Any) -> str:
    """A parameter's value in a sentence."""
    value = plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def count(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def percent(share: float) -> str:
    """Never 0% or 100% for a share that is neither."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 else f"{100 * share:.1f}".removesuffix(".0") + "%"


@dataclass(frozen=True)
class Space:
    """An opened cube with its parsed attributes."""

    cube: xr.Dataset
    info: CubeInfo

    @classmethod
    def open(cls, cube: CubeLike) -> Space:
        dataset = as_cube(cube)
        space = cls(dataset, describe(dataset))
        status = dataset["solve_status"]
        if not status.size:
            raise InputError("This selection of the cube holds no points.")
        if status.dtype.kind == "f" and status.isnull().any():
            raise InputError(
                "This cube has been masked, so failed points cannot be told from hidden ones. "
                "Select with .sel or .isel instead of .where."
            )
        return space

    @property
    def status(self) -> xr.DataArray:
        return self.cube["solve_status"].reset_coords(drop=True).compute()

    @property
    def grid_dims(self) -> tuple[str, ...]:
        return tuple(dim for dim in self.info.point_dims if dim != SAMPLE)

    @property
    def sampled(self) -> tuple[str, ...]:
        sample = self.info.study.get("sample") or {"parameters": ()}
        return tuple(p["name"] for p in sample["parameters"] if p["name"] in self.cube.coords)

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

    def symbol(self, name: str) -> str:
        declared = self.info.model["parameters"].get(name) or {}
        stored = self.cube[name].attrs if name in self.cube.variables else {}
        return stored.get("symbol") or declared.get("symbol") or name

    def find(self, name: str, known: Iterable[Any] | None = None) -> str | None:
        """The stored name for one that was typed, perhaps as a symbol."""
        if known is None:
            known = [*self.cube.variables, *self.cube.dims, *self.info.baseline]
        names = list(dict.fromkeys(map(str, known)))
        if name in names:
            return name
        for spelling in (str, self.symbol):
            matches = [n for n in names if fold(spelling(n)) == fold(str(name))]
            if len(matches) > 1:
                raise InputError(f"{name!r} could mean {' or '.join(matches)}. Use one of those.")
            if matches:
                return matches[0]
        return None

    def resolve(
        self, name: str, known: Iterable[Any] | None = None, kind: str = "output or parameter"
    ) -> str:
        found = self.find(name, known)
        if found is None:
            hint = did_you_mean(name, known or [*self.cube.variables, *self.info.baseline])
            raise InputError(f"The cube has no {kind} {name!r}.{hint}")
        return found

    def variable(self, name: str) -> xr.DataArray:
        """An output, still unread, or a parameter along the dimensions that move it."""
        if name in self.cube.dims:
            return xr.DataArray(self.cube[name].values, coords=self.labels([name]), dims=name)
        if name in self.cube.variables:
            return self.cube[name].reset_coords(drop=True)
        value = _boxed(self.info.defaults.get(name))
        for selector, bundles in self.info.model["presets"].items():
            if selector != name:
                value = self._overridden(value, name, selector, bundles)
        if name in self.info.study["fixed"]:
            value = _boxed(self.info.study["fixed"][name])
        for axis in self.info.study["grid"]:
            value = self._overridden(value, name, axis["name"], axis.get("cases") or {})
        typed = pd.Series(value.values.ravel()).infer_objects().to_numpy()
        return value.copy(data=typed.reshape(value.shape))

    def _overridden(
        self, value: xr.DataArray, name: str, selector: str, bundles: dict[str, dict[str, Any]]
    ) -> xr.DataArray:
        for label, bundle in bundles.items():
            if name in bundle:
                if selector not in self.cube.variables and selector not in self.info.baseline:
                    raise InputError(f"{name} depends on {selector}, which this selection dropped.")
                chosen = self.variable(selector).astype(str) == label
                value = xr.where(chosen, _boxed(bundle[name]), value)
        return value

    def labels(self, dims: Iterable[str]) -> dict[str, Any]:
        """The coordinates of these dimensions, where they have any."""
        return {dim: self.cube[dim].variable for dim in dims if dim in self.cube.coords}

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


def _boxed(value: Any) -> xr.DataArray:
    box = np.empty((), dtype=object)
    box[()] = value
    return xr.DataArray(xr.Variable((), box, fastpath=True))


def match_label(values: np.ndarray, label: Any) -> int | None:
    """The position of a label, given as a value or as the text that a command line carries."""
    if is_number(values):
        try:
            number = float(label)
        except (TypeError, ValueError):
            return None
        hits = np.flatnonzero(values == number)
        if not hits.size and math.isfinite(number):
            finite = np.abs(values[np.isfinite(values)])
            slack = 1e-9 * abs(number) if number else 1e-15 * finite.max(initial=0)
            hits = np.flatnonzero(np.abs(values - number) <= slack)
    else:
        texts = np.array([show(value) for value in values])
        hits = np.flatnonzero(texts == show(label))
        if not hits.size and show(label).lower() in ("true", "false"):
            hits = np.flatnonzero(np.char.lower(texts) == show(label).lower())
    return int(hits[0]) if hits.size else None


def no_label(dim: str, values: np.ndarray, label: Any) -> str:
    if is_number(values) and len(values) > 12:
        hint = f" Its {len(values):,} values run from {show(values.min())} to {show(values.max())}."
    elif is_number(values):
        hint = f" Its values are {', '.join(f'{value:.10g}' for value in values)}."
    else:
        hint = did_you_mean(label, map(show, values))
    return f"{dim} has no value {label!r}.{hint}"


def positions(dim: str, values: np.ndarray, key: Any) -> int | slice | np.ndarray:
    """What a label, a list of labels or a slice selects. A slice includes both of its ends."""
    if isinstance(key, slice):
        if key.step is not None:
            raise InputError(f"A range of {dim} takes no step.")
        chosen = np.flatnonzero(_between(dim, values, key.start, key.stop))
        if not chosen.size:
            raise InputError(f"{dim} has no value from {key.start} to {key.stop}.")
        return compact(chosen)
    if isinstance(key, list | tuple | np.ndarray | range):
        if not len(key):
            raise InputError(f"The selection of {dim} is empty.")
        return pd.unique(np.array([positions(dim, values, label) for label in key]))
    found = match_label(values, key)
    if found is None:
        raise InputError(no_label(dim, values, key))
    return found


def _between(dim: str, values: np.ndarray, start: Any, stop: Any) -> np.ndarray:
    scale = values if is_number(values) else np.arange(len(values))
    inside = np.ones(len(values), dtype=bool)
    for end, compare in ((start, np.greater_equal), (stop, np.less_equal)):
        if end is None:
            continue
        found = match_label(values, end)
        try:
            if found is None and not is_number(values):
                raise ValueError(end)
            inside &= compare(scale, float(end) if found is None else scale[found])
        except ValueError:
            raise InputError(no_label(dim, values, end)) from None
    return inside


def compact(chosen: np.ndarray) -> slice | np.ndarray:
    """Rising positions as a slice where they have no gap, because a slice reads faster."""
    whole = chosen[-1] - chosen[0] + 1 == len(chosen)
    return slice(int(chosen[0]), int(chosen[-1]) + 1) if whole else chosen
