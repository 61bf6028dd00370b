"""Workers on Ray actors, one to a CPU."""

from __future__ import annotations

import itertools
import logging
import math
import os
import pickle
import secrets
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import monotonic
from typing import Any

import sweep
from sweep.cube.layout import Layout
from sweep.errors import RunError, SweepError
from sweep.model.loading import LoadedModel
from sweep.runner.engines import ray_session
from sweep.runner.engines.base import Engine, Task
from sweep.runner.engines.node_memory import NodeMemory
from sweep.worker import bundle
from sweep.worker.job import Job
from sweep.worker.process import usable_cores
from sweep.worker.ray_actor import actor_class
from sweep.worker.worker import GivenPoints

SECONDS_FOR_A_NEW_CPU = 60
"""The autoscaler is asked for one CPU for each this many seconds of work that is left."""
MOST_ACTORS = 2000
MOST_FAILED_STARTS = 4
QUIET_WAIT_SECONDS = 20
MANY_ACTORS, GATHER_SECONDS = 64, 0.1
"""Each look at so many actors is dear, so their answers are taken a sixteenth at a time."""

log = logging.getLogger("sweep")


@dataclass
class _Actor:
    handle: Any
    starting: Any
    """The reference to its greeting, then to its set-up, then None."""
    node: str = ""
    """Known once Ray has found it a CPU."""
    parked: bool = False
    """It holds a CPU of a node that has no memory for another worker."""
    has_layout: bool = False
    tasks: deque[tuple[Task, Any]] = field(default_factory=deque)

    @property
    def is_ready(self) -> bool:
        return self.starting is None and not self.parked


