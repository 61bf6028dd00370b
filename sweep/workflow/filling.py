"""Solving the points of a study's design that its cube still lacks."""

from __future__ import annotations

import json
import logging
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from sweep.cube.attributes import attributes_of, schema_of
from sweep.cube.carrying import Carry, leave_to_driver
from sweep.cube.files import CubeFiles
from sweep.cube.lock import locked
from sweep.cube.mending import LostLabels
from sweep.cube.opening import Opening
from sweep.cube.store import Store
from sweep.cube.writer import Writer
from sweep.errors import SweepError
from sweep.flags import FINDINGS
from sweep.model.fingerprint import DATA, code_fingerprint
from sweep.runner import moving
from sweep.runner.blocks import Blocks
from sweep.runner.dispatch import Dispatcher
from sweep.runner.engines.choice import Choice
from sweep.runner.engines.kept import keeping_engine
from sweep.study import Study
from sweep.workflow.plan import Plan
from sweep.workflow.progress import progress_bar, remarks
from sweep.workflow.upgrading import disagreements

log = logging.getLogger("sweep")


@dataclass(frozen=True, kw_only=True)
class Outcome:
    status: np.ndarray
    """Of every point in the cube."""
    record: dict[str, Any]
    """This run's entry in the cube's `runs`."""
    traceback: str
    """Of this run's first failure."""
    plan: Plan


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
    with remarks(progress), keeping_engine(choice) as kept:
        store = Store(out)  # before the model is set up, which may change the working folder
        plan = Plan.of(study)
        schema = schema_of(study, plan.design, plan.layout, store.remote)
        schema.arrays()  # raises if names clash, before anything is written
        attributes = attributes_of(study, plan.fingerprint)
        if not store.remote:
            with suppress(ValueError):  # on another drive
                folder = os.path.relpath(plan.job.folder, store.root)
                attributes["study_folder"] = Path(folder).as_posix()
        with locked(store) as check:
            opening = Opening(
                store=store,
                schema=schema,
                attributes=attributes,
                folder=plan.job.folder,
                installed=study.model.root is None and study.model.target is None,
                check_lock=check,
                retrial=partial(disagreements, plan, kept),
            )
            writer = _writer(plan, opening, kept, overwrite, retry_failed)
            total = int(np.count_nonzero(writer.todo))
            if stored := len(writer.todo) - total:
                log.info("%s already has %d of the %d points.", store, stored, len(writer.todo))
            dispatcher = Dispatcher(
                plan.job,
                study.model,
                plan.design,
                writer.todo,
                writer.layout,
                kept,
                data=plan.data_files(writer.fingerprint),
                stop_early=not keep_going and not np.isin(writer.status, FINDINGS).any(),
                blocks=Blocks(writer, plan.design),
            )
            record = dispatcher.summary() | {"seconds": 0.0}
            if total:
                record = _solve(plan, dispatcher, writer, total, progress)
            return Outcome(
                status=writer.status, record=record, traceback=dispatcher.traceback, plan=plan
            )


def _writer(
    plan: Plan, opening: Opening, choice: Choice, overwrite: bool, retry_failed: bool
) -> Writer:
    def data() -> list[Path]:
        return plan.data_files(json.loads(opening.attributes["fingerprint"]))

    def helpers(carry: Carry, cube: CubeFiles, tiles: list[int]) -> list[int]:
        if len(tiles) * cube.tiling.points * cube.row_bytes < moving.FEWEST_BYTES:
            return tiles
        engine = choice.first(plan.job, plan.study.model, data())
        return moving.move_on_workers(engine, carry, cube, tiles)

    opening.helpers = helpers
    try:
        writer = Writer(opening, overwrite=overwrite, retry_failed=retry_failed)
    except LostLabels as lost:
        todo = np.zeros(plan.design.size, dtype=bool)
        todo[min(lost.solved, len(todo) - 1)] = True
        model = plan.study.model
        with Dispatcher(plan.job, model, plan.design, todo, None, choice, data=data()) as run:
            list(run)
        opening.schema = replace(opening.schema, layout=run.layout)
        writer = Writer(opening, overwrite=overwrite, retry_failed=retry_failed)
    # From here on the workers have points in hand.
    opening.helpers = leave_to_driver
    return writer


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
