"""What stands in for the module `ray`, so that the real driver can feed simulated workers.

The workers take a set time a point on a clock of their own, and write nothing. Every message is
pickled both ways. Ray's own cost is not in it: `bench_driver` measures that on a real Ray.
"""

from __future__ import annotations

import heapq
import pickle
import time
from dataclasses import dataclass, field, replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

import sweep
from sweep.cube.batch import Batch
from sweep.cube.files import CubeFiles
from sweep.cube.metadata import read_metadata
from sweep.cube.tiling import Tiling
from sweep.worker import scribe


@dataclass(eq=False)
class _Reference:
    due: float
    content: bytes


@dataclass
class Traffic:
    calls: int = 0
    """Each is a message out and a message back."""
    bytes: int = 0
    awaited: int = 0
    """The references in all calls of `wait`."""
    waits: int = 0


@dataclass
class SimulatedRay:
    workers: int
    seconds_a_point: float
    example: Batch
    """Real results, which a simulated batch repeats."""
    traffic: Traffic = field(default_factory=Traffic)
    own_seconds: float = 0.0
    """The CPU time that was the simulation's, and not the driver's."""
    _idle: float = 0.0
    _tiling: Tiling | None = None

    def __post_init__(self) -> None:
        self._began = time.process_time()

    @property
    def now(self) -> float:
        """The time for a driver that has a core to itself."""
        return time.process_time() - self._began - self.own_seconds + self._idle

    def is_initialized(self) -> bool:
        return True

    def cluster_resources(self) -> dict[str, int]:
        self.traffic.calls += 1
        return {"CPU": self.workers}

    def put(self, value: Any) -> None:
        self.traffic.bytes += len(pickle.dumps(value))

    def kill(self, actor: Any) -> None:
        self.traffic.calls += 1

    def remote(self, **_: Any) -> Any:
        return lambda actor_class: SimpleNamespace(remote=self._actor)

    def _actor(self) -> Any:
        self.traffic.calls += 1
        actor = SimpleNamespace(busy_until=0.0)
        for name in ("greet", "set_up", "solve", "run"):
            method = partial(self._call, actor, getattr(self, f"_{name}"))
            setattr(actor, name, SimpleNamespace(remote=method))
        return actor

    def _call(self, actor: Any, method: Any, *arguments: Any) -> _Reference:
        sent, now, began = pickle.dumps(arguments), self.now, time.process_time()
        answer, points = method(*arguments)
        actor.busy_until = max(actor.busy_until, now) + points * self.seconds_a_point
        reference = _Reference(actor.busy_until, pickle.dumps(answer))
        self.traffic.calls += 1
        self.traffic.bytes += len(sent) + len(reference.content)
        self.own_seconds += time.process_time() - began
        return reference

    def _greet(self, cwd: str) -> tuple[Any, int]:
        return ("node", "node", sweep.__version__, 0), 0

    def _set_up(self, payload: Any) -> tuple[Any, int]:
        return 0.0, 0

    def _solve(self, points: Any, layout: Any) -> tuple[Any, int]:
        which, example = np.arange(len(points)) % len(self.example), self.example
        assert example.rows is not None
        results = {"diagnostics": example.diagnostics[which], "rows": example.rows[which]}
        return replace(example, seconds=len(points) * self.seconds_a_point, **results), len(points)

    def _run(self, errand: Any, *arguments: Any) -> tuple[Any, int]:
        report = scribe.Report()
        if errand is scribe.enlist:
            store = arguments[1].store
            self._tiling = self._tiling or CubeFiles(store, read_metadata(store)).tiling
            return report, 0
        assert self._tiling is not None
        for block in arguments[0].blocks:
            assert block.todo is None
            report.stored.append((block.tile, None))
            report.points += len(self._tiling.members(block.tile))
        report.news.seconds = report.points * self.seconds_a_point
        return report, report.points

    def wait(self, references: list[_Reference], num_returns: int, timeout: float) -> Any:
        now, began = self.now, time.process_time()
        first = heapq.nsmallest(num_returns, references, key=lambda reference: reference.due)
        until = max(now, min(first[-1].due if first else now, now + timeout))
        ready = {reference for reference in first if reference.due <= until}
        rest = [reference for reference in references if reference not in ready]
        self._idle += until - now
        self.traffic.waits += 1
        self.traffic.awaited += len(references)
        self.own_seconds += time.process_time() - began
        return [reference for reference in first if reference in ready], rest

    def get(self, reference: _Reference) -> Any:
        return pickle.loads(reference.content)
