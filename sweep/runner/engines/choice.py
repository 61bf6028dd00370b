"""Which engine to use, and when `auto` moves on to Ray."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sweep.errors import InputError, ModelError
from sweep.model.loading import LoadedModel
from sweep.names import did_you_mean
from sweep.runner.engines.base import Engine
from sweep.runner.engines.inline import Inline
from sweep.worker.job import Job
from sweep.worker.process import usable_cores

ENGINES = ("auto", "inline", "ray")
RAY_START_SECONDS = 6.0
"""From the decision until actors are solving, apart from the model's own set-up."""


@dataclass(frozen=True, kw_only=True)
class Choice:
    engine: str = "auto"
    workers: int | None = None
    address: str | None = None
    alone: bool = False
    """Never use Ray, whatever RAY_ADDRESS says."""

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            hint = did_you_mean(self.engine, ENGINES)
            raise InputError(f"There is no engine {self.engine!r}.{hint}")
        whole = isinstance(self.workers, int) or hasattr(self.workers, "__index__")
        if self.workers is not None and not (whole and self.workers >= 1):
            raise InputError(f"workers must be a whole number, 1 or more, not {self.workers!r}.")
        if self.engine == "inline" and self.address:
            raise InputError("The inline engine runs in this process, so it takes no address.")

    @property
    def cluster(self) -> str | None:
        address = self.address or os.environ.get("RAY_ADDRESS")
        here = self.alone or self.engine == "inline" or address in ("", "local")
        return None if here else address

    def first(self, job: Job, loaded: LoadedModel, data: Sequence[Path]) -> Engine:
        if self.engine == "ray" or self.cluster:
            return self.ray(job, loaded, data)
        # An object from the user's own program stays with the state that the program gave it.
        if self.engine == "auto" and loaded.target is None:
            from sweep.runner.engines.child import Child

            return Child(job)
        return Inline(job, loaded)

    def ray(self, job: Job, loaded: LoadedModel, data: Sequence[Path]) -> Engine:
        from sweep.runner.engines.ray_pool import RayPool

        return RayPool(job, loaded, data, self.workers and int(self.workers), self.cluster)

    def release(self, engine: Engine) -> None:
        """A dispatcher has no more work for it."""
        engine.close()

    def ray_repays(self, job: Job, current: Engine, points: int, seconds: float) -> bool:
        """Whether `auto` would finish clearly sooner by starting Ray for what is left."""
        may_move = self.engine == "auto" and not self.alone and current.name != "ray"
        if not may_move or seconds < RAY_START_SECONDS:
            return False
        workers = min(self.workers or usable_cores(), points)
        # A long first set-up was mostly compilation, which the actors will find cached.
        start_up = RAY_START_SECONDS + min(current.setups[0], 3)
        return seconds * (1 - 1 / max(workers, 1)) > 1.5 * start_up and _can_travel(job)


def _can_travel(job: Job) -> bool:
    try:
        job.pickled_reference()
    except ModelError:
        return False
    return True
