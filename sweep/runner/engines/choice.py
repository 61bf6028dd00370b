"""Which engine to use, and when `auto` moves on to Ray."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sweep.errors import InputError, ModelError, RunError
from sweep.model.loading import LoadedModel
from sweep.names import did_you_mean
from sweep.runner.engines import ray_session
from sweep.runner.engines.base import Engine
from sweep.runner.engines.inline import Inline
from sweep.worker.job import Job
from sweep.worker.process import usable_cores

ENGINES = ("auto", "inline", "ray")
RAY_START_SECONDS = 6.0
"""From the decision until actors are solving, apart from the model's own set-up."""
NO_RAY = (
    "Ray is not installed, and has no wheel for some systems and Pythons. "
    'Where it has one: pip install "ray[default]".'
)

log = logging.getLogger("sweep")


@dataclass(frozen=True, kw_only=True)
class Choice:
    engine: str = "auto"
    workers: int | None = None
    address: str | None = None
    alone: bool = False
    """Never use Ray, whatever RAY_ADDRESS says."""
    obstacles: list[str] = field(default_factory=list, compare=False)
    """Why Ray cannot be had, once that is known and said. `auto` does not try again."""
    said: set[str] = field(default_factory=set, compare=False)
    """The workers' notices so far. Later rounds of solves do not repeat them."""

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

    @property
    def _may_move(self) -> bool:
        return self.engine == "auto" and not self.alone and not self.obstacles

    def first(self, job: Job, loaded: LoadedModel, data: Sequence[Path]) -> Engine:
        if self.engine == "ray" or self.cluster:
            return self.ray(job, loaded, data)
        if self._may_move and self.workers != 1 and not ray_session.is_installed():
            self.obstacles.append(NO_RAY)
            log.warning("The run uses one process. %s", NO_RAY)
        # An object from the user's own program stays with the state that the program gave it.
        if self.engine == "auto" and loaded.target is None:
            from sweep.runner.engines.child import Child

            return Child(job)
        return Inline(job, loaded)

    def ray(self, job: Job, loaded: LoadedModel, data: Sequence[Path]) -> Engine:
        from sweep.runner.engines.ray_pool import RayPool

        try:
            if not ray_session.is_installed():
                raise RunError(f"{NO_RAY} The engines auto and inline run without it.")
            return RayPool(job, loaded, data, self.workers and int(self.workers), self.cluster)
        except RunError as error:
            self.obstacles.append(str(error))
            raise

    def release(self, engine: Engine) -> None:
        """A dispatcher has no more work for it."""
        engine.close()

    def ray_repays(self, job: Job, current: Engine, points: int, seconds: float) -> bool:
        """Whether `auto` would finish clearly sooner by starting Ray for what is left."""
        if not self._may_move or current.name == "ray" or seconds < RAY_START_SECONDS:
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
