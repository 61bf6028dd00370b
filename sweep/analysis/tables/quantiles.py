"""Quantiles of an output over the points of a study: the bands of a fan chart."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space, as_list
from sweep.analysis.common.streaming import columns
from sweep.errors import InputError


def quantiles(
    cube: CubeLike,
    output: str,
    levels: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
    *,
    over: str | Sequence[str] | None = None,
) -> xr.DataArray:
    """Quantiles over `sample`, or else the whole grid, leaving out the points with no value."""
    space = Space.open(cube)
    name = space.resolve(output, space.info.outputs, "output")
    array = space.cube[name]
    if not len(levels) or not all(0 <= level <= 1 for level in levels):
        raise InputError(f"Quantile levels lie between 0 and 1; got {list(levels)}.")
    if over is None:
        over = [SAMPLE] if SAMPLE in array.dims else space.grid_dims
    pooled = [space.resolve(dim, array.dims, "dimension") for dim in as_list(over)]
    cells = [dim for dim in space.info.point_dims if dim not in pooled]
    dims = [*cells, *(dim for dim in space.own_dims(array) if dim not in pooled)]
    shape = [array.sizes[dim] for dim in dims]
    values = np.empty((len(levels), math.prod(shape)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Where every point failed, NaN is right.
        for first, block in columns(array, pooled, cells):
            quantile = np.nanquantile if np.isnan(block).any() else np.quantile
            values[:, first : first + block.shape[1]] = quantile(block, levels, axis=0)
    return xr.DataArray(
        values.reshape(len(levels), *shape),
        dims=("quantile", *dims),
        coords={"quantile": list(levels), **space.labels(dims)},
        name=name,
        attrs=array.attrs,
    )
