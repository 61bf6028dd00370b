"""Which variables a job stores: those that its model declares, or those that a solve shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.cube.layout import Layout, Variable, described
from sweep.errors import InputError, ModelError
from sweep.model import Model
from sweep.worker.job import Job


def extra_variables(job: Job, model: Model) -> list[Variable]:
    """What `optimize` and `calibrate` add to the model's outputs."""
    extras = []
    adjusted = list(job.optimize.over) if job.optimize else []
    for name in adjusted + list(job.calibrate.adjust if job.calibrate else ()):
        p = model.parameter(name)
        attrs = described(long_name=p.meaning, units=p.units, symbol=p.symbol)
        extras.append(Variable(name=name, attrs={"role": "adjusted", **attrs}))
    declared = {output.name: output for output in model.outputs}
    for name in job.calibrate.targets if job.calibrate else ():
        output = declared.get(name)
        attrs = described(
            long_name=f"Miss of the target for {(output and output.long_name) or name}",
            units=output and output.units,
        )
        extras.append(Variable(name=f"miss_{name}", attrs={"role": "miss", **attrs}))
    return extras


def declared_layout(job: Job, model: Model, lengths: Mapping[str, int]) -> Layout | None:
    """The layout of a model that declares its outputs; None for one that does not.

    `lengths` has the largest value of each parameter that sets a dimension's length.
    """
    if not model.outputs:
        return None
    dimensions = {dimension.name: dimension for dimension in model.dimensions}
    labels = {name: list(dimension.labels(lengths)) for name, dimension in dimensions.items()}
    extras = extra_variables(job, model)
    declared = {output.name: output for output in model.outputs}
    variables = []
    for name in declared if job.outputs is None else job.outputs:
        if any(extra.name == name for extra in extras):
            continue
        if name not in declared:
            raise InputError(f"The model has no output {name!r}.")
        o = declared[name]
        attrs = described(
            long_name=o.long_name, units=o.units, symbol=o.symbol, headline=int(o.headline)
        )
        variables.append(
            Variable(
                name=name,
                dims=tuple(o.dims),
                shape=tuple(len(labels[dim]) for dim in o.dims),
                attrs={"role": "output", **attrs},
                may_be_nan=o.may_be_nan,
            )
        )
    if any(variable.attrs.get("headline") for variable in variables):
        for at, extra in enumerate(extras):
            if extra.attrs["role"] == "adjusted":
                extras[at] = Variable(name=extra.name, attrs={**extra.attrs, "headline": 1})
    used = dict.fromkeys(dim for variable in variables for dim in variable.dims)
    return Layout(
        (*variables, *extras),
        {dim: labels[dim] for dim in used},
        {d: described(long_name=dimensions[d].long_name, units=dimensions[d].units) for d in used},
    )


def array_axes(name: str, value: Any, shape: tuple[int, ...]) -> list[tuple[str, list[Any]]]:
    """An array's dimensions and labels: those that xarray or pandas gave it, or numbered ones."""
    names = [f"{name}_index"] if len(shape) == 1 else [f"{name}_index_{k}" for k in range(32)]
    if hasattr(value, "dims") and hasattr(value, "coords"):
        return [(str(dim), value[dim].to_numpy().tolist()) for dim in value.dims]
    if hasattr(value, "axes"):
        pairs = zip(value.axes, names, strict=False)
        return [(str(axis.name or default), axis.tolist()) for axis, default in pairs]
    return [(dim, list(range(length))) for dim, length in zip(names, shape, strict=False)]


def observed_layout(outputs: Mapping[str, Any], extras: Sequence[Variable]) -> Layout:
    """The layout of one result of a model that declares no outputs."""
    variables = []
    labels: dict[str, list[Any]] = {}
    for name, value in outputs.items():
        if not isinstance(name, str) or not name:
            raise ModelError(f"An output's name must be text, not {name!r}.")
        if any(extra.name == name for extra in extras):
            continue
        shape = np.shape(value)
        axes = array_axes(name, value, shape)
        for dim, along in axes:
            along = [v if isinstance(v, int | float | str) else str(v) for v in along]
            if labels.setdefault(dim, along) != along:
                raise ModelError(f"Two outputs label the dimension {dim!r} differently.")
        dims = tuple(dim for dim, _ in axes)
        variables.append(Variable(name=name, dims=dims, shape=shape, attrs={"role": "output"}))
    if not variables and not extras:
        raise ModelError("The model returned no outputs.")
    return Layout((*variables, *extras), labels)
