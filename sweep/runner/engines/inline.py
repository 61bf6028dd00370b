"""The worker in this process, where a debugger can reach it."""

from __future__ import annotations

from collections.abc import Hashable

from sweep.cube.layout import Layout
from sweep.model.loading import LoadedModel
from sweep.runner.engines.base import Engine, Task
from sweep.worker.job import Job
from sweep.worker.worker import GivenPoints, Worker


class Inline(Engine):
    name = "inline"

    def __init__(self, job: Job, loaded: LoadedModel) -> None:
        super().__init__()
        self._worker = Worker(job, loaded)
        self.setups.append(self._worker.setup_seconds)
        self._done: list[Task] = []

    def free(self, depth: int) -> list[Hashable]:
        return [] if self._done else [self.name]

    def submit(self, task: Task, points: GivenPoints, layout: Layout | None) -> None:
        task.result = self._worker.solve(points, layout)
        self._done.append(task)

    def collect(self, timeout: float) -> list[Task]:
        done, self._done = self._done, []
        return done
