"""Streaming one output through an estimator, and turning resamples into intervals."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import xarray as xr
from scipy import special

from sweep.analysis.common.parameter_space import SAMPLE, compact, count
from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.common.spreading import Columns, over_columns
from sweep.analysis.common.variation import ROUNDING, Accuracy
from sweep.analysis.sensitivity.estimators import oat
from sweep.analysis.sensitivity.estimators.resampling import (
    Estimator,
    Replicates,
    Resampler,
    between,
)
from sweep.analysis.sensitivity.methods import NEVER_NEGATIVE, Method

CONSTANT = "the output does not vary"
SOLVER_ERROR = f"{CONSTANT} beyond the solver's error"


@dataclass
class Estimates:
    """Results whose last axis runs over the grid's cells and then the output's elements."""

    size: int
    values: dict[str, np.ndarray] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)

    def put(self, name: str, where: np.ndarray, values: np.ndarray) -> None:
        if name not in self.values:
            blank = {"O": "", "i": 0}.get(values.dtype.kind, np.nan)
            self.values[name] = np.full((*values.shape[:-1], self.size), blank, dtype=values.dtype)
        self.values[name][..., where] = values


class WeightedMean:
    """Each cell's mean over elements, weighted by their variance, in every resample."""

    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.sums: dict[tuple[str, str], np.ndarray] = {}

    def add(self, cell: np.ndarray, found: Replicates, sd: np.ndarray) -> None:
        weight = found.variance * sd**2
        for kind, arrays in (("measure", found.measures), ("bounds", found.bounds)):
            for name, values in arrays.items():
                shaped = np.expand_dims(weight[: len(values)], tuple(range(1, values.ndim - 1)))
                terms = np.where(np.isfinite(values), [values * shaped, shaped + 0 * values], 0)
                shape = (self.cells, *terms.shape[:-1])
                if (kind, name) not in self.sums:
                    self.sums[kind, name] = np.zeros(shape)
                np.add.at(self.sums[kind, name], cell, np.moveaxis(terms, -1, 0))

    def result(self) -> Replicates:
        means: dict[str, dict[str, np.ndarray]] = {"measure": {}, "bounds": {}}
        for (kind, name), sums in self.sums.items():
            means[kind][name] = np.moveaxis(sums[:, 0] / sums[:, 1], 0, -1)
        return Replicates(means["measure"], np.empty(0), means["bounds"])


