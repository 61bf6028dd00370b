"""Whole batches in one call, for a model so fast that handing it each point would dominate.

A point that this route cannot accept goes the ordinary way, which solves it or says why not,
unless the model has already said why.
"""

from __future__ import annotations

import bdb
import logging
from collections.abc import Callable, Iterator, Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.cube.layout import Layout
from sweep.errors import ModelError, SweepError
from sweep.flags import Start, Status
from sweep.model import Model, Point
from sweep.worker.failures import describe_failure
from sweep.worker.isolation.arguments import handed, noted
from sweep.worker.packing import as_real

if TYPE_CHECKING:
    from sweep.design.points import Points
    from sweep.worker.job import Job
    from sweep.worker.neighbours import Neighbours

log = logging.getLogger("sweep")

_CALLS_WORTH, _LONGEST_SECONDS = 16, 4.0


def offers_bulk(model: Model, job: Job) -> bool:
    """Whether `model.solve_many` may stand in for its `solve`.

    A timeout and cold starts apply to single points. And a subclass that changes `solve` or
    `point` is no longer the model that an inherited `solve_many` solves.
    """
    if job.timeout or job.cold or not model.outputs:
        return False
    for owner in (model, *type(model).__mro__):
        defined = vars(owner)
        if "solve_many" in defined:
            return owner is not Model
        if "solve" in defined or "point" in defined:
            break
    return False


