"""One model, set up once, solving batches of points. Every engine runs this same code."""

from __future__ import annotations

import bdb
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.cube.layout import Layout
from sweep.design.points import Points
from sweep.errors import InvalidPoint, ModelError, RunError
from sweep.flags import Start, Status
from sweep.model import Model, Point, Solution, sources
from sweep.model.fingerprint import code_fingerprint, data_key
from sweep.model.function import FunctionModel, named
from sweep.model.loading import LoadedModel, load_model, user_traceback
from sweep.model.program import Program
from sweep.model.watching import Watch
from sweep.names import did_you_mean
from sweep.worker.attempt import Attempt
from sweep.worker.bulk import Bulk, offers_bulk
from sweep.worker.composition import compose
from sweep.worker.failures import describe_failure
from sweep.worker.isolation.arguments import Arguments
from sweep.worker.isolation.guard import Guard
from sweep.worker.isolation.kept import Kept, own_defaults
from sweep.worker.job import Job
from sweep.worker.neighbours import QUICKEST_SECONDS, Neighbours
from sweep.worker.outputs import extra_variables, observed_layout
from sweep.worker.packing import Packer, as_real
from sweep.worker.timeout import Clock, TimedOut

BATCH_BUDGET_SECONDS = 0.75
"""A batch is returned unfinished after this long, so that little work is ever held unsaved."""
_OK = int(Status.OK)
GivenPoints = Points


