"""What a new cube says about its study and model."""

from __future__ import annotations

import dataclasses
import json
import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

import sweep
from sweep.cube.info import FORMAT_VERSION
from sweep.cube.layout import Layout, described
from sweep.cube.schema import Schema
from sweep.design import Design
from sweep.model import REQUIRED, Model
from sweep.study import Study, as_data


def to_json(value: Any) -> str:
    def other(item: Any) -> Any:
        return item.tolist() if hasattr(item, "tolist") else getattr(item, "__name__", str(item))

    return json.dumps(value, default=other, skipkeys=True)


@cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "macrosweep": sweep.__version__}
    for package in ("numpy", "scipy", "numba", "ray", "xarray", "zarr"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def describe_model(name: str, model: Model) -> dict[str, Any]:
    parameters = {
        p.name: {
            field.name: getattr(p, field.name)
            for field in dataclasses.fields(p)
            if field.name != "name" and getattr(p, field.name) is not REQUIRED
        }
        for p in model.parameters
    }
    return {
        "name": name,
        "title": model.title,
        "reference": model.reference,
        "tolerance": model.tolerance,
        "notes": list(model.notes),
        "presets": {
            selector: {str(choice): dict(bundle) for choice, bundle in bundles.items()}
            for selector, bundles in model.presets.items()
        },
        "parameters": parameters,
        **({"conventions": stated} if (stated := getattr(model, "own_conventions", None)) else {}),
    }


def attributes_of(study: Study, fingerprint: Mapping[str, str]) -> dict[str, Any]:
    model = study.model.model
    return {
        "format_version": FORMAT_VERSION,
        "study": to_json(as_data(study)),
        "model": to_json(describe_model(study.model.name, model)),
        "defaults": to_json(model.defaults),
        "fingerprint": to_json(fingerprint),
        "versions": to_json(_versions()),
        "runs": "[]",
    }


def schema_of(study: Study, design: Design, layout: Layout | None, remote: bool = False) -> Schema:
    attrs: dict[str, dict[str, Any]] = {"sample": {"long_name": "Row of the sample"}}
    cases = {axis.name for axis in study.grid if axis.cases}
    for name in design.coords.keys() - cases - {"sample"}:
        p = study.model.model.parameter(name)
        attrs[name] = described(long_name=p.meaning, units=p.units, symbol=p.symbol)
    return Schema(
        dims=design.dims,
        shape=design.shape,
        coords=design.coords,
        coord_attrs=attrs,
        labels=study.labels,
        layout=layout,
        remote=remote,
    )