class Bulk:
    """`complete` makes a point of a study's values, and `solve_each` is the ordinary route."""

    def __init__(
        self,
        model: Model,
        layout: Layout,
        neighbours: Neighbours,
        complete: Callable[[dict[str, Any]], Point],
        solve_each: Callable[[Any, Batch], list[tuple[Any, ...]]],
    ) -> None:
        self._model, self._layout, self._neighbours = model, layout, neighbours
        self._complete, self._solve_each = complete, solve_each
        self._lengths = {d.name: d.length for d in model.dimensions if isinstance(d.length, str)}
        self._real = {
            p.name
            for p in model.parameters
            if p.kind == "float" and not p.restart and p.name not in model.presets
        }
        self._warned = False
        self._shortest = 0.0

    def solve(self, points: Points, batch: Batch) -> None:
        """Fill `batch.rows`, and give the batch its diagnostics and messages.

        A large model may take as long for one point as for fifty. Batches that were sized by time
        alone would never grow from one point, so the shortest so far stands for a call's cost.
        """
        began = perf_counter()
        self._fill(points, batch)
        if batch.solved:
            seconds = perf_counter() - began
            self._shortest = min(self._shortest or seconds, seconds)
        batch.worthwhile_seconds = min(_CALLS_WORTH * self._shortest, _LONGEST_SECONDS)

    def _fill(self, points: Points, batch: Batch) -> None:
        assert batch.rows is not None
        rows, diagnostics = batch.rows, np.zeros(len(points), DIAGNOSTICS)
        diagnostics["solve_status"] = Status.PENDING
        batch.diagnostics = diagnostics
        real = [n for n, v in points.columns.items() if n in self._real and v.dtype.kind in "fiu"]
        states: dict[int, Any] = {}
        for group in _alike(points, [n for n in points.columns if n not in real]) if real else ():
            # A crash narrows a batch down to one point, so only `solve` can lose a point.
            if len(group) > 1:
                try:
                    states |= self._solve_group(points, group, real, batch)
                except bdb.BdbQuit:
                    raise
                except (Exception, SystemExit) as error:
                    self._warn(error)

        left = np.flatnonzero(diagnostics["solve_status"] == Status.PENDING)
        if len(left):
            for at, state in states.items():
                self._neighbours.add(points.position[at], self._complete(points[at]), state)
            redone = np.empty((len(left), rows.shape[1]))
            rest = Batch(diagnostics=diagnostics[:0], rows=redone)
            records = np.array(self._solve_each(points[left], rest), DIAGNOSTICS)
            done = len(records)
            rows[left[:done]], diagnostics[left[:done]] = redone[:done], records
            batch.messages |= {int(left[at]): message for at, message in rest.messages.items()}
            batch.traceback = rest.traceback or batch.traceback
            if done < len(left):  # Time ran out, and a batch may lack only its last points.
                batch.diagnostics = diagnostics[: left[done]]
                batch.messages = {at: m for at, m in batch.messages.items() if at < left[done]}

    def _solve_group(
        self, points: Points, group: np.ndarray, real: list[str], batch: Batch
    ) -> dict[int, Any]:
        """Record the points that are settled. It returns the states beside those not solved."""
        assert batch.rows is not None
        began = perf_counter()
        columns = {name: points.columns[name][group].astype(float) for name in real}
        passed = self._passes_check(self._complete(points[int(group[0])]), columns)
        if not passed.all():
            group, columns = group[passed], {name: v[passed] for name, v in columns.items()}
        if not len(group):
            return {}
        p = self._complete(points[int(group[0])])
        answer = self._model.solve_many(handed(self._model, p), noted(self._model, columns))
        if answer is None:
            return {}
        is_whole = len(group) == len(batch.rows)
        block = batch.rows if is_whole else np.empty((len(group), batch.rows.shape[1]))
        residuals = np.abs(answer.residuals)
        solved = self._pack(answer.outputs, p, block) & (residuals <= self._model.tolerance)
        solved[list(answer.failures)] = False

        found = np.zeros(len(group), DIAGNOSTICS)
        found["solve_status"] = np.where(solved, Status.OK, Status.PENDING)
        warm = answer.warm
        if warm is None:
            warm = (solved.cumsum() > 1) & (answer.states is not None)
        found["solve_start"], found["solve_attempts"] = np.where(warm, Start.WARM, Start.COLD), 1
        found["solve_steps"], found["solve_residual"] = answer.steps, residuals
        found["solve_seconds"] = (perf_counter() - began) / len(group)
        states = {}
        if answer.states is not None:
            beside = np.append(~solved[1:], True) | np.append(False, ~solved[:-1])
            states = {int(group[i]): answer.states[i] for i in np.flatnonzero(solved & beside)}
        messages = {}
        for at, error in answer.failures.items():
            status, messages[int(group[at])], residual = describe_failure(error)
            found["solve_status"][at], found["solve_residual"][at] = status, residual
        if not is_whole:
            batch.rows[group] = block
        batch.diagnostics[group] = found
        batch.messages |= messages
        return states

    def _passes_check(self, p: Point, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        check, names = self._model.check, tuple(columns)
        passed = np.ones(len(columns[names[0]]), dtype=bool)
        if getattr(check, "__func__", None) is Model.check:
            return passed
        for at, row in enumerate(zip(*(v.tolist() for v in columns.values()), strict=True)):
            p.update(zip(names, row))  # noqa: B905 - a keyword would double this line's cost
            try:
                check(p)
            except (Exception, SystemExit):
                passed[at] = False
        return passed

    def _pack(self, outputs: Mapping[str, Any], p: Point, block: np.ndarray) -> np.ndarray:
        """Write the outputs into `block`, and say which points have acceptable ones."""
        acceptable = np.ones(len(block), dtype=bool)
        for variable, part in zip(
            self._layout.variables, self._layout.split(block).values(), strict=True
        ):
            sizes = zip(variable.dims, variable.shape, strict=True)
            shape = (
                len(block),
                *(p[self._lengths[d]] if d in self._lengths else n for d, n in sizes),
            )
            values = as_real(variable.name, outputs[variable.name])
            if values.shape != shape:
                raise ModelError(f"Output {variable.name} has shape {values.shape}, not {shape}.")
            if shape != part.shape:
                part[:] = np.nan
            part[tuple(map(slice, shape))] = values
            good = ~np.isinf(values) if variable.may_be_nan else np.isfinite(values)
            acceptable &= good.reshape(len(block), -1).all(axis=1)
        return acceptable

    def _warn(self, error: BaseException) -> None:
        if not self._warned:
            self._warned = True
            cause = error if isinstance(error, SweepError) else repr(error)
            log.warning("solve_many failed, so its points were solved one at a time: %s", cause)


def _alike(points: Points, discrete: list[str]) -> Iterator[np.ndarray]:
    """The positions, in order, of each set of points that differ only in real numbers."""
    labels = points.bundle
    for name in discrete:
        column = points.columns[name]
        if column.dtype.kind == "O":  # Its values may not sort, and 1 == True.
            column = np.array([repr(value) for value in column.tolist()])
        codes = np.unique(column, return_inverse=True)[1]
        labels = np.unique(labels.astype(np.int64) * len(codes) + codes, return_inverse=True)[1]
    order = labels.argsort(kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