@dataclass(kw_only=True)
class Estimation:
    """A method applied to a design. It serves any number of outputs with the same resamples."""

    method: Method
    layout: SampleUnits
    cells: tuple[str, ...]
    available: np.ndarray
    """For each cell of the grid, how many units at the start of the design may be used."""
    resampler: Resampler
    confidence: float
    accuracy: Accuracy
    _prepared: tuple[bytes, Estimator, Resampler] | None = None

    def run(self, array: xr.DataArray, summary: bool) -> Estimates:
        """Besides the measures: `sd`, `reason`, `used`, and the share of rows `missing`."""
        cells = len(self.available)
        elements = math.prod(
            n for dim, n in array.sizes.items() if dim not in (*self.cells, SAMPLE)
        )
        if self.method.most:
            array = array.isel({SAMPLE: compact(self.layout.rows[:, 0])})
        work = partial(self._part, elements, summary)
        estimates, mean = Estimates(cells * elements), WeightedMean(cells)
        for where, part, own in over_columns(array, SAMPLE, self.cells, self._held, work):
            estimates.notes |= part.notes
            for name, values in part.values.items():
                estimates.put(name, where, values)
            for key, sums in own.sums.items():
                total = mean.sums.setdefault(key, np.zeros((cells, *sums.shape[1:])))
                total[np.unique(where // elements)] += sums
        if summary:
            with _quietly():
                estimates = _summarised(estimates, cells)
                self._intervals(mean.result(), np.arange(cells), estimates)
        estimates.values.pop("freedom", None)
        return estimates

    def _part(
        self, elements: int, summary: bool, blocks: Columns
    ) -> tuple[np.ndarray, Estimates, WeightedMean]:
        """The numbers of some columns, their results, and the sums of their cells."""
        cells, seen = len(self.available), []
        estimates, mean = Estimates(cells * elements), WeightedMean(cells)
        with _quietly():
            for first, y in blocks:
                seen.append(where := first + np.arange(y.shape[1]))
                estimate = self._sampled if self.method.prepare else self._one_at_a_time
                for done, found in estimate(y, where, self.available[where // elements], estimates):
                    estimates.notes |= dict.fromkeys(found.notes)
                    if summary:
                        mean.add(done // elements, found, estimates.values["sd"][done])
                    else:
                        self._intervals(found, done, estimates)
        where = np.concatenate(seen) if seen else np.empty(0, int)
        estimates.values = {name: values[..., where] for name, values in estimates.values.items()}
        mean.sums = {key: sums[np.unique(where // elements)] for key, sums in mean.sums.items()}
        return where, estimates, mean

    @property
    def _held(self) -> int:
        """About how many numbers the estimator holds for each element."""
        k = len(self.layout.factors)
        if self.method.emulated:
            return max(len(self.layout.rows) * k // 2, 4 * k * k)
        if self.method.name in ("given-data", "rbd-fast"):
            return k * max(len(self.layout.rows), 4 * len(self.resampler.counts))
        pairs = k if self.layout.design["second_order"] else 1
        return 4 * len(self.resampler.counts) * k * pairs

    def _sampled(
        self, matrix: np.ndarray, where: np.ndarray, available: np.ndarray, estimates: Estimates
    ) -> Iterator[tuple[np.ndarray, Replicates]]:
        y = matrix[:, None] if self.method.most else matrix[self.layout.rows]
        reached = np.arange(len(y))[:, None] < available
        gaps = (~np.isfinite(y)).sum(axis=1)
        complete = (gaps == 0) & reached
        estimates.put("used", where, complete.sum(axis=0))
        estimates.put("missing", where, (gaps * reached).sum(axis=0) / (available * y.shape[1]))
        estimates.put("sd", where, np.full(len(where), np.nan))
        reason = np.full(len(where), "", dtype=object)
        alike: dict[tuple[bytes, int], list[int]] = {}
        for column, pattern in enumerate(np.packbits(complete, axis=0).T):
            alike.setdefault((pattern.tobytes(), available[column]), []).append(column)
        for group in map(np.array, alike.values()):
            keep = complete[:, group[0]]
            if keep.sum() < self.method.fewest:
                reason[group] = (
                    f"{count(int(keep.sum()), 'complete ' + self.layout.unit)} "
                    f"where at least {self.method.fewest} are needed"
                )
                continue
            kept = y if keep.all() else y[keep]
            kept = kept if len(alike) == 1 else kept[..., group]
            standard, sd = _standardised(kept)
            reason[group[sd == 0]] = CONSTANT
            parameters = (
                values[self.layout.rows[keep, 0]] for values in self.layout.values.values()
            )
            error = self.accuracy.only_error(kept[:, 0], sd, parameters) & (sd > 0)
            reason[group[error]], sd[error] = SOLVER_ERROR, 0
            estimates.put("sd", where[group], sd)
            if (varies := sd > 0).any():
                estimator, resampler = self._prepare(keep, reached[:, group[0]] & ~keep)
                found = estimator(standard if varies.all() else standard[..., varies], resampler)
                blank = np.isnan(found.measures[self.method.measures[0]][0]).all(axis=0)
                reason[group[varies][blank]] = "the output varies at too few points"
                if len(found.measures[self.method.measures[0]]) > 1:
                    estimates.put("freedom", where[group], np.full(len(group), resampler.freedom))
                yield where[group[varies]], found
        estimates.put("reason", where, reason)

    def _prepare(self, keep: np.ndarray, lost: np.ndarray) -> tuple[Estimator, Resampler]:
        assert self.method.prepare
        key, rows = keep.tobytes() + lost.tobytes(), self.layout.rows
        if self._prepared is None or self._prepared[0] != key:
            layout = replace(self.layout, rows=rows[keep], lost=rows[lost, 0])
            self._prepared = key, self.method.prepare(layout), self.resampler.subset(keep)
        return self._prepared[1:]

    def _one_at_a_time(
        self, y: np.ndarray, where: np.ndarray, available: np.ndarray, estimates: Estimates
    ) -> Iterator[tuple[np.ndarray, Replicates]]:
        y = np.where(np.isfinite(y), y, np.nan)
        results = oat.estimate(self.layout, y)
        used = np.isfinite(y).sum(axis=0)
        constant = np.fmax.reduce(y) - np.fmin.reduce(y) <= ROUNDING * np.fmax.reduce(np.abs(y))
        error = self.accuracy.only_error(y, np.nanstd(y, axis=0), ())
        reason = np.select(
            [used < 2, constant, error],
            ["fewer than 2 rows gave a result", CONSTANT, SOLVER_ERROR],
            "",
        )
        constant |= error
        results["swing"][:, reason != ""] = np.nan
        measures = {name: results.pop(name)[None] for name in self.method.measures}
        results |= {"baseline": y[0], "used": used, "missing": 1 - used / len(y)}
        results |= {
            "sd": np.where(constant, 0, np.nanstd(y, axis=0)),
            "reason": reason.astype(object),
        }
        for name, values in results.items():
            estimates.put(name, where, values)
        yield where, Replicates(measures, np.ones((1, len(where))))

    def _intervals(self, found: Replicates, where: np.ndarray, estimates: Estimates) -> None:
        level = (1 + self.confidence) / 2
        for name, values in found.measures.items():
            estimates.put(name, where, values[0])
            if len(values) == 1 and name not in found.bounds:
                continue
            low, high, *errors = found.bounds.get(name, between(values[0], values[0]))
            halves = special.ndtri(level) * np.array(errors)
            if len(values) > 1:
                freedom = np.maximum(estimates.values["freedom"][where], 1)
                halves = np.hypot(halves, self.resampler.half_width(values, freedom, level))
            # A margin for rounding, so that an exact 0 never passes for a finding.
            low = np.minimum(low - halves[0], values[0]) - 1e-12
            high = np.maximum(high + halves[1], values[0]) + 1e-12
            if name in NEVER_NEGATIVE or self.method.emulated:
                low = np.maximum(low, np.minimum(values[0], 0))
            estimates.put(f"{name}_low", where, low)
            estimates.put(
                f"{name}_high", where, np.minimum(high, 1) if self.method.emulated else high
            )


@contextmanager
def _quietly() -> Iterator[None]:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Means of nothing are NaN, as wanted.
        yield


def _standardised(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean 0 and variance 1 for each element, and the standard deviations: 0 for a constant."""
    centred = y - y[0, 0]
    reach = np.abs(centred).max(axis=(0, 1))
    centred /= reach  # Before squaring, which could overflow or vanish.
    centred -= centred.mean(axis=(0, 1))
    sd = np.sqrt(np.einsum("ure,ure->e", centred, centred) / (y.shape[0] * y.shape[1]))
    centred /= sd
    return centred, np.where(reach > ROUNDING * np.abs(y[0, 0]), sd * reach, 0)


def _summarised(estimates: Estimates, cells: int) -> Estimates:
    """A cell's counts and reasons, from those of the elements that enter its mean."""
    sd, reason, used, missing = (
        estimates.values[name].reshape(cells, -1) for name in ("sd", "reason", "used", "missing")
    )
    enters = reason == ""
    counted = enters | ~enters.any(axis=1, keepdims=True)
    values = {
        "sd": np.sqrt(np.nanmean(sd**2, axis=1)),
        "reason": np.where(enters.any(axis=1), "", reason[:, 0]),
        "used": used.min(axis=1, where=counted, initial=used.max()),
        "missing": np.fmax.reduce(np.where(counted, missing, np.nan), axis=1),
    }
    if "freedom" in estimates.values:
        freedom = estimates.values["freedom"].reshape(cells, -1)
        values["freedom"] = freedom.min(axis=1, where=enters, initial=freedom.max())
    return Estimates(cells, values, estimates.notes)
