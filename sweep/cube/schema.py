"""A cube's zarr metadata (format 2), from its design and its outputs' layout."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sweep.cube import checksums
from sweep.cube.batch import DIAGNOSTICS
from sweep.cube.layout import Layout
from sweep.cube.naming import storage_names
from sweep.cube.tiling import Tiling
from sweep.errors import InputError
from sweep.flags import Start, Status

TILE_POINTS = 16384
TILE_BYTES = 16 * 2**20
"""Of all variables together, in a cube of few tiles."""
FEW_TILES, FEW_REMOTE_TILES = 64, 4
"""Beyond these, the number of tiles and their size both grow as the root of the cube's size."""
LARGE_TILE_BYTES = 256 * 2**20
MOST_FILES = 400_000
"""To stay below this, a tile may be four times larger still."""
COORDINATE_CHUNK = 2**16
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

    def pieces(self) -> list[np.ndarray]:
        """A coordinate's values, chunk by chunk."""
        assert self.values is not None
        (step,) = self.chunks
        return [self.values[at : at + step] for at in range(0, len(self.values), step)]


@dataclass(frozen=True, kw_only=True)
class Schema:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    coords: Mapping[str, tuple[str, np.ndarray]]
    coord_attrs: Mapping[str, Mapping[str, Any]]
    labels: Mapping[str, Mapping[str, str]]
    """The study's own words for any coordinate or variable."""
    layout: Layout | None
    remote: bool = False
    """Whether each file will cost a request."""
    chunks: tuple[int, ...] | None = None
    """Those of a stored cube, where they are to be kept."""

    @property
    def files_a_tile(self) -> int:
        return len(_DIAGNOSTIC_ATTRS) + 1 + (len(self.layout.variables) if self.layout else 0)

    @cached_property
    def tiling(self) -> Tiling:
        """All variables share it, so that whoever solves a tile is the only one to write it."""
        if self.chunks is not None:
            return Tiling(self.shape, self.chunks)
        size, row_bytes = math.prod(self.shape), 8 * (self.layout.width if self.layout else 0) or 8
        least = TILE_BYTES / row_bytes
        grown = math.sqrt(least * size / (FEW_REMOTE_TILES if self.remote else FEW_TILES))
        points = min(max(least, grown), LARGE_TILE_BYTES / row_bytes, TILE_POINTS)
        needed = min(size * self.files_a_tile / MOST_FILES, 4 * LARGE_TILE_BYTES / row_bytes)
        return Tiling.of(self.shape, int(max(points, needed)))

    def arrays(self) -> dict[str, Array]:
        return self._arrays

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        arrays = {
            name: Array(
                dims=self.dims,
                attrs={"role": "diagnostic", **attrs},
                shape=self.shape,
                dtype=np.dtype(object) if name == MESSAGE else DIAGNOSTICS[name],
                chunks=self.tiling.chunks,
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
        for order, variable in enumerate(layout.variables):
            own = tuple(max(length, 1) for length in variable.shape)
            array = Array(
                dims=self.dims + variable.dims,
                attrs={**variable.attrs, **self.labels.get(variable.name, {}), "order": order},
                shape=self.shape + variable.shape,
                dtype=np.dtype(float),
                chunks=self.tiling.chunks + own,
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
            chunks=(min(max(len(values), 1), COORDINATE_CHUNK),),
            values=values,
        )

    @cached_property
    def folders(self) -> dict[str, str]:
        """Outputs get theirs last, so that learning them renames nothing that is stored."""
        first = storage_names([*_DIAGNOSTIC_ATTRS, *self.coords], {}, no_spaces=self._riders())
        return storage_names([name for name in self.arrays() if name not in first], first)

    def _riders(self) -> list[str]:
        return [name for name, (dim, _) in self.coords.items() if name != dim]

    def metadata(self, attributes: Mapping[str, Any], cube: str) -> dict[str, Any]:
        """`cube` tells this cube's ledgers from those of any other."""
        seal = json.dumps({"cube": cube, **self._checksums})
        root = {key: value for key, value in attributes.items() if key != "names"}
        if renamed := {folder: name for name, folder in self.folders.items() if folder != name}:
            root["names"] = json.dumps(renamed)
        return {".zgroup": {"zarr_format": 2}, ".zattrs": root | {"checksums": seal}} | self.entries

    @cached_property
    def _checksums(self) -> dict[str, Any]:
        variables, coordinates = [], {}
        for name, array in self.arrays().items():
            if array.values is None:
                variables.append(self.folders[name])
            else:
                coordinates[self.folders[name]] = list(map(checksums.of_values, array.pieces()))
        forms = checksums.of_forms(self.entries, [*variables, *coordinates])
        return {"variables": variables, "coordinates": coordinates, "forms": forms}

    @cached_property
    def entries(self) -> dict[str, Any]:
        """The metadata of every array."""
        folders, metadata = self.folders, {}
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
