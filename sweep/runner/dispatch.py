"""Keeping the workers fed, and turning whatever happens to them into one result a point."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from sweep.cube.batch import Batch
from sweep.cube.layout import Layout
from sweep.errors import RunError
from sweep.flags import Status
from sweep.model.loading import LoadedModel
from sweep.runner.backlog import Backlog, ChunkEnd, Source
from sweep.runner.engines.base import Engine, Task
from sweep.runner.engines.choice import Choice
from sweep.runner.layout_vote import LayoutVote, fit
from sweep.worker.job import Job
from sweep.worker.worker import timeout_message

BATCH_SECONDS = 0.25
BATCH_BYTES = 8 * 2**20
WINDOW_BYTES = 64 * 2**20
WINDOW_POINTS = 16384
EARLY_FAILURES = 8
"""If this many points fail before any is solved, the next ones come from all over the design."""
HOPELESS_FAILURES = 32
MOST_DEATHS = 2
"""Of a worker with nothing but one point in hand. Once may have been somebody else's doing."""
MOST_NODE_LOSSES = 8

Result = tuple[np.ndarray, Batch]
"""Points by their flat index, and what came of them."""


class Dispatcher:
    """Use it in a `with` block, and iterate. Each step gives the results that have come in since
    the last one, which may be none.
    """

    def __init__(
        self,
        job: Job,
        loaded: LoadedModel,
        source: Source,
        todo: np.ndarray,
        layout: Layout | None,
        choice: Choice,
        *,
        data: Sequence[Path] = (),
        stop_early: bool = False,
        chunk_end: ChunkEnd | None = None,
    ) -> None:
        self.layout = layout
        self.solved = self.failed = 0
        self.traceback = ""
        """Of the first failure."""
        self._job, self._loaded, self._source, self._data = job, loaded, source, data
        self._choice, self._stop_early = choice, stop_early
        self._backlog = Backlog(source, todo, chunk_end)
        self._engines: list[Engine] = []
        self._in_flight = 0
        self._size = 1
        self._timed = (0.0, 0.0)
        """Points and seconds, both fading, behind the estimate of a point's cost."""
        self._batches = 0
        self._compile_seconds = 0.0
        self._scattered = False
        self._losses: Counter[tuple[int, bool]] = Counter()
        self._vote = LayoutVote()
        self._held: list[Result] = []

    def __enter__(self) -> Dispatcher:
        return self

    def __exit__(self, *_: object) -> None:
        if self._engines:
            self._choice.release(self._engines[-1])

    @property
    def seconds_a_point(self) -> float:
        return self._timed[1] / self._timed[0] if self._timed[0] else math.nan

    def summary(self) -> dict[str, Any]:
        setups = [seconds for engine in self._engines for seconds in engine.setups]
        return {
            "engine": self._engines[-1].name if self._engines else self._choice.engine,
            "workers": self._engines[-1].most_workers if self._engines else 0,
            "points": self.solved + self.failed,
            "failed": self.failed,
            "setups": len(setups),
            "setup_seconds": round(sum(setups) + self._compile_seconds, 3),
        }

    def __iter__(self) -> Iterator[list[Result]]:
        if self._backlog.left:
            self._engines.append(self._choice.first(self._job, self._loaded, self._data))
        while left := self._backlog.left + self._in_flight:
            engine = self._engines[-1]
            # The first batches are cold starts, and say little about the rest.
            known = self._batches > 2 or self.seconds_a_point > 5
            seconds = self._backlog.left * self.seconds_a_point if known else 0.0
            if not self._choice.ray_repays(self._job, engine, self._backlog.left, seconds):
                for worker in engine.scale(left, seconds):
                    self._backlog.retire(worker)
                self._feed(engine)
            elif not self._in_flight:
                engine.close()
                self._backlog.retire(engine.name)
                self._engines.append(self._choice.ray(self._job, self._loaded, self._data))
            results = []
            for task in engine.collect(BATCH_SECONDS) if engine is self._engines[-1] else ():
                results += self._receive(task)
            yield self._settle(results)
            self._watch_early_failures()
        yield self.remainder()

    def remainder(self) -> list[Result]:
        """Results held back while the layout was open. To be saved if the run is cut short."""
        return self._settle([], final=True)

    def _feed(self, engine: Engine) -> None:
        row_bytes = 8 * (self.layout.width if self.layout else 1024) + 32
        self._backlog.window = max(64, min(WINDOW_POINTS, WINDOW_BYTES // row_bytes))
        size = min(self._size, max(1, BATCH_BYTES // row_bytes))
        if self.layout is None or (self._stop_early and not self.solved):
            size = 1
        # A second batch hides the round trip. With slow points it would only unbalance the end.
        for depth in (1, 2) if self.seconds_a_point < BATCH_SECONDS else (1,):
            for worker in engine.free(depth):
                if self._looks_hopeless():
                    return
                if len(index := self._backlog.take(worker, size)):
                    self._in_flight += len(index)
                    points = self._source.take(index)
                    engine.submit(Task(worker=worker, index=index), points, self.layout)

    def _receive(self, task: Task) -> list[Result]:
        self._in_flight -= len(task.index)
        batch = task.result
        if batch is None:
            return self._recover(task)
        if len(batch) < len(task.index):
            self._backlog.give_back(task.worker, task.index[len(batch) :])
        self._batches += 1
        self._compile_seconds += batch.compile_seconds
        fade = 0.9 if self._batches > 3 else 0.0
        self._timed = (fade * self._timed[0] + len(batch), fade * self._timed[1] + batch.seconds)
        fitting = BATCH_SECONDS / max(self.seconds_a_point, 1e-9)
        self._size = int(max(1, min(fitting, max(self._size, 8 * len(batch)), WINDOW_POINTS)))
        return [(task.index[: len(batch)], batch)]

    def _recover(self, task: Task) -> list[Result]:
        """A lost batch is solved again in parts, until a point that kills its worker is alone."""
        self._backlog.retire(task.worker)
        index, seconds, timeout = task.index, monotonic() - task.began, self._job.timeout
        if task.death and len(index) == 1:
            if timeout and seconds >= timeout and not task.node_lost:
                return [(index, Batch.failure(Status.TIMED_OUT, timeout_message(timeout), seconds))]
            kind = (int(index[0]), task.node_lost)
            self._losses[kind] += 1
            if self._losses[kind] >= (MOST_NODE_LOSSES if task.node_lost else MOST_DEATHS):
                message = f"{task.death} That happened {self._losses[kind]} times at this point."
                return [(index, Batch.failure(Status.CRASHED, message, seconds))]
        self._backlog.retry(np.array_split(index, min(len(index), 32 if task.death else 1)))
        return []

    def _settle(self, results: list[Result], final: bool = False) -> list[Result]:
        if self.layout is None:
            for _, batch in results:
                self._vote.add(batch)
            self.layout = self._vote.winner(final)
        results, self._held = self._held + results, []
        settled = []
        for index, batch in results:
            if self.layout is None and batch.loose:
                self._held.append((index, batch))
                continue
            if self.layout is not None and batch.rows is None:
                fit(batch, self.layout)
            self.solved += batch.solved
            self.failed += len(batch.messages)
            if batch.messages and not self.traceback:
                self.traceback = batch.traceback or next(iter(batch.messages.values()))
            settled.append((index, batch))
        return settled

    def _nothing_works(self) -> bool:
        return self._stop_early and not self.solved and not self._held

    def _looks_hopeless(self) -> bool:
        tried_all_over = self._scattered and not self._backlog.has_urgent
        return self._nothing_works() and tried_all_over and self.failed >= HOPELESS_FAILURES

    def _watch_early_failures(self) -> None:
        # Failures often come back sooner than solutions, so the points under way are waited for.
        if self._looks_hopeless() and not self._in_flight and self._backlog.left:
            raise RunError(
                f"The model failed at all of the first {self.failed} points, which came from all "
                f"over the design, so the study was stopped. The first failure:\n\n"
                f"{self.traceback}\n\nTo try the other points anyway, use --keep-going."
            )
        if self._nothing_works() and self.failed >= EARLY_FAILURES and not self._scattered:
            self._scattered = True
            self._backlog.scatter(HOPELESS_FAILURES - EARLY_FAILURES)
