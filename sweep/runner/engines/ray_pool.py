"""Workers on Ray actors, one to a CPU."""

from __future__ import annotations

import itertools
import logging
import math
import os
import pickle
import sys
from collections import deque
from collections.abc import Hashable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import monotonic
from typing import Any

import sweep
from sweep.errors import RunError, SweepError
from sweep.model.loading import LoadedModel
from sweep.runner.engines import bundle, ray_session
from sweep.runner.engines.base import Engine, Task
from sweep.runner.engines.ray_actor import actor_class
from sweep.runner.job import Job
from sweep.runner.layout import Layout
from sweep.runner.process import usable_cores
from sweep.runner.worker import Points

SECONDS_FOR_A_NEW_CPU = 120
"""The autoscaler is asked for one CPU for each this many seconds of work that is left."""
MOST_ACTORS = 2000

log = logging.getLogger("sweep")


@dataclass
class _Actor:
    handle: Any
    starting: Any
    """The reference to its set-up, until that has ended."""
    node: str = ""
    has_layout: bool = False
    tasks: deque[tuple[Task, Any]] = field(default_factory=deque)


def is_running() -> bool:
    """Whether the user's program has connected to a Ray of its own."""
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


class RayPool(Engine):
    """On a cluster, actors that do not fit yet wait in Ray. That is the demand which the
    autoscaler sees, they start on nodes that join, and they vanish with a killed driver.
    """

    name = "ray"

    def __init__(
        self,
        job: Job,
        loaded: LoadedModel,
        data: Iterable[Path],
        workers: int | None,
        address: str | None,
    ) -> None:
        super().__init__()
        self._local = address is None and not is_running()
        self._limit = workers or (usable_cores() if self._local else MOST_ACTORS)
        reference = job.pickled_reference()
        files = {} if self._local else bundle.gather(job, loaded, data)
        real_home = {name: os.environ.get(name) for name in ("HOME", "USERPROFILE")}
        payload = (replace(job, reference=None), reference, files, real_home if self._local else {})
        self._actors: dict[Hashable, _Actor] = {}
        self._keys = itertools.count()
        self._failed_starts = 0
        self._cpus, self._counted = 0, -math.inf
        self._ready_at = monotonic()
        self._said_waiting = False
        with ExitStack() as stack:
            if self._local:
                log.info("Starting Ray with %d worker%s.", self._limit, "s" * (self._limit > 1))
                stack.enter_context(ray_session.local_ray(self._limit))
            elif address is not None and not is_running():
                stack.enter_context(ray_session.cluster_ray(address))
            import ray

            self._ray: Any = ray
            self._class = self._ray.remote(num_cpus=1)(actor_class())
            self._payload = self._ray.put(pickle.dumps(payload))
            self._stack = stack.pop_all()

    def scale(self, points: int, seconds: float) -> None:
        if monotonic() > self._counted + 1:
            self._cpus = int(self._ray.cluster_resources().get("CPU", 0))
            self._counted = monotonic()
        asked = 0 if self._local else math.ceil(seconds / SECONDS_FOR_A_NEW_CPU)
        wanted = min(self._limit, points, max(self._cpus, asked, 1))
        while len(self._actors) < wanted:
            handle = self._class.remote()
            starting = handle.start.remote(sweep.__version__, self._payload)
            self._actors[next(self._keys)] = _Actor(handle, starting)
        # Give back what the rest of the work has no use for, with slack so as not to thrash.
        spare = len(self._actors) - min(2 * wanted, max(points, 1))
        idle = [key for key, actor in self._actors.items() if not actor.tasks]
        idle.sort(key=lambda key: self._actors[key].starting is None)
        for key in idle[: max(spare, 0)] if not self._local else ():
            self._drop(key)
        if not self._cpus and not self._said_waiting and monotonic() > self._ready_at + 10:
            self._said_waiting = True
            log.warning("The cluster has no CPUs yet. Waiting for a node to join.")

    def free(self, depth: int) -> list[Hashable]:
        ready = {key: a for key, a in self._actors.items() if a.starting is None}
        self.most_workers = max(self.most_workers, len(ready))
        return [key for key, actor in ready.items() if len(actor.tasks) < depth]

    def submit(self, task: Task, points: Points, layout: Layout | None) -> None:
        actor = self._actors[task.worker]
        reference = actor.handle.solve.remote(points, None if actor.has_layout else layout)
        actor.has_layout = layout is not None
        actor.tasks.append((task, reference))

    def collect(self, timeout: float) -> list[Task]:
        awaited = {a.starting: key for key, a in self._actors.items() if a.starting is not None}
        awaited |= {a.tasks[0][1]: key for key, a in self._actors.items() if a.tasks}
        ready, rest = self._ray.wait(list(awaited), timeout=timeout)
        if ready and rest:
            ready += self._ray.wait(rest, num_returns=len(rest), timeout=0)[0]
        ended = []
        for reference in ready:
            key = awaited[reference]
            if self._actors[key].starting is not None:
                self._finish_start(key)
            else:
                ended += self._finish_task(key)
        return ended

    def _get(self, reference: Any) -> Any:
        try:
            return self._ray.get(reference)
        except self._ray.exceptions.RayTaskError as error:
            if isinstance(error.cause, SweepError):
                raise error.cause from None
            raise RunError(f"A worker failed.\n{error}") from None

    def _finish_start(self, key: Hashable) -> None:
        actor = self._actors[key]
        try:
            answer = self._get(actor.starting)
        except self._ray.exceptions.RayError as error:
            self._drop(key)
            self._failed_starts += 1
            # Nodes may go at any time, but a model that never gets through set-up is at fault.
            if not self.setups and self._failed_starts > 2 * (len(self._actors) + 1):
                raise RunError(f"Every worker died while the model was set up.\n{error}") from None
            return
        if isinstance(answer, str):
            raise RunError(answer)
        actor.starting, actor.node = None, answer[0]
        self.setups.append(answer[1])

    def _finish_task(self, key: Hashable) -> list[Task]:
        actor = self._actors[key]
        task, reference = actor.tasks.popleft()
        try:
            task.result = self._get(reference)
        except self._ray.exceptions.RayError as error:
            errors = self._ray.exceptions
            alive = any(n["NodeID"] == actor.node and n["Alive"] for n in self._ray.nodes())
            if isinstance(error, errors.OutOfMemoryError):
                task.death = "The worker ran out of memory."
            elif alive and isinstance(error, errors.RayActorError) and not error.preempted:
                task.death = "The worker's process died."
            self._drop(key)
            return [task, *(later for later, _ in actor.tasks)]
        if actor.tasks:
            actor.tasks[0][0].began = max(actor.tasks[0][0].began, monotonic())
        return [task]

    def _drop(self, key: Hashable) -> None:
        self._ray.kill(self._actors.pop(key).handle)

    def close(self) -> None:
        with self._stack:
            for key in list(self._actors) if self._ray.is_initialized() else ():
                self._drop(key)
