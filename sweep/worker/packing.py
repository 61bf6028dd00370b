"""Checking a point's outputs and writing them into its row."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from operator import attrgetter
from typing import Any

import numpy as np

from sweep.cube.layout import Layout, Variable
from sweep.errors import InvalidPoint
from sweep.model import Model

_FLOATS = frozenset((float, np.float64))
_LENGTH_ADVICE = (
    " If its length follows a parameter, keep only the other outputs with the study's `outputs`, "
    "or declare a `sweep.Dimension` with that `length`, which pads the shorter ones."
)
_form = attrgetter("dtype", "shape")


def as_real(name: str, value: Any) -> np.ndarray:
    """`value` as an array of real numbers. Text, None and complex values are refused."""
    if type(value) is not np.ndarray:
        if isinstance(value, np.ma.MaskedArray):
            return np.ma.filled(value.astype(float), np.nan)
        try:
            given, value = value, np.asarray(value)
        except ValueError:
            raise InvalidPoint(f"Output {name} has rows of different lengths.") from None
    else:
        given = value
    if value.dtype.kind in "fiub":
        return value
    if value.dtype.kind == "c":
        if value.imag.any():
            raise InvalidPoint(f"Output {name} is complex.")
        return value.real
    if value.dtype.kind == "O" and all(isinstance(v, numbers.Number) for v in value.flat):
        return value.astype(float)
    hint = " To leave it out, list the others as the study's `outputs`." * isinstance(given, str)
    raise InvalidPoint(
        f"Output {name} must be a number or an array of numbers, not {given!r:.60}.{hint}"
    )


class Packer:
    def __init__(self, layout: Layout, model: Model) -> None:
        self.layout = layout
        spans = list(layout.spans())
        self._scalars = [(v.name, a, v.may_be_nan) for v, a, _ in spans if not v.dims]
        self._arrays = [span for span in spans if span[0].dims]
        self._lengths = {d.name: d.length for d in model.dimensions if isinstance(d.length, str)}
        self._labelled = not model.outputs
        self._longest = [
            (name, len(layout.labels[dim]))
            for dim, name in self._lengths.items()
            if dim in layout.labels
        ]
        self._names = [name for name, _, _ in self._scalars] + [v.name for v, _, _ in self._arrays]
        self._places = np.array([at for _, at, _ in self._scalars], np.intp)
        self._slices = [slice(start, stop) for _, start, stop in self._arrays]
        self._forms = [(np.dtype(float), variable.shape) for variable, _, _ in self._arrays]

    def pack(self, outputs: Mapping[str, Any], p: Mapping[str, Any], row: np.ndarray) -> None:
        """Fill `row`, or raise `InvalidPoint` and leave it in any state."""
        if self._arrays:
            try:
                values = list(map(outputs.__getitem__, self._names))
            except KeyError:
                for name in self._names:
                    _explain_missing(name, outputs)
                raise
            if self._pack_plain(values, p, row):
                return
            outputs = dict(zip(self._names, values, strict=True))
        for name, at, may_be_nan in self._scalars:
            try:
                value = outputs[name]
            except KeyError:
                _explain_missing(name, outputs)
                raise
            if not isinstance(value, float):
                value = as_real(name, value)
                if value.shape:
                    raise InvalidPoint(f"Output {name} has shape {value.shape}, not one number.")
                value = float(value)
            if value - value != 0 and not (may_be_nan and value != value):
                raise InvalidPoint(f"Output {name} is {'NaN' if value != value else value}.")
            row[at] = value
        if self._arrays:
            self._pack_arrays(outputs, p, row)

    def _pack_plain(self, values: list[Any], p: Mapping[str, Any], row: np.ndarray) -> bool:
        """Whether all were finite floats of full length. Then no check of each one is needed."""
        scalars, arrays = values[: len(self._scalars)], values[len(self._scalars) :]
        if not (
            _FLOATS.issuperset(map(type, scalars))
            and set(map(type, arrays)) == {np.ndarray}
            and list(map(_form, arrays)) == self._forms
            and all(p[name] == length for name, length in self._longest)
        ):
            return False
        row[self._places] = scalars
        for place, array in zip(self._slices, arrays, strict=True):
            row[place] = array if array.ndim == 1 else array.reshape(-1)
        return bool(np.isfinite(row).all())

    def _pack_arrays(
        self, outputs: Mapping[str, Any], p: Mapping[str, Any], row: np.ndarray
    ) -> None:
        for variable, start, stop in self._arrays:
            given = outputs[variable.name]
            value = as_real(variable.name, given)
            shape = self._shape(variable, p) if self._lengths else variable.shape
            if value.shape != shape:
                fault = f"Output {variable.name} has shape {value.shape}, not {shape}."
                raise InvalidPoint(fault + _LENGTH_ADVICE * self._labelled)
            if self._labelled and value is not given:
                self._check_labels(variable, given)
            if shape == variable.shape:
                row[start:stop] = value if len(shape) == 1 else value.reshape(-1)
            else:
                row[start:stop] = np.nan
                row[start:stop].reshape(variable.shape)[tuple(map(slice, shape))] = value
        if not np.isfinite(row).all():
            self._check_arrays(p, row)

    def _shape(self, variable: Variable, p: Mapping[str, Any]) -> tuple[int, ...]:
        if len(variable.dims) == 1:
            length = self._lengths.get(variable.dims[0])
            return variable.shape if length is None else (p[length],)
        return tuple(
            p[self._lengths[dim]] if dim in self._lengths else size
            for dim, size in zip(variable.dims, variable.shape, strict=True)
        )

    def _check_arrays(self, p: Mapping[str, Any], row: np.ndarray) -> None:
        for variable, start, stop in self._arrays:
            filled = tuple(map(slice, self._shape(variable, p)))
            values = row[start:stop].reshape(variable.shape)[filled]
            bad = np.isinf(values) if variable.may_be_nan else ~np.isfinite(values)
            if bad.any():
                at = tuple(np.argwhere(bad)[0])
                labels = [self.layout.labels[d][k] for d, k in zip(variable.dims, at, strict=True)]
                where = ", ".join(f"{d} {v}" for d, v in zip(variable.dims, labels, strict=True))
                what = "NaN" if np.isnan(values[at]) else values[at]
                raise InvalidPoint(f"Output {variable.name} is {what} at {where}.")

    def _check_labels(self, variable: Variable, given: Any) -> None:
        """A pandas or xarray result must not slide under the labels of an earlier one."""
        if hasattr(given, "coords"):
            axes = [given[dim].to_numpy() for dim in given.dims]
        else:
            axes = getattr(given, "axes", [])
        for dim, axis in zip(variable.dims, axes, strict=False):
            if list(map(str, axis.tolist())) != list(map(str, self.layout.labels[dim])):
                raise InvalidPoint(f"Output {variable.name} has other labels along {dim} here.")


def _explain_missing(name: str, outputs: Mapping[str, Any]) -> None:
    if name not in list(outputs):  # otherwise the KeyError comes from within a lazy output
        raise InvalidPoint(f"The model returned no output {name}.") from None
