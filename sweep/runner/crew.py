"""The engines of one run: the first, and Ray once `auto` finds that it repays its start."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sweep.errors import RunError
from sweep.model.loading import LoadedModel
from sweep.runner.engines.base import Engine
from sweep.runner.engines.choice import Choice
from sweep.worker.job import Job

log = logging.getLogger("sweep")


class Crew:
    def __init__(self, job: Job, loaded: LoadedModel, choice: Choice, data: Sequence[Path]) -> None:
        self.stays = False
        """Whether moving to Ray is ruled out."""
        self._job, self._loaded, self._choice, self._data = job, loaded, choice, data
        self._engines: list[Engine] = []

    @property
    def engine(self) -> Engine:
        """It starts when it is first asked for."""
        if not self._engines:
            self._engines.append(self._choice.first(self._job, self._loaded, self._data))
        return self._engines[-1]

    def should_move(self, points: int, seconds: float) -> bool:
        return not self.stays and self._choice.ray_repays(self._job, self.engine, points, seconds)

    def move_to_ray(self) -> None:
        """Call it when no task is under way."""
        try:
            ray = self._choice.ray(self._job, self._loaded, self._data)
        except RunError as error:
            log.warning("%s\nThe run goes on without Ray, in one process.", error)
            self.stays = True
            return
        self._engines.append(ray)
        self._engines[-2].close()

    def release(self) -> None:
        if self._engines:
            self._choice.release(self._engines[-1])

    def summary(self, compile_seconds: float) -> dict[str, Any]:
        setups = [seconds for engine in self._engines for seconds in engine.setups]
        return {
            "engine": self._engines[-1].name if self._engines else self._choice.engine,
            "workers": self._engines[-1].most_workers if self._engines else 0,
            "setups": len(setups),
            "setup_seconds": round(sum(setups) + compile_seconds, 3),
        }
