"""The baseline: the model with every sampled parameter at its default."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.common.derived import with_derived
from sweep.analysis.common.parameter_space import CubeLike, Space
from sweep.analysis.common.variables import Variables
from sweep.cube.info import describe
from sweep.cube.records import current_record, from_text
from sweep.study import distributions
from sweep.study.labels import match_label, plain


def baseline(cube: CubeLike) -> xr.Dataset | None:
    """The outputs at the baseline, as a cube without `sample`; None if the cube has none.

    The sampled parameters are coordinates. The attribute `stand_ins` lists those that have no
    default, and are at their medians.
    """
    return baseline_of(Space.open(cube))


def baseline_of(space: Space) -> xr.Dataset | None:
    record = current_record(space.info, "baseline")
    if record is None or not set(record["grid"]) <= set(space.cube.coords):
        return None
    whole = _whole(space, record)
    chosen = {dim: space.cube[dim].values for dim in whole.dims if dim in space.cube.coords}
    try:
        return whole.sel(chosen)
    except KeyError:  # the labels have been edited
        return None


def _whole(space: Space, record: dict[str, Any]) -> xr.Dataset:
    cube, grid, labels = space.cube, record["grid"], record["labels"]
    shape = tuple(len(labels[dim]) for dim in grid)
    rows, start = from_text(record["values"]).reshape(math.prod(shape), -1), 0
    variables: dict[str, Any] = {}
    for name, (own, is_kept) in record["variables"].items():
        lengths = tuple(len(labels[dim]) for dim in own)
        width = math.prod(lengths) if is_kept else 0
        values = rows[:, start : start + width] if is_kept else np.full(shape + lengths, np.nan)
        variables[name], start = ([*grid, *own], values.reshape(shape + lengths)), start + width
    variables["solve_status"] = (grid, np.array(record["status"], np.int8).reshape(shape))
    variables["solve_message"] = (grid, np.array(record["messages"], object).reshape(shape))

    def attrs(name: str) -> dict[str, Any]:
        return cube.variables[name].attrs if name in cube.variables else {}

    whole = xr.Dataset(
        {name: (*entry, attrs(name)) for name, entry in variables.items() if name in cube},
        {dim: (dim, values, attrs(dim)) for dim, values in labels.items()},
        cube.attrs | {"stand_ins": list(record["stand_ins"])},
    )
    known = Variables(whole, space.info)
    for name in (p["name"] for p in space.info.study["sample"]["parameters"]):
        stand_in = record["stand_ins"].get(name)
        value = known.variable(name).variable if stand_in is None else xr.Variable((), stand_in)
        whole.coords[name] = xr.Variable(value.dims, value.values, attrs(name))
    return with_derived(Variables(whole, describe(whole))).cube.load()


def stand_ins(space: Space) -> dict[str, Any]:
    """The median, or the commonest label, of each sampled parameter that has no default."""
    presets = space.info.model["presets"].values()
    found = {}
    for sampled in space.info.study["sample"]["parameters"]:
        name, kind, arguments = sampled["name"], sampled["distribution"], sampled["arguments"]
        default = space.info.baseline.get(name)
        listed = arguments.get("values", ())
        has_labels = any(isinstance(value, str | bool) for value in listed)
        if isinstance(default, int | float) or (has_labels and default is not None):
            continue
        if any(name in bundle for bundles in presets for bundle in bundles.values()):
            continue
        if "baseline" in arguments:
            found[name] = arguments["baseline"]
        elif has_labels:
            weights = arguments.get("weights") or [listed.count(x) for x in dict.fromkeys(listed)]
            found[name] = list(dict.fromkeys(listed))[int(np.argmax(weights))]
        else:
            found[name] = plain(distributions.quantile(kind, arguments, [0.5])[0])
    return found


def baseline_value(space: Space, name: str) -> Any:
    """A parameter's value at the baseline; for an axis of cases, the case that changes nothing."""
    values = space.info.baseline
    axis: dict[str, Any] = next((a for a in space.info.study["grid"] if a["name"] == name), {})
    if not axis.get("cases"):
        record = space.info.records.get("baseline") or {"stand_ins": {}}
        return record["stand_ins"].get(name, values.get(name))
    for label, overrides in axis["cases"].items():
        if all(values.get(key) == value for key, value in overrides.items()):
            return label
    return None


def baseline_cell(space: Space, array: xr.DataArray | xr.Dataset) -> dict[str, int]:
    """The baseline's position along those of the array's grid dimensions that have it."""
    found = {}
    for dim in space.grid_dims:
        value = baseline_value(space, dim) if dim in array.dims else None
        if value is not None and (at := match_label(array[dim].values, value)) is not None:
            found[dim] = at
    return found
