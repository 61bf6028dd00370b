"""From steady states to the outputs that were asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.errors import InvalidPoint, PointFailure
from sweep.solvers.equations.taped import TapedSystem
from sweep.solvers.perturbation.catalogue import Catalogue
from sweep.solvers.perturbation.expansion import Expansion
from sweep.solvers.perturbation.filters import FilteredMoments
from sweep.solvers.perturbation.first_order import first_order
from sweep.solvers.perturbation.impulses import lower_factor, of_size_100, responses
from sweep.solvers.perturbation.moments import Moments
from sweep.solvers.perturbation.options import Options
from sweep.solvers.perturbation.request import Request
from sweep.solvers.perturbation.rule import Rule
from sweep.solvers.perturbation.second_order import SecondOrder
from sweep.solvers.stacks import keep_freed_memory, portions

_Tables = Iterator[tuple[str, np.ndarray]]


@dataclass(frozen=True)
class Results:
    """Each output has the points along its first axis. Those in `failures` are NaN."""

    outputs: dict[str, np.ndarray]
    failures: dict[int, PointFailure]


class Perturbation:
    """The catalogue's variables may include the system's definitions."""

    def __init__(self, taped: TapedSystem, catalogue: Catalogue) -> None:
        self._system, self._catalogue = taped.system, catalogue
        self._defined = [name for name in catalogue.variables if name in taped.system.defined]
        self._expansion = Expansion(taped, self._defined)
        keep_freed_memory()
        self._last: tuple[tuple[str, ...], Request] | None = None

    @np.errstate(all="ignore")
    def solve(
        self,
        parameters: np.ndarray,
        shocks: np.ndarray,
        steady: np.ndarray,
        covariance: np.ndarray,
        names: Sequence[str],
        options: Options,
    ) -> Results:
        """The outputs `names`. Every array has the points along its first axis.

        `parameters` are the system's `used_parameters`, and `shocks` their values at rest.
        """
        expansion, pencil, request = self._expansion, self._expansion.pencil, self._request(names)
        count = len(steady)
        lanes = expansion.lanes(parameters, shocks, steady)
        slopes, defined = expansion.slopes(lanes)
        levels = np.zeros((count, pencil.size))
        levels[:, list(expansion.columns.values())] = np.hstack([steady, defined])
        curved = np.zeros((count, 0))
        if options.order > 1 and request.kinds & {"mean", "risk"}:
            curved = expansion.curvature.program(lanes).T
        factor = lower_factor(covariance)
        failures = dict(self._faults(steady, slopes, curved, factor, options))
        sound = np.delete(np.arange(count), list(failures))

        sizes = pencil.shocks, options.periods, options.lags
        tables = {k: np.full((count, *request.shape(k, *sizes)), np.nan) for k in request.kinds}
        scales = pencil.balance(slopes[sound])
        for some in portions(len(sound), self._numbers_each(request, options, curved.shape[1])):
            points = sound[some]
            linear = pencil.fill(slopes[points], [scale[some] for scale in scales])
            rule, solved, failed = first_order(pencil, linear, options)
            failures |= {int(points[k]): failure for k, failure in failed.items()}
            if len(points := points[solved]):
                given = levels[points], factor[points], curved[points]
                for kind, table in self._tables(rule, *given, request, options):
                    tables[kind][points] = table
        by_cell = {kind: np.moveaxis(table, 0, -1) for kind, table in tables.items()}
        outputs = {name: by_cell[kind][cell].T for name, (kind, cell) in request.cells.items()}
        return Results(outputs, failures)

    def _request(self, names: Sequence[str]) -> Request:
        key = tuple(names)
        if self._last is None or self._last[0] != key:
            self._last = key, Request(self._catalogue, key, self._expansion.columns)
        return self._last[1]

    def _numbers_each(self, request: Request, options: Options, curved: int) -> int:
        """The size of one point's largest arrays."""
        pencil = self._expansion.pencil
        states, rows = len(pencil.states), len(request.rows("std"))
        numbers = pencil.size * pencil.width + 3 * states**2
        if options.filtered:
            numbers += options.filter_grid * max(rows * pencil.shocks, states)
        if curved:
            numbers += (pencil.size + len(pencil.forward)) * states**2 // 2 + curved * states
        return numbers

    def _faults(
        self,
        steady: np.ndarray,
        slopes: np.ndarray,
        curved: np.ndarray,
        factor: np.ndarray,
        options: Options,
    ) -> Iterator[tuple[int, PointFailure]]:
        """The points that cannot be expanded. For one point, the most basic cause comes last."""
        expansion, variables = self._expansion, self._system.variables
        for point, _ in _first(~np.isfinite(factor).all(axis=2)):
            cause = "a variance is negative or not a number, or the correlations are impossible"
            yield point, InvalidPoint(f"The shocks have no covariance matrix: {cause}.")
        for point, entry in _first(~np.isfinite(curved)):
            place = expansion.place(expansion.curvature.rows[entry])
            yield point, InvalidPoint(f"At the steady state, {place} has no second derivative.")
        for point, entry in _first(~np.isfinite(slopes)):
            place = expansion.place_of_entry(entry)
            yield point, InvalidPoint(f"At the steady state, {place} has no finite slope.")
        for point, k in _first(steady <= 0) if options.loglinear else ():
            cause = f"that of {variables[k]} is {steady[point, k]:.3g}"
            yield point, InvalidPoint(f"loglinear needs positive steady states, and {cause}.")
        for point, k in _first(~np.isfinite(steady)):
            yield point, InvalidPoint(f"The steady state of {variables[k]} is {steady[point, k]}.")

    def _tables(
        self,
        rule: Rule,
        levels: np.ndarray,
        factor: np.ndarray,
        curved: np.ndarray,
        request: Request,
        options: Options,
    ) -> _Tables:
        size = rule.pencil.size
        units, shock_units = rule.linear.units[:, :size], rule.linear.units[:, size:, None]
        shown = units / np.where(levels > 0, levels, np.nan) if options.loglinear else units
        active = np.flatnonzero(factor.any(axis=(0, 1)))
        impulses = (factor / shock_units).take(active, axis=2)
        if "steady" in request.kinds:
            yield "steady", levels[:, request.rows("steady")]
        if "response" in request.kinds:
            rows = request.rows("response")
            sized = (of_size_100(factor) if options.relative_irf else factor) / shock_units
            paths = responses(rule, rows, sized[:, :, request.impulses], options.periods)
            paths *= shown[:, None, rows, None]
            yield "response", paths.transpose(0, 2, 3, 1)
        rows = request.rows("std")
        plain = Moments(rule, rows, impulses) if request.kinds - {"steady", "response"} else None
        if plain and request.has_moments:
            moments = FilteredMoments(rule, rows, impulses, options) if options.filtered else plain
            yield from _second_moments(moments, shown[:, rows], request, options.lags)
            if "share" in request.kinds:
                yield "share", _shares(moments, active, rule.pencil.shocks)

        second = None
        if curved.shape[1]:
            second = SecondOrder(rule, self._expansion.curvature, curved, impulses)
        if "risk" in request.kinds:
            rows = request.rows("risk")
            yield "risk", units[:, rows] * (second.risk[:, rows] if second else 0.0)
        if plain and "mean" in request.kinds:
            rows = request.rows("mean")
            shifts = second.means(rows, plain.of_states) if second else 0.0
            means = levels[:, rows] + units[:, rows] * shifts
            yield "mean", np.where(rule.has_unit_root(rows), np.nan, means)


