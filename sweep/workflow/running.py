"""`sweep.run`: from a study to its cube."""

from __future__ import annotations

import logging
import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.cube.attributes import attributes_of, schema_of
from sweep.cube.files import CubeFiles
from sweep.cube.lock import locked
from sweep.cube.reading import open_cube
from sweep.cube.store import Store
from sweep.cube.writer import Writer
from sweep.errors import SweepError
from sweep.flags import Status
from sweep.model.fingerprint import DATA, code_fingerprint
from sweep.runner.dispatch import Dispatcher
from sweep.runner.engines.choice import Choice
from sweep.study import Study, load_study
from sweep.workflow.plan import Plan
from sweep.workflow.progress import is_interactive, progress_bar, remarks

if TYPE_CHECKING:
    import xarray as xr

LOADED_BYTES = 32 * 2**20
"""`run` reads a cube's smaller variables into memory, up to this much in all."""

log = logging.getLogger("sweep")


@dataclass(frozen=True, kw_only=True)
class Outcome:
    status: np.ndarray
    """Of every point in the cube."""
    record: dict[str, Any]
    """This run's entry in the cube's `runs`."""
    traceback: str
    """Of this run's first failure."""


def run(
    study: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    engine: str = "auto",
    workers: int | None = None,
    address: str | None = None,
    retry_failed: bool = False,
    overwrite: bool = False,
    keep_going: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Solve what the cube at `out` lacks of a study, and return the cube.

    `study` is a file, a shipped study's name or a dict. Without `out`, nothing stays on disk.
    A failed point does not raise: it is NaN, with its `solve_status` and `solve_message`.
    `overwrite` discards a cube's results, `retry_failed` solves its failed points again, and
    `keep_going` goes on even if every early point fails. `progress` is by default shown only
    in a terminal or a notebook.
    """
    choice = Choice(engine=engine, workers=workers, address=address)
    shown = is_interactive() if progress is None else progress
    options = {"retry_failed": retry_failed, "overwrite": overwrite, "keep_going": keep_going}
    if out is None:
        with tempfile.TemporaryDirectory(prefix="sweep-") as folder:
            path = os.path.join(folder, "cube.zarr")
            fill(load_study(study), path, choice, progress=shown, **options)
            cube = open_cube(path).load()
        del cube.encoding["source"]
        return cube
    fill(load_study(study), out, choice, progress=shown, **options)
    cube, files, room = open_cube(out), CubeFiles(Store(out)), LOADED_BYTES
    for name, variable in sorted(cube.variables.items(), key=lambda item: item[1].size):
        room -= 8 * variable.size
        if room >= 0 and name in files.variables:
            variable.data = files.whole(str(name))  # several times quicker than through zarr
        elif room >= 0:
            variable.load()
    return cube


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
    """`run` without opening the result."""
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