class Worker:
    def __init__(self, job: Job, loaded: LoadedModel | None = None) -> None:
        """Without `loaded`, the worker has a process of its own and loads the model itself."""
        began = perf_counter()
        self.job = job
        self.clock = Clock(job.timeout, may_exit=loaded is None)
        folder = job.here(job.folder)
        if loaded is None:
            loaded = load_model(job.reference, folder)
            _check_same_code(job.code, loaded)
        self._watch = Watch([folder, *([loaded.root] if loaded.root else [])])
        self._guard = Guard(job, loaded, self._watch, self.clock)
        # A program's files were fingerprinted as its code, and it can read no others.
        self._has_inputs = not isinstance(loaded.model, Program)
        self._adopt(loaded)
        self._guard.ready()
        self._notices: list[str] = []
        self._has_solved = False
        self._threads = ThreadpoolController()
        self._files = [p.name for p in self.model.parameters if p.kind == "file"]
        self._attempt = Attempt(self.model)
        self._residual, self._last_seconds = math.nan, 0.0
        self._cold = job.cold
        self.setup_seconds = perf_counter() - began

    def _adopt(self, loaded: LoadedModel) -> None:
        began, model = perf_counter(), compose(self.job, loaded)
        self._set_up(model)
        self.model: Model = model
        self._loaded, self._kept = loaded, Kept(loaded)
        is_function = isinstance(loaded.model, FunctionModel | Program)
        swept = () if is_function else self.job.swept
        self._arguments = Arguments(loaded.model, swept, own_defaults(loaded))
        self._neighbours = Neighbours(model)
        self._function = model.function if isinstance(model, FunctionModel) else None
        self._packer: Packer | None = None
        self._bulk: Bulk | None = None
        self._start_seconds = loaded.seconds + perf_counter() - began
        """What a new copy of the model would cost. The first batch adds what it fills in."""

    def _start_afresh(self, seconds: float) -> tuple[str, ...]:
        """Go on with a new copy of a model that its solves have changed. Names the changes."""
        self._guard.doubt_unseen()
        changed, loaded = self._kept.changed(), self._loaded
        if changed and self._start_seconds <= seconds and not self._kept.has_own_set_up:
            with suppress(ModelError, OSError):  # the old copy is still there
                if tuple(map(sources.digest, loaded.code)) == loaded.digests:
                    self._adopt(load_model(self.job.reference, self.job.here(self.job.folder)))
        return tuple(changed)

    def _set_up(self, model: Model) -> None:
        try:
            with self._guard.in_folder(keep=True), self._watch.on():
                model.setup()
        except (Exception, SystemExit) as error:
            raise ModelError(f"The model's set-up failed.\n{user_traceback(error)}") from error

    def solve(self, points: Points, layout: Layout | None) -> Batch:
        kept = () if points.afresh is None else self._start_afresh(points.afresh)
        if layout is not None and self._packer is None:
            self._packer = Packer(layout, self.model)
            if offers_bulk(self.model, self.job):
                self._bulk = Bulk(
                    self.model, layout, self._neighbours, self._complete, self._solve_each
                )
        self._cold = self.job.cold or points.cold
        self.clock.timeout = self.job.timeout or points.patience
        self._arguments.expect(points.bundles)
        batch = self._solve_batch(points)
        while changed := self._arguments.mend():
            self._notices.append(
                f"The model changes the default of {', '.join(changed)} in place, so each solve "
                "gets a copy of it."
            )
            self._neighbours.clear()
            batch = self._solve_batch(points)
        opened = self._watch.inputs()
        if self._has_inputs:
            inputs = {**self._loaded.data, **opened}
            batch.inputs = {self._key(path): digest for path, digest in inputs.items()}
            batch.scratch = frozenset(map(self._key, self._watch.written))
        self._start_seconds += batch.compile_seconds
        if not self._has_solved:
            self._start_seconds += batch.diagnostics["solve_seconds"].max(initial=0.0)
        self._has_solved |= bool(batch.solved)
        batch.unread = frozenset(self._arguments.unread) if self._has_solved else None
        batch.notices = (*self._notices, *self._guard.notices)
        batch.takes_turns, batch.kept = bool(self._guard.files.fixed_name), kept
        return batch

    def _solve_batch(self, points: Points) -> Batch:
        batch, clock = Batch(diagnostics=np.empty(0, DIAGNOSTICS)), self.clock
        if self._packer is not None:
            batch.rows = np.empty((len(points), self._packer.layout.width))
        began, compiled = perf_counter() - clock.idle_seconds, clock.compile_seconds
        with (
            self._threads.limit(limits=1),
            self._arguments.in_use(),
            self._watch.on(),
            clock.running(),
            self._guard.batch(),
        ):
            if self._bulk is None or self._cold or self._guard.stirred or self._arguments.renewed:
                batch.diagnostics = np.array(self._solve_each(points, batch), DIAGNOSTICS)
            else:
                self._bulk.solve(points, batch)
        if batch.rows is not None:
            batch.rows = batch.rows[: len(batch)]
            batch.rows[list(batch.messages)] = np.nan
        batch.compile_seconds = clock.compile_seconds - compiled
        batch.seconds = perf_counter() - clock.idle_seconds - began
        return batch

    def _key(self, path: Path) -> str:
        return data_key(self.job.at_driver(path), self.job.folder)

    def _solve_each(self, points: Points, batch: Batch) -> list[tuple[Any, ...]]:
        if self._function is not None:
            return self._call_each(self._function, points, batch)
        return self._start_each(points, batch)

    def _call_each(
        self, function: Callable[..., Any], points: Points, batch: Batch
    ) -> list[tuple[Any, ...]]:
        """A plain function has no state, so every point is one cold call."""
        packer, rows = self._packer, batch.rows

        if self._arguments.copies_defaults:
            plain, hand, complete = function, self._arguments.hand, self.model.point

            def function(**given: Any) -> Any:
                return plain(**hand(complete(given)))

        def call(at: int, given: dict[str, Any]) -> None:
            result = function(**given)
            if packer is None or rows is None:
                batch.loose[at] = self._observe(named(result), given)
            else:
                packer.pack(result if type(result) is dict else named(result), given, rows[at])

        cold = int(Start.COLD)
        return [
            (status, cold, 1, 0, 0.0 if status == _OK else self._residual, seconds)
            for status, seconds in self._timed(call, points, batch)
        ]

    def _start_each(self, points: Points, batch: Batch) -> list[tuple[Any, ...]]:
        """A model with state starts each point from a solved neighbour."""
        position = points.position

        def solve(at: int, given: dict[str, Any]) -> None:
            self._solve_one(given, position[at], batch, at)

        records = []
        for status, seconds in self._timed(solve, points, batch):
            how, self._last_seconds = self._attempt, seconds
            steps = min(int(how.steps), 2**31 - 1)
            records.append((status, how.start, how.attempts, steps, self._residual, seconds))
        return records

    def _timed(
        self, solve: Callable[[int, dict[str, Any]], None], points: Points, batch: Batch
    ) -> Iterator[tuple[int, float]]:
        """Each point's status and seconds, until the batch's time is up."""
        clock, timeout, guard = self.clock, self.clock.timeout, self._guard
        now = perf_counter()
        deadline = now + BATCH_BUDGET_SECONDS
        for at, given in enumerate(points):
            while True:
                began, idle, status = now, clock.idle_seconds, _OK
                if guard.stirred:
                    guard.begin()
                try:
                    try:
                        if timeout:
                            clock.start()
                        solve(at, given)
                    finally:
                        if timeout:
                            clock.stop()
                except bdb.BdbQuit:
                    raise
                except (Exception, SystemExit, TimedOut) as error:
                    status = self._record_failure(error, batch, at)
                now = perf_counter()
                seconds = now - began - (clock.idle_seconds - idle)
                if timeout and seconds > timeout:
                    status = self._overran(status, batch, at)
                if not guard.stirred:
                    break
                again = self._clear_up(given, began, batch, at)
                now = perf_counter()
                if not again:
                    break
                given = points[at]
            yield status, seconds
            if now > deadline:
                break

    def _overran(self, status: int, batch: Batch, at: int) -> int:
        if status == _OK or self._guard.launched:  # ending its program may have made it fail
            status = self._record_failure(TimedOut(), batch, at)
        if status == Status.TIMED_OUT and self._guard.timed_out():
            # The model has lost a process that it kept, so it needs a fresh start.
            if self.clock.may_exit:
                os._exit(1)
            with self._watch.off():
                self._set_up(self.model)
        return status

    def _clear_up(self, given: dict[str, Any], began: float, batch: Batch, at: int) -> bool:
        """Returns whether the point is to be tried again, having forgotten this try."""
        row = None
        if at not in batch.messages:
            row = batch.loose[at][1] if batch.rows is None else batch.rows[at].copy()
        again = self._guard.end(given, began, row is not None, row)
        if again:
            batch.loose.pop(at, None)
            if batch.messages.pop(at, None) and not batch.messages:
                batch.traceback = ""
        elif row is None and (withheld := self._guard.files.withheld):
            batch.messages[at] += (
                f" (The {Path(withheld).name} that an earlier point left was set aside, and this "
                "point made none.)"
            )
        return again

    def _solve_one(
        self, given: dict[str, Any], position: np.ndarray, batch: Batch, at: int
    ) -> None:
        def accept(solution: Solution) -> None:
            outputs = named(solution.outputs)
            if self._packer is None or batch.rows is None:
                batch.loose[at] = self._observe(outputs, p)
            else:
                self._packer.pack(outputs, p, batch.rows[at])

        self._attempt = Attempt(self.model, accept)
        p = self._complete(given)
        near = None if self._cold else self._neighbours.nearest(position, p)
        predicted = None
        if near is not None and self._last_seconds > QUICKEST_SECONDS:
            predicted = self._neighbours.predicted(position, p, near, self._last_seconds)
        solution = self._attempt.solve(p, near, predicted)
        self._residual = abs(solution.residual)
        self._neighbours.add(position, p, solution.state)

    def _complete(self, given: dict[str, Any]) -> Point:
        for name in self._files:
            if given.get(name) is not None:
                path = self.job.folder / Path(given[name]).expanduser()
                given[name] = str(self.job.here(path.resolve()))
        return self.model.point(given)

    def _observe(self, outputs: Mapping[str, Any], p: Mapping[str, Any]) -> tuple[Layout, Any]:
        extras = extra_variables(self.job, self.model)
        chosen = {}
        for name in outputs if self.job.outputs is None else self.job.outputs:
            if name not in outputs:
                hint = did_you_mean(name, outputs)
                raise InvalidPoint(f"The model returned no output {name!r}.{hint}")
            chosen[name] = outputs[name]
            as_real(name, chosen[name])
        layout = observed_layout(chosen, extras)
        row = np.empty(layout.width)
        Packer(layout, self.model).pack(outputs, p, row)
        return layout, row

    def _record_failure(self, error: BaseException, batch: Batch, at: int) -> int:
        status, batch.messages[at], self._residual = describe_failure(error)
        if isinstance(error, TimedOut):
            status, batch.messages[at] = Status.TIMED_OUT, timeout_message(self.clock.timeout)
        batch.loose.pop(at, None)
        if not batch.traceback:
            is_program = isinstance(self._loaded.model, Program)  # it has no frame in Python
            batch.traceback = batch.messages[at] if is_program else user_traceback(error)
        return int(status)


def timeout_message(timeout: float | None) -> str:
    return f"No result within the timeout of {timeout:g} s."


def _check_same_code(expected: Mapping[str, str], loaded: LoadedModel) -> None:
    if loaded.target is None:
        found = code_fingerprint(loaded)
        if differing := [name for name in expected if found.get(name) != expected[name]]:
            raise RunError(
                f"A worker's copy of {', '.join(differing)} differs from the one that this run "
                "began with, so the worker was refused. Was the file edited during the run?"
            )