def _second_moments(
    moments: Moments | FilteredMoments, units: np.ndarray, request: Request, lags: int
) -> _Tables:
    variances = moments.variances
    if "std" in request.kinds:
        yield "std", np.sqrt(variances) * units
    moving = np.where(variances > 0, variances, np.nan)[:, :, None]
    if "autocorr" in request.kinds:
        yield "autocorr", moments.autocovariances(lags) / moving
    if "corr" in request.kinds:
        spreads = np.sqrt(moving)
        yield "corr", np.clip(moments.covariances() / (spreads * spreads.mT), -1.0, 1.0)


def _shares(moments: Moments | FilteredMoments, active: np.ndarray, shocks: int) -> np.ndarray:
    """In percent, for all shocks. Only the `active` ones have a size at any of these points."""
    parts = np.zeros((*moments.variances.shape, shocks))
    parts[:, :, active] = moments.by_impulse()
    moving = moments.variances[:, :, None] > 0
    return np.where(moving, 100 * parts / parts.sum(axis=2, keepdims=True), np.nan)


def _first(marked: np.ndarray) -> Iterator[tuple[int, int]]:
    """Each row that has a mark, and its first."""
    return ((k, int(marked[k].argmax())) for k in np.flatnonzero(marked.any(axis=1)).tolist())
