"""An engine that outlives a dispatcher, so that later rounds of solves find the model set up."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path

from sweep.model.loading import LoadedModel
from sweep.runner.engines.base import Engine
from sweep.runner.engines.choice import Choice
from sweep.worker.job import Job


@dataclass(frozen=True, kw_only=True)
class KeptChoice(Choice):
    """Hands every dispatcher the engine of the last one. All must have the same job."""

    live: list[Engine] = field(default_factory=list, compare=False)

    def first(self, job: Job, loaded: LoadedModel, data: Sequence[Path]) -> Engine:
        if not self.live:
            self.live[:] = [super().first(job, loaded, data)]
        return self.live[0]

    def ray(self, job: Job, loaded: LoadedModel, data: Sequence[Path]) -> Engine:
        self.live[:] = [super().ray(job, loaded, data)]
        return self.live[0]

    def release(self, engine: Engine) -> None:
        """It stays."""

    def close(self) -> None:
        """End the live engine. The next dispatcher starts another."""
        while self.live:
            self.live.pop().close()


@contextmanager
def keeping_engine(choice: Choice) -> Iterator[KeptChoice]:
    if isinstance(choice, KeptChoice):
        yield choice
        return
    kept = KeptChoice(**{f.name: getattr(choice, f.name) for f in fields(choice) if f.init})
    try:
        yield kept
    finally:
        kept.close()
