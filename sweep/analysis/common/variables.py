"""A cube's outputs and parameters, by name or symbol."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.cube.info import CubeInfo
from sweep.errors import InputError
from sweep.names import did_you_mean, fold


@dataclass(frozen=True)
class Variables:
    cube: xr.Dataset
    info: CubeInfo

    @property
    def sampled(self) -> tuple[str, ...]:
        sample = self.info.study.get("sample") or {"parameters": ()}
        return tuple(p["name"] for p in sample["parameters"] if p["name"] in self.cube.coords)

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


def _boxed(value: Any) -> xr.DataArray:
    box = np.empty((), dtype=object)
    box[()] = value
    return xr.DataArray(xr.Variable((), box, fastpath=True))
