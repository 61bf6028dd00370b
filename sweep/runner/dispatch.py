"""Keeping the workers fed until every point has one result."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from sweep.cube.checksums import STATUS
from sweep.cube.layout import Layout
from sweep.errors import SweepError
from sweep.model.loading import LoadedModel
from sweep.runner.backlog import Backlog, Source
from sweep.runner.blocks import Blocks
from sweep.runner.crew import Crew
from sweep.runner.early_stop import EarlyStop
from sweep.runner.engines.base import Engine, Task
from sweep.runner.engines.choice import Choice
from sweep.runner.layout_vote import LayoutVote, Result
from sweep.runner.recovery import Recovery
from sweep.runner.score import Score
from sweep.runner.timing import Timing
from sweep.worker.job import Job

TICK_SECONDS = 0.25
WINDOW_BYTES = 64 * 2**20
WINDOW_POINTS = 16384
WIND_UP_SECONDS, REMOTE_WIND_UP_SECONDS = 3.0, 10.0
"""How long a run that is cut short waits for its workers to store what they have solved."""


class Dispatcher:
    """Use it in a `with` block, and iterate. Each step gives the results that have come in since
    the last one, which may be none. With `blocks`, workers store most of theirs themselves.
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
        blocks: Blocks | None = None,
    ) -> None:
        self._source, self._blocks = source, blocks
        self._crew = Crew(job, loaded, choice, data)
        self._backlog = Backlog(source, todo, blocks.writer.tiling if blocks else None)
        self._recovery = Recovery(self._backlog, job.timeout)
        self._early_stop = EarlyStop(self._backlog, stop_early)
        self._timing, self._score, self._vote = Timing(), Score(choice.said), LayoutVote(layout)
        self._in_batches = 0
        self._in_trial = False

    def __enter__(self) -> Dispatcher:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            if self._blocks:
                self._blocks.close()
        finally:
            self._crew.release()

    @property
    def layout(self) -> Layout | None:
        return self._vote.layout

    @property
    def solved(self) -> int:
        return self._score.solved

    @property
    def failed(self) -> int:
        return self._score.failed

    @property
    def traceback(self) -> str:
        """Of the first failure."""
        return self._score.traceback

    @property
    def seconds_a_point(self) -> float:
        return self._timing.seconds_a_point

    def summary(self) -> dict[str, Any]:
        found = self._crew.summary(self._timing.compile_seconds)
        found |= {"points": self.solved + self.failed, "failed": self.failed}
        if self._blocks and self._blocks.stored:
            found["stored_by_workers"] = self._blocks.stored
        if self._score.unread:
            found["unread"] = sorted(self._score.unread)
        return found

    @property
    def _under_way(self) -> int:
        return self._in_batches + (
            max(self._blocks.points, self._blocks.orders) if self._blocks else 0
        )

    def __iter__(self) -> Iterator[list[Result]]:
        backlog, crew = self._backlog, self._crew
        while left := backlog.left + self._under_way + len(self._recovery.suspects):
            engine = crew.engine
            seconds = backlog.left * self.seconds_a_point if self._timing.is_known else 0.0
            crew.stays |= self._score.takes_turns
            if not crew.should_move(backlog.left, seconds):
                for worker in engine.scale(left, seconds):
                    self._retire(worker)
                self._feed(engine)
            elif not self._under_way:
                backlog.retire(engine.name)
                crew.move_to_ray()
                continue
            yield self._settle(self._collect(engine))
            if self._blocks:
                backlog.tiling = self._blocks.writer.tiling  # it changes once outputs are known
            self._early_stop.armed &= not (self._score.works or self._vote.has_voters)
            self._early_stop.watch(self.failed, bool(self._under_way), self.traceback)
        yield self.remainder()

    def remainder(self) -> list[Result]:
        """What is still to be saved if the run is cut short. Workers that write save theirs."""
        results: list[Result] = []
        if self._blocks and self._blocks.points:
            remote = self._blocks.writer.store.remote
            deadline = monotonic() + (REMOTE_WIND_UP_SECONDS if remote else WIND_UP_SECONDS)
            with suppress(SweepError):
                while self._blocks.points and monotonic() < deadline:
                    self._blocks.call_off(self._crew.engine)
                    results += self._collect(self._crew.engine)
        return self._settle(results, final=True)

    def _retire(self, worker: Hashable) -> None:
        self._backlog.retire(worker)
        if self._blocks:
            self._blocks.retire(worker, self._backlog, self._score, suspect=False)

    def _feed(self, engine: Engine) -> None:
        blocks = self._blocks if self._blocks and self._blocks.is_possible(engine) else None
        if self._in_trial or self._recovery.wants_trial():
            for worker in engine.free(1):
                if not (blocks and blocks.flush(engine, worker)) and not self._under_way:
                    self._in_trial = True
                    self._submit(engine, worker, self._recovery.suspects.popleft())
            return
        backlog, timing = self._backlog, self._timing
        row_bytes = 8 * (self.layout.width if self.layout else 1024) + 32
        window = max(64, min(WINDOW_POINTS, WINDOW_BYTES // row_bytes))
        backlog.window = (1 if blocks else window) if self.layout else None
        feeling_its_way = self.layout is None or self._early_stop.armed
        size = 1 if feeling_its_way else timing.batch_size(row_bytes)
        is_settled = timing.is_known and not feeling_its_way
        # A second task hides the round trip. With slow points it would only unbalance the end.
        for depth in (1, 2) if timing.is_quick else (1,):
            for worker in engine.free(depth):
                if self._early_stop.looks_hopeless(self.failed):
                    return
                if blocks and not is_settled and blocks.has_scouts(self._in_batches):
                    return
                direct = backlog.left and not feeling_its_way and not backlog.has_batch_for(worker)
                if blocks and direct and blocks.reaches(worker):
                    workers = engine.most_workers
                    order = blocks.order_size(timing, backlog.left, workers, row_bytes)
                    if order and depth > 1 and backlog.left < workers * backlog.tiling.points:
                        continue
                    if order and blocks.offer(engine, worker, backlog, order):
                        continue
                if blocks and blocks.holds_back(engine, worker):
                    continue
                if len(index := backlog.take(worker, size)):
                    self._submit(engine, worker, index)

    def _submit(self, engine: Engine, worker: Hashable, index: np.ndarray) -> None:
        self._in_batches += len(index)
        task = Task(worker=worker, index=index, trial=self._in_trial)
        engine.submit(task, self._source.take(index), self.layout)

    def _collect(self, engine: Engine) -> list[Result]:
        results = (self._receive(task) for task in engine.collect(TICK_SECONDS))
        return [result for result in results if result is not None]

    def _receive(self, task: Task) -> Result | None:
        if self._blocks and not len(task.index):
            if task.answer is None:
                self._backlog.retire(task.worker)
            else:
                self._timing.note(task.answer.points, task.answer.news)
            return self._blocks.receive(task, self._backlog, self._score)
        self._in_batches -= len(task.index)
        self._in_trial &= not task.trial
        if (batch := task.result) is None:
            blamed = self._recovery.lost(task)
            self._retire(task.worker)
            return None if blamed is None else (task.index, blamed)
        self._recovery.survived(task)
        if len(batch) < len(task.index):
            self._backlog.give_back(task.worker, task.index[len(batch) :])
        self._timing.note(len(batch), batch)
        return task.index[: len(batch)], batch

    def _settle(self, results: list[Result], final: bool = False) -> list[Result]:
        settled = self._vote.settle(results, final)
        for _, batch in settled:
            self._score.count(batch.diagnostics[STATUS])
            self._score.hear(batch)
        return settled
