"""A study's `derived` outputs: expressions that are evaluated when they are read."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.streaming import chunk_sizes
from sweep.analysis.common.variables import Variables
from sweep.cube import reading
from sweep.cube.info import describe
from sweep.errors import InputError
from sweep.flags import Status


class _Evaluated(BackendArray):
    def __init__(self, space: Variables, expression: Expression, dims: list[str]) -> None:
        self._cube, self._expression, self._dims = space.cube, expression, dims
        self._free = [d for d in space.info.point_dims if d not in expression.worked_dims]
        self._pointwise = len(self._free) == len(space.info.point_dims)
        self.shape, self.dtype = tuple(space.cube.sizes[dim] for dim in dims), np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        single = tuple(0 if isinstance(k, int | np.integer) else slice(None) for k in key)
        along = {
            dim: np.atleast_1d(np.arange(size)[k])
            for dim, size, k in zip(self._dims, self.shape, key, strict=True)
        }
        sizes = {dim: len(positions) for dim, positions in along.items()}
        if not all(sizes.values()):
            return np.empty(tuple(sizes.values()))[single]
        window = {
            dim: k if isinstance(k, slice) else along[dim]
            for dim, k in zip(self._dims, key, strict=True)
            if dim in self._free
        }
        value = self._expression.value(window).astype(float)
        if self._pointwise:
            status = self._cube["solve_status"].reset_coords(drop=True).isel(window)
            value = value.where(status == Status.OK)
        for dim in set(map(str, value.dims)) - set(window):
            # A slice or a difference lacks some labels, and is NaN there.
            value = value.reindex({dim: self._cube[dim].values}).isel({dim: along[dim]})
        return np.array(value.variable.set_dims(sizes).values)[single]


def lazy_variable(space: Variables, expression: Expression) -> xr.Variable:
    """The expression over all dimensions of the points, as any output is, and its own."""
    points = space.info.point_dims
    free = [dim for dim in points if dim not in expression.worked_dims]
    first = expression.value(dict.fromkeys(free, slice(0, 1)))
    if first.dtype.kind not in "fiub":
        raise InputError(f"{expression.text} is not a number.")
    dims = [*points, *(str(dim) for dim in first.dims if dim not in points)]
    chunks = {d: n for d, n in chunk_sizes(*expression.scope.values()).items() if d in dims}
    attrs = {"role": "derived", "expression": expression.text}
    lazy = indexing.LazilyIndexedArray(_Evaluated(space, expression, dims))
    return xr.Variable(dims, lazy, attrs, {"preferred_chunks": chunks})


def with_derived(space: Variables, *, strict: bool = False) -> Variables:
    """Add those that the cube lacks. One that a selection has cut off from its inputs stays out."""
    info, cube = space.info, space.cube
    stated = info.study.get("derived", {})
    some_lead = stated and any(cube[name].attrs.get("headline") for name in info.outputs)
    for order, (name, text) in enumerate(stated.items(), -len(stated)):
        if name in space.cube.variables:
            continue
        try:
            variable = lazy_variable(space, Expression.read(space, text))
        except InputError as error:
            if strict:
                raise InputError(f"The derived output {name}: {error}") from None
            continue
        variable.attrs |= {"order": order, **info.study["labels"].get(name, {})}
        variable.attrs |= {"headline": 1} if some_lead else {}
        space = Variables(space.cube.assign({name: variable}), info)
    return space if space.cube is cube else Variables(space.cube, describe(space.cube))


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a cube from a path or an fsspec URL. Values are read, or derived, when they are used."""
    return including_derived(reading.open_cube(path))


def including_derived(cube: xr.Dataset) -> xr.Dataset:
    return with_derived(Variables(cube, describe(cube))).cube
