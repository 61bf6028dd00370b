"""What a cube says about itself."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sweep.errors import CubeError

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2
JSON_ATTRIBUTES = ("study", "model", "defaults", "fingerprint", "versions", "runs")
RECORDS = ("audit", "baseline", "search", "refined", "precision")
"""Optional attributes, each JSON text, with what a run found beyond the design's points."""


@dataclass(frozen=True, kw_only=True)
class CubeInfo:
    """A cube's attributes, parsed."""

    study: dict[str, Any]
    """The fields of `sweep.study.spec.Study` as plain data; `model` is the reference as typed."""
    model: dict[str, Any]
    """`name`, `title`, `reference`, `tolerance`, `presets`, and `parameters` by name."""
    defaults: dict[str, Any]
    fingerprint: dict[str, str]
    versions: dict[str, str]
    runs: list[dict[str, Any]]
    point_dims: tuple[str, ...]
    """The grid's dimensions and `sample`, as far as a selection has left them."""
    outputs: tuple[str, ...]
    """Every variable but the diagnostics, in the model's order."""
    headline: tuple[str, ...]
    """What to show when the user names no output."""
    records: dict[str, Any] = field(default_factory=dict)
    """Those of `RECORDS` that the cube has."""

    @property
    def baseline(self) -> dict[str, Any]:
        """The defaults, with the study's presets and fixed values."""
        fixed = self.study["fixed"]
        point = dict(self.defaults)
        for selector, bundles in self.model["presets"].items():
            point.update(bundles.get(str(fixed.get(selector, point.get(selector))), {}))
        return point | fixed


def read_records(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    parsed = {key: json.loads(attributes.get(key, "null")) for key in RECORDS}
    return {key: record for key, record in parsed.items() if record is not None}


def describe(cube: xr.Dataset) -> CubeInfo:
    """Parse the attributes of an opened cube."""
    if "solve_status" not in cube or any(key not in cube.attrs for key in JSON_ATTRIBUTES):
        raise CubeError("This dataset is not a macrosweep cube: it lacks a cube's attributes.")
    parsed = {key: json.loads(cube.attrs[key]) for key in JSON_ATTRIBUTES}
    results = [str(n) for n, v in cube.data_vars.items() if v.attrs.get("role") != "diagnostic"]
    results.sort(key=lambda name: cube[name].attrs.get("order", len(cube.data_vars)))
    headline = [name for name in results if cube[name].attrs.get("headline")]
    return CubeInfo(
        **parsed,
        point_dims=tuple(map(str, cube["solve_status"].dims)),
        outputs=tuple(results),
        headline=tuple(headline or results),
        records=read_records(cube.attrs),
    )
