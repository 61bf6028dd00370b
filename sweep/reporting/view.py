"""A cube as figures and tables see it: which dimensions there are, and where to hold the rest."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import analysis
from sweep.analysis.common.parameter_space import Space
from sweep.cube.info import describe
from sweep.errors import InputError
from sweep.flags import Status
from sweep.names import did_you_mean
from sweep.reporting.labels import Labels

if TYPE_CHECKING:
    import xarray as xr

    from sweep.analysis import Failures, Verdict

Cell = dict[str, int]
"""A position along each of some dimensions."""

MOST_OUTPUTS = 6


class View:
    def __init__(self, cube: xr.Dataset) -> None:
        self.cube = cube
        self.info = describe(cube)
        self.labels = Labels(cube, self.info)
        self.study = self.info.study
        self.axes = {axis["name"]: axis for axis in self.study["grid"]}
        self.grid = [dim for dim in self.info.point_dims if dim != "sample"]
        self.varied = [dim for dim in self.grid if cube.sizes[dim] > 1]
        self.sample: dict[str, Any] = (self.study["sample"] or {}) if "sample" in cube.dims else {}
        self.sampled: list[str] = [entry["name"] for entry in self.sample.get("parameters", ())]
        self.method: str | None = self.sample.get("method")
        self._indices: dict[tuple[Any, ...], xr.Dataset] = {}
        self._verdicts: dict[str, Verdict] = {}

    @cached_property
    def status(self) -> xr.DataArray:
        return self.cube["solve_status"].load()

    @cached_property
    def solved(self) -> int:
        return int((self.status == Status.OK).sum())

    @property
    def drawn(self) -> bool:
        """Whether the rows along `sample` spread over the parameters' joint distribution."""
        return self.method not in (None, "oat")

    def selection(self) -> dict[str, Any]:
        """The dimensions that the user has cut down to one of their values."""
        single = {
            str(dim): c
            for dim, c in self.cube.coords.items()
            if c.size == 1 and dim not in self.sampled
        }
        return {
            dim: coordinate.item()
            for dim, coordinate in single.items()
            if not coordinate.dims or len(self.axes.get(dim, {}).get("values", ())) > 1
        }

    def own_dims(self, output: str) -> list[str]:
        return [str(dim) for dim in self.cube[output].dims if dim not in self.info.point_dims]

    def role(self, output: str) -> str:
        return str(self.cube[output].attrs.get("role", "output"))

    def check(self, typed: str, known: Iterable[str], what: str) -> str:
        """The cube's name for what was typed, which has to be among `known`."""
        name, names = self.labels.resolve(typed), list(known)
        if name not in names:
            raise InputError(f"{typed!r} is not {what}.{did_you_mean(typed, names)}")
        return name

    def named_outputs(self, typed: str | Sequence[str] | None) -> list[str]:
        names = [typed] if isinstance(typed, str) else typed or ()
        checked = (self.check(name, self.info.outputs, "an output of this cube") for name in names)
        return list(dict.fromkeys(checked))

    @cached_property
    def free_outputs(self) -> list[str]:
        """All but those that a calibration pins."""
        pinned = Space(self.cube, self.info).pinned
        return [name for name in self.info.outputs if name not in pinned]

    def default_outputs(self, *, paths: bool) -> list[str]:
        """What to show of the numbers, or of the paths, when the user names nothing."""
        names = [name for name in self.free_outputs if bool(self.own_dims(name)) == paths]
        adjusted = [name for name in names if self.role(name) == "adjusted"]
        listed = [name for name in self.study["outputs"] or self.info.headline if name in names]
        leading = list(dict.fromkeys([*adjusted, *listed])) or names
        defined = (name for name in leading if not self.solved or self.has_values(name))
        return list(itertools.islice(defined, MOST_OUTPUTS))

    def has_values(self, output: str) -> bool:
        array = self.cube[output]
        if not self.info.point_dims:
            return bool(array.notnull().any())
        # Most outputs are settled by one solved point, without reading the rest.
        first = np.unravel_index((self.status.values == Status.OK).argmax(), self.status.shape)
        one = array.isel(dict(zip(self.info.point_dims, first, strict=True)))
        return bool(one.notnull().any() or array.notnull().any())

    def values(self, name: str) -> np.ndarray:
        return np.asarray(self.cube[name].values)

    def continuous(self, name: str) -> bool:
        """Whether the values belong on a number line; if not, they are labels."""
        values = self.values(name)
        declared = self.info.model["parameters"].get(name, {})
        if values.dtype.kind not in "fiu" or declared.get("kind") in ("choice", "bool"):
            return False
        return not self.axes.get(name, {}).get("cases") and bool(np.isfinite(values).all())

    def logarithmic(self, name: str) -> bool:
        laws = {e["name"]: e["distribution"] for e in self.sample.get("parameters", ())}
        wanted = self.axes.get(name, {}).get("scale") == "log" or laws.get(name) == "loguniform"
        return wanted and self.continuous(name) and bool((self.values(name) > 0).all())

    def curves(self) -> list[str]:
        """The grid's dimensions that a line can run along, longest first."""
        dims = [dim for dim in self.varied if self.continuous(dim) and self.cube.sizes[dim] > 2]
        return sorted(dims, key=lambda dim: -self.cube.sizes[dim])

    def home(self, dim: str) -> int:
        """The position along a dimension that is nearest to the baseline."""
        values, baseline = self.values(dim).tolist(), self.info.baseline
        if cases := self.axes.get(dim, {}).get("cases"):
            bundles = [cases.get(str(label), {}) for label in values]
            moved = [sum(v != baseline.get(k) for k, v in bundle.items()) for bundle in bundles]
            return moved.index(min(moved))
        target = baseline.get(dim)
        for position, item in enumerate(values):
            if item == target or str(item) == str(target):
                return position
        if self.continuous(dim) and isinstance(target, int | float):
            return int(
                np.abs(np.array(values) - np.clip(target, min(values), max(values))).argmin()
            )
        return 0

    def hold(self, dims: Iterable[Any], keep: Iterable[str | None] = ()) -> Cell:
        """Where to hold each of `dims` that is not kept: at the baseline, if anything solved."""
        kept = {"sample", *keep}
        cell = {str(dim): self.home(dim) for dim in dims if dim not in kept}
        on_grid = [dim for dim in self.grid if dim in cell]
        solved = (self.status == Status.OK).any([d for d in self.status.dims if d not in on_grid])
        home = [cell[dim] for dim in on_grid]
        if on_grid and self.solved and not solved.values[tuple(home)]:
            candidates = np.argwhere(solved.values)
            nearest = candidates[np.abs(candidates - home).sum(axis=1).argmin()]
            cell.update(zip(on_grid, nearest.tolist(), strict=True))
        return cell

    def cells(self, dims: Sequence[str]) -> list[Cell]:
        positions = itertools.product(*(range(self.cube.sizes[dim]) for dim in dims))
        return [dict(zip(dims, position, strict=True)) for position in positions]

    def size(self, dims: Iterable[str]) -> int:
        return math.prod(self.cube.sizes[dim] for dim in dims)

    def where(self, cell: Cell) -> str:
        """A cell in words, leaving out dimensions that have a single value."""
        point = {d: self.values(d)[i] for d, i in cell.items() if self.cube.sizes[d] > 1}
        return self.labels.settings(point, 4)

    def tick(self, dim: str, position: int) -> str:
        return self.labels.value(dim, self.values(dim)[position], 4)

    def name(self, cell: Cell) -> str:
        """A cell in as few words as tell it from the others, for a legend or a heading."""
        return ", ".join(self.labels.brief(dim, self.values(dim)[i]) for dim, i in cell.items())

    def title(self, output: str, cell: Cell) -> str:
        """An output in a cell, over a panel."""
        terse = all(str(self.values(dim)[i]).lower() != "none" for dim, i in cell.items())
        place = self.name(cell) if terse else self.where(cell)
        return self.labels[output].title + (f" ({place})" if place else "")

    @cached_property
    def failures(self) -> Failures:
        return analysis.failures(self.cube)

    def verdict(self, claim: str) -> Verdict:
        if claim not in self._verdicts:
            (self._verdicts[claim],) = analysis.claims(self.cube, claim).values()
        return self._verdicts[claim]

    def indices(
        self, output: str, *, summary: bool = True, method: str | None = None
    ) -> xr.Dataset:
        key = (output, summary and bool(self.own_dims(output)), method)
        if key not in self._indices:
            self._indices[key] = analysis.indices(self.cube, output, method=method, summary=key[1])
        return self._indices[key]

    @staticmethod
    def at(result: xr.Dataset, cell: Cell) -> xr.Dataset:
        """One cell of the indices, which rename a dimension that is named like a measure."""
        return result.isel(
            {d + ("_" if f"{d}_" in result.dims else ""): i for d, i in cell.items()}
        )

    def ranked(self, output: str) -> list[str]:
        """The sampled parameters, those that matter most for the output first."""
        try:
            result = self.indices(output)
        except InputError:
            return self.sampled
        measure = result[result.attrs["measures"][0]].transpose("parameter", ...)
        scores = np.nan_to_num(np.abs(measure.values)).reshape(len(measure), -1).sum(axis=1)
        factors = result["parameter"].values[np.argsort(-scores, kind="stable")]
        return [name for factor in factors for name in self.sample["factors"].get(factor, [factor])]
