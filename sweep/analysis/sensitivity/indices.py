"""Sensitivity indices of a cube's outputs, by the method that suits its design."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.common.dependence import is_sequence, parts
from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space, as_list, is_number, show
from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.common.variation import Accuracy
from sweep.analysis.sensitivity import caveats
from sweep.analysis.sensitivity.estimation import CONSTANT, Estimates, Estimation
from sweep.analysis.sensitivity.estimators.oat import own_rows
from sweep.analysis.sensitivity.estimators.resampling import Resampler
from sweep.analysis.sensitivity.estimators.salib import REGIONS
from sweep.analysis.sensitivity.methods import LONG_NAMES, Method, choose
from sweep.errors import InputError
from sweep.flags import Status

SHORTEST_TRACE = 8


def indices(
    cube: CubeLike,
    output: str | Sequence[str] | None = None,
    *,
    method: str | None = None,
    summary: bool = False,
    confidence: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
) -> xr.Dataset:
    """Indices with intervals over `parameter`, the grid and the output's own dimensions.

    A list of outputs adds the dimension `output`. `summary` averages over a path or profile,
    weighting each element by its variance. An undefined index is NaN, and `reason` says why.
    """
    space = Space.open(cube)
    estimation = prepared(space, method, confidence, resamples, seed)
    return result_for(space, estimation, output, summary)


def convergence(
    cube: CubeLike,
    output: str | Sequence[str] | None = None,
    *,
    method: str | None = None,
    confidence: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
) -> xr.Dataset:
    """The summary indices on the first N, N/2, N/4, ... units of the design, over `n`."""
    space = Space.open(cube)
    estimation = prepared(space, method, confidence, resamples, seed)
    if estimation.method.prepare is None:
        raise InputError("A one-at-a-time design draws nothing, so it has no convergence trace.")
    if estimation.method.name == "fast":
        raise InputError("Part of a FAST design is no design, so it has no convergence trace.")
    sizes = [int(estimation.available.max())]
    while sizes[0] // 2 >= max(SHORTEST_TRACE, estimation.method.fewest):
        sizes.insert(0, sizes[0] // 2)
    steps = []
    for size in sizes:
        rows = estimation.layout.rows[:size]
        start = Space(space.cube.isel({SAMPLE: slice(rows.max() + 1)}), space.info)
        layout = replace(estimation.layout, rows=rows)
        shorter = replace(
            estimation,
            layout=layout,
            available=np.minimum(estimation.available, size),
            resampler=_resampler(estimation.method, layout, resamples, seed),
        )
        whole = size == sizes[-1]
        steps.append(
            result_for(space if whole else start, estimation if whole else shorter, output, True)
        )
    trace = xr.concat(
        steps, "n", data_vars="all", coords="minimal", compat="override", join="exact"
    )
    trace.attrs = steps[-1].attrs
    return trace.assign_coords(n=("n", sizes, {"long_name": "Sample size N"}))


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise InputError(
            f"The confidence level lies between 0 and 1, as in 0.95; got {confidence}."
        )


def prepared(
    space: Space, name: str | None, confidence: float = 0.95, resamples: int = 200, seed: int = 0
) -> Estimation:
    """The method that is named, or the design's own, ready for any of the cube's outputs."""
    check_confidence(confidence)
    if not isinstance(resamples, int | np.integer) or resamples < 10:
        raise InputError(
            f"Intervals need a whole number of resamples, 10 or more; got {resamples}."
        )
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed is a whole number, 0 or more; got {seed}.")
    method, layout = choose(space, name)
    status = space.status.transpose(..., SAMPLE).values
    pending = (status == Status.PENDING).reshape(-1, status.shape[-1])
    # A run solves neighbours first, so its finished points are no random subset of the design.
    # The start of a design is a design, though.
    waiting = pending[:, layout.rows].any(axis=2)
    available = np.where(waiting.any(axis=1), waiting.argmax(axis=1), len(layout.rows))
    if pending.any() and (method.prepare is None or available.max() < method.fewest):
        raise InputError(
            f"{pending.sum():,} of the cube's {pending.size:,} points are not solved yet, and "
            "the others are no fair sample. Run the study again to finish it."
        )
    return Estimation(
        method=method,
        layout=layout,
        cells=space.grid_dims,
        available=available,
        resampler=_resampler(method, layout, resamples, seed),
        confidence=confidence,
        accuracy=Accuracy.of(space),
    )


def _resampler(method: Method, layout: SampleUnits, resamples: int, seed: int) -> Resampler:
    if not is_sequence(layout):
        return Resampler.draw(parts(layout), resamples, seed)
    if method.smooth:
        return Resampler.of_sequence(parts(layout), resamples, seed)
    return Resampler.draw(np.arange(len(layout.rows)), resamples, seed)


def _outputs(space: Space, output: str | Sequence[str] | None) -> list[str]:
    info = space.info
    if output is None:
        single = [name for name in space.headline if not space.own_dims(space.cube[name])]
        output = single or space.headline[:1]
    names = list(dict.fromkeys(space.resolve(n, info.outputs, "output") for n in as_list(output)))
    if not names:
        raise InputError(f"Name an output. The cube has: {', '.join(info.outputs) or 'none'}.")
    return names


def result_for(
    space: Space, estimation: Estimation, output: str | Sequence[str] | None, summary: bool
) -> xr.Dataset:
    names = _outputs(space, output)
    arrays = [space.cube[name] for name in names]
    summary = summary and any(map(space.own_dims, arrays))
    owns = {() if summary else space.own_dims(array) for array in arrays}
    if len(owns) > 1:
        raise InputError(
            f"The outputs {', '.join(names)} have different dimensions. "
            "Ask for one at a time, or for their summaries."
        )
    dims = (*estimation.cells, *owns.pop())
    pinned = space.pinned
    found = [
        _held_at_target(estimation, array)
        if array.name in pinned
        else estimation.run(array, summary)
        for array in arrays
    ]
    result, renamed = _dataset(space, estimation, found, dims)
    result = result.assign_coords(output=names)
    result.attrs = caveats.attributes(space, estimation, result, found, renamed)
    result = result.drop_vars("missing")
    if isinstance(output, str):
        return result.isel(output=0, drop=True).assign_attrs(output=names[0])
    return result.assign_attrs(output=names)


def _held_at_target(estimation: Estimation, array: xr.DataArray) -> Estimates:
    """Indices ignore an output's scale, so they would take the solver's error for a finding."""
    estimates = estimation.run(array * 0, summary=False)
    reason = estimates.values["reason"]
    reason[reason == CONSTANT] = "the calibration holds the output at its target"
    return estimates


def _dataset(
    space: Space, estimation: Estimation, found: list[Estimates], dims: tuple[str, ...]
) -> tuple[xr.Dataset, dict[str, str]]:
    """The results with their labels, and the dimensions renamed to make way for a result."""
    coords = _parameter_coords(space, estimation)
    k = len(coords["parameter"])
    blanks = _blanks(estimation, k, found[0].size)
    stacked = {
        name: np.stack([(blanks | estimates.values)[name] for estimates in found])
        for name in blanks | found[0].values
    }
    taken = {*stacked, *coords, "output", "other", "n", "failed", "pending"}
    taken |= {"region"} if "rsa_by_region" in stacked else set()
    renamed = {dim: f"{dim}_" for dim in dims if dim in taken}
    shown = [renamed.get(dim, dim) for dim in dims]
    shape = [space.cube.sizes[dim] for dim in dims]
    variables: dict[str, Any] = {}
    for name, values in stacked.items():
        third = "region" if name == "rsa_by_region" else "other"
        leading = ("output", "parameter", third)[: values.ndim - 1]
        attrs = {"long_name": LONG_NAMES[name]} if name in LONG_NAMES else {}
        variables[name] = ((*leading, *shown), values.reshape(*values.shape[:-1], *shape), attrs)
    for name in caveats.measures(estimation):
        if f"{name}_low" in variables:
            (over, low, _), (_, high, _) = variables[f"{name}_low"], variables[f"{name}_high"]
            variables[f"{name}_negligible"] = (over, (low <= 0) & (high >= 0))
    status = space.status.transpose(..., SAMPLE).values
    variables["failed"] = (shown[: len(estimation.cells)], (status > Status.OK).sum(axis=-1))
    variables["pending"] = (shown[: len(estimation.cells)], (status == Status.PENDING).sum(axis=-1))
    for dim, labels in space.labels(dims).items():
        coords[renamed.get(dim, dim)] = (renamed.get(dim, dim), labels.values, labels.attrs)
    coords |= {
        str(n): c.variable for n, c in space.cube.coords.items() if not c.dims and n not in taken
    }
    if "S2" in variables:
        coords["other"] = coords["parameter"]
    if "rsa_by_region" in variables:
        middles = (np.arange(REGIONS) + 0.5) / REGIONS
        coords["region"] = ("region", middles, {"long_name": "Quantile of the output"})
    return xr.Dataset(variables, coords), renamed


def _blanks(estimation: Estimation, k: int, size: int) -> dict[str, np.ndarray]:
    """NaN for every measure, in case no element has an estimate."""
    names = caveats.measures(estimation)
    if estimation.method.name == "given-data":
        names.append("ST")
    blanks = {
        name + end: np.full((k, k, size) if name == "S2" else (k, size), np.nan)
        for name in names
        for end in (("", "_low", "_high") if estimation.method.bounded else ("",))
    }
    if estimation.method.name == "rsa":
        blanks["rsa_by_region"] = np.full((k, REGIONS, size), np.nan)
    return blanks | ({"q2": np.full(size, np.nan)} if estimation.method.emulated else {})


def _parameter_coords(space: Space, estimation: Estimation) -> dict[str, Any]:
    layout = estimation.layout
    names = list(layout.factors if estimation.method.prepare else layout.values)
    symbols = [space.symbol(name) for name in names]
    coords: dict[str, Any] = {"parameter": names, "symbol": ("parameter", symbols)}
    if estimation.method.prepare is None:
        rows = own_rows(layout)
        numbers = all(map(is_number, layout.values.values()))
        for name, end in (("value_low", 0), ("value_high", -1)):
            ends = [layout.values[p][rows[p][end]] for p in names]
            coords[name] = ("parameter", ends if numbers else [show(value) for value in ends])
    return coords
