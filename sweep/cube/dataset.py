"""A stored cube as an xarray Dataset, whose values are read and checked when they are used."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from sweep.cube.arrays import StoredArray
from sweep.cube.chunks import Chunks
from sweep.cube.slicing import read_part

_ENCODED = ("dtype", "scale_factor", "add_offset", "missing_value", "_FillValue")


class LazyArray(BackendArray):
    """Text comes as Python strings, which `where` and `reindex` can replace by a missing value."""

    def __init__(self, chunks: Chunks, array: StoredArray) -> None:
        self.chunks, self.array = chunks, array
        self.shape, self.dtype = array.shape, array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key,
            self.shape,
            indexing.IndexingSupport.OUTER,
            lambda key: read_part(self.chunks, self.array, key),
        )


class Backend(BackendEntrypoint):
    def open_dataset(self, chunks: Any, *, drop_variables: Any = None) -> xr.Dataset:
        labels: set[str] = set()
        names, variables = chunks.names, {}
        for folder, array in chunks.arrays.items():
            labels.update(array.dims, str(array.attrs.get("coordinates", "")).split())
            variables[folder] = _variable(chunks, array, names)
        attributes = dict(chunks.metadata[".zattrs"])
        labels.update(str(attributes.pop("coordinates", "")).split())
        data = [folder for folder in variables if folder not in labels]
        data.sort(key=lambda folder: (variables[folder].attrs.get("order", np.inf), folder))
        return xr.Dataset(
            {names.get(folder, folder): variables[folder] for folder in data},
            {names.get(k, k): variable for k, variable in variables.items() if k in labels},
            attributes,
        )


def _variable(chunks: Chunks, array: StoredArray, names: dict[str, str]) -> xr.Variable:
    dims = [names.get(dim, dim) for dim in array.dims]
    attrs = {k: v for k, v in array.attrs.items() if k not in ("_ARRAY_DIMENSIONS", "coordinates")}
    cut = {"chunks": array.chunks, "preferred_chunks": dict(zip(dims, array.chunks, strict=True))}
    if array.dtype.kind in "fiu" and array.entry["fill_value"] not in (None, "NaN"):
        attrs["_FillValue"] = array.fill
    variable = xr.Variable(dims, indexing.LazilyIndexedArray(LazyArray(chunks, array)), attrs, cut)
    if attrs.keys().isdisjoint(_ENCODED):
        return variable
    # Only what a user has added with xarray is encoded.
    alone = xr.decode_cf(xr.Dataset({"_": variable}), decode_times=False, decode_timedelta=False)
    return alone.variables["_"]
