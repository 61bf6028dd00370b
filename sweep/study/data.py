"""A resolved study as plain data, which is how a cube records it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.study.spec import (
    Axis,
    Calibrate,
    Claim,
    Frontier,
    Optimize,
    Sample,
    Sampled,
    Solver,
    Study,
)


def as_data(study: Study) -> dict[str, Any]:
    """The study's fields, but for `folder`, in dicts, lists and scalars that `json` can write.

        name, title, description    text
        source                      text or None
        model                       the reference, as text
        fixed                       {parameter: value}
        grid                        [{name, values, cases: {label: {parameter: value}} or None,
                                      scale}], in the order of the cube's dimensions
        sample                      None or {method, n, seed, second_order, levels, precision,
                                      parameters: [{name, distribution, arguments, description}],
                                      factors: {factor: [parameter]}, in design order,
                                      correlations: [[parameter, parameter, coefficient]]}
        outputs                     [name], or None for all
        optimize                    None or {output, maximize, over: {parameter: [low, high]}}
        calibrate                   None or {adjust, targets, bounds, tolerance}; either also has
                                      formulas: {name: expression} if it aims at derived outputs
        frontiers                   {name: {minimize, maximize, by, refine}}
        claims                      {name: {holds, text}}
        labels                      {name: {long_name, symbol, units}}, those that were given
        timeout                     seconds or None
        files                       [path as typed]
        solver                      {starts, determinacy, audit}
        derived                     {name: expression}
        search                      true, false or None
        report                      the key `report`, checked
        arrays                      [parameter] whose lists were numpy arrays; absent if none

    `sweep.study.distributions` lists each distribution's arguments. Infinity stays a float.
    An older cube may lack `solver` and the three after it, `precision` and `refine`.
    """
    cases = [case for axis in study.grid for case in (axis.cases or {}).values()]
    arrays = {k for s in (study.fixed, *cases) for k, value in s.items() if hasattr(value, "shape")}
    data = {
        field.name: _plain(
            study.model.reference if field.name == "model" else getattr(study, field.name)
        )
        for field in dataclasses.fields(study)
        if field.name not in ("folder", "written")
    }
    for aim in (data["optimize"], data["calibrate"]):
        if aim and not aim["formulas"]:  # so that it equals what an older cube holds
            del aim["formulas"]
    return data | {"arrays": sorted(arrays)} if arrays else data


def from_data(data: Mapping[str, Any], folder: Path, model: Any = None) -> Study:
    """The study that `as_data` described. This loads the model, or takes `model` in its place."""
    import numpy as np

    from sweep.model.loading import load_model

    data = dict(data)
    arrays = data.pop("arrays", ())
    loaded = load_model(data["model"] if model is None else model, folder)

    def restored(name: str, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        if loaded.model.parameter(name).kind == "array":
            return tuple(value)
        return np.array(value) if name in arrays else value

    def settings(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: restored(name, value) for name, value in values.items()}

    def axis(entry: Mapping[str, Any]) -> Axis:
        cases = entry["cases"] and {k: settings(case) for k, case in entry["cases"].items()}
        return Axis(**{**entry, "values": tuple(entry["values"]), "cases": cases})

    sample, optimize, calibrate = data["sample"], data["optimize"], data["calibrate"]
    if sample:
        parameters = tuple(Sampled(**entry) for entry in sample["parameters"])
        sample = Sample(**_tupled(sample) | {"parameters": parameters})
    parts = {
        "folder": folder,
        "model": loaded,
        "fixed": settings(data["fixed"]),
        "grid": tuple(map(axis, data["grid"])),
        "sample": sample,
        "outputs": _tupled(data["outputs"]),
        "optimize": optimize and Optimize(**_tupled(optimize)),
        "calibrate": calibrate and Calibrate(**_tupled(calibrate)),
        "frontiers": {k: Frontier(**_tupled(entry)) for k, entry in data["frontiers"].items()},
        "claims": {k: Claim(**entry) for k, entry in data["claims"].items()},
        "files": tuple(data["files"]),
        "solver": Solver(**data.get("solver", {})),
    }
    return Study(**{**data, **parts})


def _plain(value: Any) -> Any:
    if value is None or type(value) in (float, int, str, bool):
        return value
    if dataclasses.is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _tupled(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _tupled(item) for key, item in value.items()}
    return tuple(map(_tupled, value)) if isinstance(value, list) else value
