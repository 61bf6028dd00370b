"""What the dispatcher asks of an engine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field
from time import monotonic

import numpy as np

from sweep.cube.batch import Batch
from sweep.cube.layout import Layout
from sweep.worker.worker import GivenPoints


@dataclass(kw_only=True)
class Task:
    """A batch of points on its way. It comes back with a `result`, or with none if it was lost."""

    worker: Hashable
    index: np.ndarray
    began: float = field(default_factory=monotonic)
    result: Batch | None = None
    death: str = ""
    """Set if the worker was lost on this very task: how, as far as is known."""
    node_lost: bool = False
    """Its whole machine went, which is seldom the task's doing."""


class Engine(ABC):
    name: str

    def __init__(self) -> None:
        self.setups: list[float] = []
        """The seconds that each worker's set-up took."""
        self.most_workers = 1

    def scale(self, points: int, seconds: float) -> list[Hashable]:
        """Hear how much work is left. Returns the idle workers that were let go."""
        return []

    @abstractmethod
    def free(self, depth: int) -> list[Hashable]:
        """The workers that hold fewer than `depth` tasks."""

    @abstractmethod
    def submit(self, task: Task, points: GivenPoints, layout: Layout | None) -> None: ...

    @abstractmethod
    def collect(self, timeout: float) -> list[Task]:
        """The tasks that have ended, waiting about `timeout` seconds for the first."""

    def close(self) -> None:  # noqa: B027
        """End every process that the engine started."""
