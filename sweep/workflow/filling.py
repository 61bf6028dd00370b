"""Solving the points of a study's design that its cube still lacks."""

from __future__ import annotations

import logging
import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from time import monotonic
from typing import Any

import numpy as np

from sweep.cube.attributes import attributes_of, schema_of
from sweep.cube.lock import locked
from sweep.cube.store import Store
from sweep.cube.writer import Writer
from sweep.errors import SweepError
from sweep.flags import Status
from sweep.model.fingerprint import DATA, code_fingerprint
from sweep.runner.dispatch import Dispatcher
from sweep.runner.engines.choice import Choice
from sweep.study import Study
from sweep.workflow.plan import Plan
from sweep.workflow.progress import progress_bar, remarks

log = logging.getLogger("sweep")


@dataclass(frozen=True, kw_only=True)
class Outcome:
    status: np.ndarray
    """Of every point in the cube."""
    record: dict[str, Any]
    """This run's entry in the cube's `runs`."""
    traceback: str
    """Of this run's first failure."""


def fill(
    study: Study,
    out: str | os.PathLike[str],
    choice: Choice,
    *,
    retry_failed: bool = False,
    overwrite: bool = False,
    keep_going: bool = False,
    progress: bool = False,
) -> Outcome:
    """Create, resume or extend the cube at `out`, under its lock."""
    with remarks(progress):
        plan, store = Plan.of(study), Store(out)
        schema = schema_of(study, plan.design, plan.layout)
        schema.arrays()  # raises if names clash, before anything is written
        attributes = attributes_of(study, plan.fingerprint)
        if not store.remote and study.model.root is not None:
            with suppress(ValueError):  # on another drive
                attributes["study_folder"] = os.path.relpath(plan.job.folder, store.root)
        with locked(store) as check:
            writer = Writer(
                store, schema, attributes, plan.job.folder, overwrite=overwrite, check_lock=check
            )
            status = writer.status()
            todo = status != Status.OK if retry_failed else status == Status.PENDING
            if kept := int((~todo).sum()):
                log.info("%s already has %d of the %d points.", store, kept, len(todo))
            dispatcher = Dispatcher(
                plan.job,
                study.model,
                plan.design,
                todo,
                writer.schema.layout,
                choice,
                data=plan.data_files(writer.fingerprint),
                stop_early=not keep_going and not (status == Status.OK).any(),
                chunk_end=writer.chunk_end,
            )
            record = dispatcher.summary() | {"seconds": 0.0}
            if todo.any():
                record = _solve(plan, dispatcher, writer, int(todo.sum()), progress)
            return Outcome(status=writer.status(), record=record, traceback=dispatcher.traceback)


def _solve(
    plan: Plan, dispatcher: Dispatcher, writer: Writer, total: int, progress: bool
) -> dict[str, Any]:
    began, started = monotonic(), datetime.now(UTC).isoformat(timespec="seconds")

    def finish() -> dict[str, Any]:
        writer.commit()
        seconds = round(monotonic() - began, 3)
        writer.runs.append({"started": started, **dispatcher.summary(), "seconds": seconds})
        if plan.study.model.target is not None:
            # What the model itself changes as it runs, a cache or a counter, is not an input.
            after = code_fingerprint(plan.study.model)
            for key, digest in plan.fingerprint.items():
                if not key.startswith(DATA) and after.get(key) != digest and "/" not in key:
                    writer.fingerprint.pop(key, None)
        writer.describe()
        return writer.runs[-1]

    with dispatcher, progress_bar(plan.study.name, total, progress) as report:
        try:
            for results in dispatcher:
                writer.save(results, dispatcher.layout)
                report(dispatcher.solved + dispatcher.failed, dispatcher.failed)
        except BaseException:
            # The first error is the one to report, should the disk also refuse this.
            with suppress(SweepError):
                writer.save(dispatcher.remainder(), dispatcher.layout)
            with suppress(SweepError):
                finish()
            raise
        return finish()
