"""A cube's zarr metadata (format 2), from its design and its outputs' layout."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.cube.batch import DIAGNOSTICS
from sweep.cube.layout import Layout
from sweep.cube.naming import storage_names
from sweep.cube.tiling import Tiling
from sweep.errors import InputError
from sweep.flags import Start, Status

TILE_POINTS = 16384
TILE_BYTES = 16 * 2**20
"""Of all paths and profiles together, which share their chunking."""
COMPRESSOR = {"id": "blosc", "cname": "lz4", "clevel": 3, "shuffle": 1, "blocksize": 0}
MESSAGE = "solve_message"


def _flags(kind: type[Status] | type[Start]) -> dict[str, Any]:
    meanings = " ".join(flag.name.lower() for flag in kind)
    return {"flag_values": [int(flag) for flag in kind], "flag_meanings": meanings}


_DIAGNOSTIC_ATTRS: dict[str, dict[str, Any]] = {
    "solve_status": {"long_name": "How the solve ended", **_flags(Status)},
    "solve_start": {"long_name": "Start of the last attempt", **_flags(Start)},
    "solve_attempts": {"long_name": "Starts tried"},
    "solve_steps": {"long_name": "Solver steps"},
    "solve_residual": {"long_name": "Residual reached"},
    "solve_seconds": {"long_name": "Time to solve", "units": "s"},
    MESSAGE: {"long_name": "Why the point failed"},
}


@dataclass(frozen=True, kw_only=True)
class Array:
    dims: tuple[str, ...]
    attrs: Mapping[str, Any]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...]
    values: np.ndarray | None = None
    """A coordinate's."""


@dataclass(frozen=True, kw_only=True)
class Schema:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    coords: Mapping[str, tuple[str, np.ndarray]]
    coord_attrs: Mapping[str, Mapping[str, Any]]
    labels: Mapping[str, Mapping[str, str]]
    """The study's own words for any coordinate or variable."""
    layout: Layout | None

    def arrays(self) -> dict[str, Array]:
        small = Tiling.of(self.shape, TILE_POINTS).chunks
        arrays = {
            name: Array(
                dims=self.dims,
                attrs={"role": "diagnostic", **attrs},
                shape=self.shape,
                dtype=np.dtype(object) if name == MESSAGE else DIAGNOSTICS[name],
                chunks=small,
            )
            for name, attrs in _DIAGNOSTIC_ATTRS.items()
        }

        def add(name: str, array: Array) -> None:
            if name in arrays:
                raise InputError(
                    f"The cube cannot hold two things named {name!r}. An output may not have the "
                    "name of a varied parameter, a dimension or a solve_ variable: rename it in "
                    "the model, or leave it out by listing `outputs` in the study."
                )
            arrays[name] = array

        for name, (dim, values) in self.coords.items():
            add(name, self._coordinate(name, dim, values, self.coord_attrs.get(name, {})))
        layout = self.layout or Layout(())
        for dim, labels in layout.labels.items():
            add(dim, self._coordinate(dim, dim, np.asarray(labels), layout.dim_attrs.get(dim, {})))
        scalars = sum(not variable.dims for variable in layout.variables)
        numbers = Tiling.of(self.shape, min(TILE_POINTS, TILE_BYTES // (8 * scalars or 1))).chunks
        path_bytes = 8 * (layout.width - scalars) or 1
        paths = Tiling.of(self.shape, min(TILE_POINTS, TILE_BYTES // path_bytes)).chunks
        for order, variable in enumerate(layout.variables):
            own = tuple(max(length, 1) for length in variable.shape)
            array = Array(
                dims=self.dims + variable.dims,
                attrs={**variable.attrs, **self.labels.get(variable.name, {}), "order": order},
                shape=self.shape + variable.shape,
                dtype=np.dtype(float),
                chunks=paths + own if variable.dims else numbers,
            )
            add(variable.name, array)
        return arrays

    def _coordinate(
        self, name: str, dim: str, values: np.ndarray, attrs: Mapping[str, Any]
    ) -> Array:
        return Array(
            dims=(dim,),
            attrs={**attrs, **self.labels.get(name, {})},
            shape=values.shape,
            dtype=values.dtype,
            chunks=(max(len(values), 1),),
            values=values,
        )

    def folders(self) -> dict[str, str]:
        """Outputs get theirs last, so that learning them renames nothing that is stored."""
        first = storage_names([*_DIAGNOSTIC_ATTRS, *self.coords], {}, no_spaces=self._riders())
        return storage_names([name for name in self.arrays() if name not in first], first)

    def _riders(self) -> list[str]:
        return [name for name, (dim, _) in self.coords.items() if name != dim]

    def metadata(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        folders = self.folders()
        renamed = {folder: name for name, folder in folders.items() if folder != name}
        metadata: dict[str, Any] = {".zgroup": {"zarr_format": 2}, ".zattrs": dict(attributes)}
        if renamed:
            metadata[".zattrs"]["names"] = json.dumps(renamed)
        riders = " ".join(folders[name] for name in self._riders())
        for name, array in self.arrays().items():
            attrs = {**array.attrs, "_ARRAY_DIMENSIONS": [folders[dim] for dim in array.dims]}
            if riders and array.values is None:
                attrs["coordinates"] = riders
            if folders[name] != name:
                attrs["original_name"] = name
            metadata[f"{folders[name]}/.zattrs"] = attrs
            metadata[f"{folders[name]}/.zarray"] = {
                "zarr_format": 2,
                "shape": list(array.shape),
                "chunks": list(array.chunks),
                "dtype": array.dtype.str,
                # xarray would turn any other fill value into NaN.
                "fill_value": "NaN" if array.dtype.kind == "f" else None,
                "order": "C",
                "filters": [{"id": "vlen-utf8"}] if array.dtype == object else None,
                "compressor": COMPRESSOR,
            }
        return metadata
