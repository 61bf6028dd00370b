"""A cube as figures and tables see it: which dimensions there are, and where to hold the rest."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import analysis
from sweep.analysis.common.baseline import baseline_value
from sweep.analysis.common.parameter_space import Space
from sweep.analysis.common.variation import varies
from sweep.analysis.sensitivity.indices import prepared, result_for
from sweep.errors import InputError
from sweep.flags import Status
from sweep.names import did_you_mean
from sweep.reporting.labels import Labels
from sweep.study.labels import match_label

if TYPE_CHECKING:
    import xarray as xr

    from sweep.analysis import Failures, Verdict
    from sweep.analysis.sensitivity.estimation import Estimation

Cell = dict[str, int]
"""A position along each of some dimensions."""

MOST_OUTPUTS = 6
NO_UNIQUE_SOLUTION = (Status.INDETERMINATE, Status.UNSTABLE)
"""A finding about the model, where any other status but OK is the solver's failure."""


class View:
    def __init__(self, cube: xr.Dataset) -> None:
        self.origin = dict(cube.encoding)
        """Where the cube and its study are, as far as that is known."""
        self.space = Space.open(cube)
        self.cube = cube = self.space.cube
        self.info = self.space.info
        self.labels = Labels(cube, self.info)
        self.study = self.info.study
        self.report: dict[str, Any] = self.study.get("report") or {}
        """The author's choices, as `sweep.study.report_key` gives them."""
        self.conventions: dict[str, Any] = self.info.model.get("conventions", {})
        """Of a Dynare file: its derived parameters, its filter and its units."""
        self.tolerance = float(self.info.model["tolerance"])
        self.axes = {axis["name"]: axis for axis in self.study["grid"]}
        self.grid = [dim for dim in self.info.point_dims if dim != "sample"]
        self.varied = [dim for dim in self.grid if cube.sizes[dim] > 1]
        self.sample: dict[str, Any] = (self.study["sample"] or {}) if "sample" in cube.dims else {}
        self.sampled: list[str] = [entry["name"] for entry in self.sample.get("parameters", ())]
        self.method: str | None = self.sample.get("method")
        self.methods: dict[str, str] = {}
        """The estimator of each output's indices, where it is not the design's own."""
        self._indices: dict[tuple[Any, ...], xr.Dataset] = {}
        self._estimations: dict[str | None, Estimation] = {}
        self._verdicts: dict[str, Verdict] = {}
        self._regions: dict[tuple[Status, ...], Failures] = {}

    @cached_property
    def status(self) -> xr.DataArray:
        return self.cube["solve_status"].load()

    @cached_property
    def solved(self) -> int:
        return int((self.status == Status.OK).sum())

    def count(self, *statuses: Status) -> int:
        return int(np.isin(self.status.values, statuses).sum())

    @property
    def failed(self) -> int:
        return self.status.size - self.count(Status.OK, Status.PENDING, *NO_UNIQUE_SOLUTION)

    @property
    def drawn(self) -> bool:
        """Whether the rows along `sample` spread over the parameters' joint distribution."""
        return self.method not in (None, "oat")

    @property
    def warnings(self) -> list[str]:
        """The audit's."""
        return list((self.info.records.get("audit") or {}).get("warnings", ()))

    @property
    def is_cut(self) -> bool:
        """Whether the user has selected a part of the grid."""
        return any(self.cube.sizes.get(d) != len(axis["values"]) for d, axis in self.axes.items())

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
        return [
            str(dim) for dim in self.cube.variables[output].dims if dim not in self.info.point_dims
        ]

    def role(self, output: str) -> str:
        return str(self.cube.variables[output].attrs.get("role", "output"))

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
        pinned = self.space.pinned
        return [name for name in self.info.outputs if name not in pinned]

    def default_outputs(self, *, paths: bool) -> list[str]:
        """What to show of the numbers, or of the paths, when the user names nothing."""
        names = [name for name in self.free_outputs if bool(self.own_dims(name)) == paths]
        found = [name for name in names if self.role(name) in ("adjusted", "derived")]
        listed = [name for name in self.study["outputs"] or self.info.headline if name in names]
        chosen = [name for name in self.report.get("outputs", ()) if name in names]
        leading = chosen or list(dict.fromkeys([*found, *listed])) or names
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

    def varies(self, output: str) -> bool:
        """Whether an output moves by more than the solver's error."""
        return varies(self.space, output)

    def values(self, name: str) -> np.ndarray:
        return np.asarray(self.cube[name].values)

    @cached_property
    def baseline(self) -> xr.Dataset | None:
        """The outputs over the grid, with every sampled parameter at its baseline."""
        found = analysis.baseline(self.cube) if self.sample else None
        if found is None and self.method == "oat" and self.values("sample")[0] == 0:
            return self.cube.isel(sample=0)
        return found

    def at_baseline(self, output: str, cell: Cell) -> np.ndarray | None:
        """An output at the sample's baseline, in a cell. None if that has no value."""
        if self.baseline is None or output not in self.baseline:
            return None
        values = self.baseline.variables[output].isel(cell, missing_dims="ignore").values
        return values if np.isfinite(values).any() else None

    def baseline_value(self, name: str) -> Any:
        """Of a parameter, or the label of the case that changes nothing. None if it has none."""
        there = self.baseline.coords if self.baseline is not None else {}
        if name in self.sampled and name in there and there[name].size == 1:
            return there[name].item()
        return baseline_value(self.space, name)

    def _moved(self, case: dict[str, Any]) -> int:
        baseline = self.info.baseline
        return sum(value != baseline.get(name) for name, value in case.items())

    def is_baseline(self, cell: Cell) -> bool:
        """Whether a cell of the grid is the baseline itself, and not only the nearest to it."""
        pairs = [
            (self.values(dim)[at], self.baseline_value(dim))
            for dim, at in cell.items()
            if dim in self.varied
        ]
        return bool(pairs) and all(match_label(np.array([a]), b) is not None for a, b in pairs)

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
        values = self.values(dim).tolist()
        if cases := self.axes.get(dim, {}).get("cases"):
            moved = [self._moved(cases.get(str(label), {})) for label in values]
            return moved.index(min(moved))
        target = self.info.baseline.get(dim)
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
        """Of the solver. A point with no unique stable solution is none."""
        return self.region(*(s for s in Status if s > Status.OK and s not in NO_UNIQUE_SOLUTION))

    def region(self, *statuses: Status) -> Failures:
        """Where the finished points have one of these statuses."""
        if statuses not in self._regions:
            codes = self.status.values
            kept = np.isin(codes, [Status.PENDING, *statuses])
            status = self.status.copy(data=np.where(kept, codes, Status.OK).astype(codes.dtype))
            self._regions[statuses] = analysis.failures(self.cube.assign(solve_status=status))
        return self._regions[statuses]

    def verdict(self, claim: str) -> Verdict:
        if claim not in self._verdicts:
            (self._verdicts[claim],) = analysis.claims(self.cube, claim).values()
        return self._verdicts[claim]

    def indices(
        self, output: str, *, summary: bool = True, method: str | None = None
    ) -> xr.Dataset:
        method = method or self.methods.get(output)
        key = (output, summary and bool(self.own_dims(output)), method)
        if key not in self._indices:
            # An emulator's preparation is half of its cost, and serves every output.
            if method not in self._estimations:
                self._estimations[method] = prepared(self.space, method)
            self._indices[key] = result_for(self.space, self._estimations[method], output, key[1])
        return self._indices[key]

    @staticmethod
    def at(result: xr.Dataset, cell: Cell) -> xr.Dataset:
        """One cell of the indices, which rename a dimension that is named like a measure."""
        return result.isel(
            {d + ("_" if f"{d}_" in result.dims else ""): i for d, i in cell.items()}
        )

    def ranked(self, output: str, least: float = 0) -> list[str]:
        """The sampled parameters, those that matter most for the output first.

        `least` leaves out those whose index is below that part of the largest.
        """
        try:
            result = self.indices(output)
        except InputError:
            return self.sampled
        measure = result[result.attrs["measures"][0]].transpose("parameter", ...)
        scores = np.nan_to_num(measure.values).reshape(len(measure), -1).clip(0).max(axis=1)
        order = [i for i in np.argsort(-scores, kind="stable") if scores[i] >= least * scores.max()]
        factors = result["parameter"].values[order]
        return [name for factor in factors for name in self.sample["factors"].get(factor, [factor])]
