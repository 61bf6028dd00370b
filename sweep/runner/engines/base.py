"""What the dispatcher asks of an engine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

import numpy as np

from sweep.cube.batch import Batch
from sweep.cube.layout import Layout
from sweep.worker.worker import GivenPoints


@dataclass(kw_only=True)
class Task:
    """A batch of points or an errand on its way. One that is lost has no result and no answer."""

    worker: Hashable
    index: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    trial: bool = False
    """No other task is under way beside it."""
    began: float = field(default_factory=monotonic)
    result: Batch | None = None
    answer: Any = None
    """An errand's."""
    death: str = ""
    """Set if the worker was lost on this very task: how, as far as is known."""
    node_lost: bool = False
    """Its whole machine went, which is seldom the task's doing."""
    out_of_memory: bool = False
    alone: bool = True
    """No other worker shared its machine."""


class Engine(ABC):
    name: str
    runs_errands = False
    """Whether it has `share` and `send`, and so lets its workers write."""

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

    def share(self, value: Any) -> Any:
        """What stands for a large argument that many errands have in common."""
        raise NotImplementedError

    def send(self, task: Task, errand: Callable[..., Any], *arguments: Any) -> None:
        """Have the task's worker call `errand(worker, *arguments)`."""
        raise NotImplementedError

    @abstractmethod
    def collect(self, timeout: float) -> list[Task]:
        """The tasks that have ended, waiting about `timeout` seconds for the first."""

    def close(self) -> None:  # noqa: B027
        """End every process that the engine started."""