class RayPool(Engine):
    """On a cluster, actors that do not fit yet wait in Ray. That is the demand which the
    autoscaler sees, they start on nodes that join, and they vanish with a killed driver.
    """

    name = "ray"
    runs_errands = True

    def __init__(
        self,
        job: Job,
        loaded: LoadedModel,
        data: Iterable[Path],
        workers: int | None,
        address: str | None,
    ) -> None:
        super().__init__()
        self._local = address is None and not ray_session.is_running()
        self._limit = workers or (usable_cores() if self._local else MOST_ACTORS)
        reference = job.pickled_reference()
        files = {} if self._local else bundle.gather(job, loaded, data)
        real_home = {name: os.environ.get(name) for name in ("HOME", "USERPROFILE")}
        environment = real_home if self._local else {}
        payload = (
            replace(job, reference=None),
            reference,
            files,
            environment,
            secrets.token_hex(8),
        )
        self._actors: dict[Any, _Actor] = {}
        self._keys = itertools.count()
        self._failed_starts = 0
        self._memory = NodeMemory()
        self._cpus, self._counted = 0, -math.inf
        self._said_waiting = False
        with ExitStack() as stack:
            if self._local:
                log.info("Starting Ray with %d worker%s.", self._limit, "s" * (self._limit > 1))
                stack.enter_context(ray_session.local_ray(self._limit))
            elif address is not None:
                stack.enter_context(ray_session.cluster_ray(address))
            import ray

            self._ray: Any = ray
            self._class = self._ray.remote(num_cpus=1, enable_task_events=False)(actor_class())
            self._payload = self._ray.put(pickle.dumps(payload))
            self._stack = stack.pop_all()
        self._placed_at = monotonic()

    def scale(self, points: int, seconds: float) -> list[Hashable]:
        if monotonic() > self._counted + 1:
            self._cpus = int(self._ray.cluster_resources().get("CPU", 0))
            self._counted = math.inf if self._local and self._cpus else monotonic()
        asked = 0 if self._local else math.ceil(seconds / SECONDS_FOR_A_NEW_CPU)
        wanted = min(self._limit, points, max(self._cpus, asked, 1))
        while len(self._actors) < wanted:
            handle = self._class.remote()
            self._actors[next(self._keys)] = _Actor(handle, handle.greet.remote(os.getcwd()))
        if self._local:
            return []
        self._say_if_waiting()
        # Give back what the rest of the work has no use for, with slack so as not to thrash.
        spare = len(self._actors) - min(wanted + math.ceil(wanted / 4), points)
        if spare <= 0:
            return []
        idle = [(a.is_ready, a.node, key) for key, a in self._actors.items() if not a.tasks]
        dropped = [key for *_, key in sorted(idle)[:spare]]
        for key in dropped:
            self._drop(key)
        return dropped

    def _say_if_waiting(self) -> None:
        if any(actor.node for actor in self._actors.values()):
            self._placed_at, self._said_waiting = monotonic(), False
        elif not self._said_waiting and monotonic() > self._placed_at + QUIET_WAIT_SECONDS:
            self._said_waiting = True
            log.warning("The cluster has no free CPU. Waiting for one, or for a node to join.")

    def free(self, depth: int) -> list[Hashable]:
        ready = {key: a for key, a in self._actors.items() if a.is_ready}
        self.most_workers = max(self.most_workers, len(ready))
        return [key for key, actor in ready.items() if len(actor.tasks) < depth]

    def submit(self, task: Task, points: GivenPoints, layout: Layout | None) -> None:
        actor = self._actors[task.worker]
        reference = actor.handle.solve.remote(points, None if actor.has_layout else layout)
        actor.has_layout = layout is not None
        actor.tasks.append((task, reference))

    def share(self, value: Any) -> Any:
        return self._ray.put(value)

    def send(self, task: Task, errand: Callable[..., Any], *arguments: Any) -> None:
        actor = self._actors[task.worker]
        actor.tasks.append((task, actor.handle.run.remote(errand, *arguments)))

    def collect(self, timeout: float) -> list[Task]:
        awaited = {a.starting: key for key, a in self._actors.items() if a.starting is not None}
        awaited |= {a.tasks[0][1]: key for key, a in self._actors.items() if a.tasks}
        enough = len(awaited) // 16 if len(awaited) >= MANY_ACTORS else 1
        timeout = timeout if enough == 1 else min(timeout, GATHER_SECONDS)
        ready, rest = self._ray.wait(list(awaited), num_returns=enough, timeout=timeout)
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
            loss = self._lose(key, Task(worker=key), error)
            # Nodes may go at any time, but a model that never gets through set-up is at fault.
            self._failed_starts += not loss.node_lost and (loss.alone or not loss.out_of_memory)
            none_works = not any(other.is_ready for other in self._actors.values())
            if none_works and self._failed_starts >= MOST_FAILED_STARTS:
                raise RunError(f"The workers die while the model is set up.\n{error}") from None
            return
        if actor.node:
            actor.starting, self._failed_starts = None, 0
            self.setups.append(answer)
            return
        actor.node, name, version, kills = answer
        _check_version(name, version)
        actor.starting, actor.parked = None, True
        self._memory.note_kills(actor.node, kills)
        self._set_up_if_room(actor)

    def _set_up_if_room(self, actor: _Actor) -> None:
        if self._memory.admit(actor.node):
            actor.starting, actor.parked = actor.handle.set_up.remote(self._payload), False

    def _finish_task(self, key: Hashable) -> list[Task]:
        actor = self._actors[key]
        task, reference = actor.tasks.popleft()
        try:
            answer = self._get(reference)
        except self._ray.exceptions.RayError as error:
            return [self._lose(key, task, error), *(later for later, _ in actor.tasks)]
        task.result, task.answer = (answer, None) if len(task.index) else (None, answer)
        if actor.tasks:
            actor.tasks[0][0].began = max(actor.tasks[0][0].began, monotonic())
        return [task]

    def _lose(self, key: Hashable, task: Task, error: Exception) -> Task:
        actor = self._actors[key]
        task.node_lost = self._node_is_lost(actor, error)
        by_ray = isinstance(error, self._ray.exceptions.OutOfMemoryError)
        task.out_of_memory = by_ray or "running low on memory" in str(error)
        task.alone = self._memory.was_alone(actor.node, task.began)
        if task.node_lost:
            task.death = "The worker's node was lost."
        else:
            how = " ran out of memory" if task.out_of_memory else "'s process died"
            task.death = f"The worker{how}."
            self._memory.note_death(actor.node, task.out_of_memory)
        self._drop(key)
        if self._local:
            self._limit = min(self._limit, self._memory.room(actor.node))
        return task

    def _node_is_lost(self, actor: _Actor, error: Exception) -> bool:
        # Ray lists a killed node as alive for some time. Its actors are then "unavailable",
        # whereas a live node reports the death of a process at once.
        errors = self._ray.exceptions
        if isinstance(error, errors.ActorUnavailableError) or getattr(error, "preempted", False):
            return True
        return any(node["NodeID"] == actor.node and not node["Alive"] for node in self._ray.nodes())

    def _drop(self, key: Hashable) -> None:
        actor = self._actors.pop(key)
        self._ray.kill(actor.handle)
        if actor.node and not actor.parked:
            self._memory.release(actor.node)
            for other in self._actors.values() if self._memory.is_short(actor.node) else ():
                if other.parked and other.node == actor.node:
                    self._set_up_if_room(other)

    def close(self) -> None:
        with self._stack:
            while self._actors and self._ray.is_initialized():
                self._ray.kill(self._actors.popitem()[1].handle)


def _check_version(node: str, version: str | None) -> None:
    if version != sweep.__version__:
        has = f"it has macrosweep version {version}" if version else "it cannot import macrosweep"
        raise RunError(
            f"The worker on {node} is refused: {has}, and the driver has version "
            f"{sweep.__version__}. Install the same version on every node."
        )
