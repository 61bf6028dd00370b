"""`sweep.run`: from a study to its cube."""

from __future__ import annotations

import json
import logging
import os
import tempfile
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from sweep.cube.attributes import to_json
from sweep.cube.files import CubeFiles
from sweep.cube.info import read_records
from sweep.cube.lock import locked
from sweep.cube.metadata import read_metadata, update_attributes
from sweep.cube.reading import open_own
from sweep.cube.store import Store
from sweep.cube.tiling import Tiling
from sweep.errors import RunError
from sweep.runner.engines.choice import Choice
from sweep.runner.engines.kept import keeping_engine
from sweep.study import Study, as_data, load_study
from sweep.workflow.auditing import audit
from sweep.workflow.filling import Outcome, fill
from sweep.workflow.further_solves import FurtherSolves
from sweep.workflow.precision import fill_to_precision, stored_n
from sweep.workflow.progress import is_interactive, remarks

if TYPE_CHECKING:
    import xarray as xr

LOADED_BYTES = 32 * 2**20
"""`run` reads a cube of this size into memory."""
LOADED_FILES = 256
"""Of a larger one it reads the single numbers, as far as they fit in so many files."""

log = logging.getLogger("sweep")


@dataclass(frozen=True, kw_only=True)
class Options:
    retry_failed: bool = False
    overwrite: bool = False
    keep_going: bool = False
    progress: bool = False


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

    `study` is a file, a shipped study's name or a dict. A Dynare file stands for its default
    study, which is saved beside the cube. Without `out`, nothing stays on disk.
    A failed point does not raise: it is NaN, with its `solve_status` and `solve_message`.
    `overwrite` discards a cube's results, `retry_failed` solves its failed points again, and
    `keep_going` goes on even if every early point fails. `progress` is by default shown only
    in a terminal or a notebook.
    """
    choice = Choice(engine=engine, workers=workers, address=address)
    options = Options(
        retry_failed=retry_failed,
        overwrite=overwrite,
        keep_going=keep_going,
        progress=is_interactive() if progress is None else progress,
    )
    with remarks(options.progress):
        loaded = load_study(study)
    if out is None:
        with tempfile.TemporaryDirectory(prefix="sweep-") as folder:
            path = os.path.join(folder, "cube.zarr")
            complete(replace(loaded, written=""), path, choice, options)
            cube = _opened(Store(path)).load()
        del cube.encoding["source"]
        cube.encoding["study_folder"] = str(loaded.folder)
        return cube
    store = Store(out)  # the model may change the working folder
    complete(loaded, out, choice, options)
    return _partly_loaded(_opened(store))


def _partly_loaded(cube: xr.Dataset) -> xr.Dataset:
    if cube.nbytes <= LOADED_BYTES:
        return cube.load()
    room, files = LOADED_BYTES, LOADED_FILES
    for variable in sorted(cube.variables.values(), key=lambda variable: variable.size):
        room -= 8 * variable.size
        if chunks := variable.encoding.get("chunks"):
            files -= Tiling(variable.shape, chunks).count
        if min(room, files) >= 0 and variable.size <= cube["solve_status"].size:
            variable.load()
    return cube


def _opened(store: Store) -> xr.Dataset:
    from sweep.analysis.common.derived import including_derived

    return including_derived(open_own(store))


def complete(
    study: Study, out: str | os.PathLike[str], choice: Choice, options: Options
) -> Outcome:
    """`run` without opening the result: the design's points, then the solves beyond them."""
    store, rounds = Store(out), [options]

    def fill_round(current: Study) -> Outcome:
        given = rounds.pop()
        rounds.append(replace(given, retry_failed=False, overwrite=False))
        return fill(current, out, kept, **asdict(given))

    with remarks(options.progress), keeping_engine(choice) as kept:
        if study.written:
            from sweep.study.default import resized, save_beside

            study = study if options.overwrite else resized(study, stored_n(out))
            save_beside(study, out)
        for note in study.model.model.notes:
            log.warning("Note: %s", note)
        if study.search and not (study.sample and study.claims):
            log.warning("`search: true` finds nothing here: it needs a sample and a claim.")
        precision = None
        if study.sample and study.sample.precision:
            study, outcome, precision = fill_to_precision(
                study, out, fill_round, resume=not options.overwrite
            )
        else:
            outcome = fill_round(study)
        with locked(store):
            _solve_further(study, store, kept, outcome, precision, renew=options.retry_failed)
    return outcome


def _solve_further(
    study: Study, store: Store, choice: Choice, outcome: Outcome, precision: Any, *, renew: bool
) -> None:
    files, plan = CubeFiles(store, read_metadata(store)), outcome.plan
    layout, stored = plan.layout or files.layout(), read_records(files.attributes)
    # Another run may have had the cube for the moment between the two locks.
    if layout is None or files.attributes["study"] != to_json(as_data(study)):
        return
    data = plan.data_files(json.loads(files.attributes["fingerprint"]))
    with FurtherSolves(plan, layout, choice, data) as further:
        records = {"precision": precision, "audit": stored.get("audit")}
        asks_more = (study.solver.audit or 0) > (records["audit"] or {}).get("checked", 0)
        if outcome.record["points"] or asks_more or not records["audit"]:
            records["audit"] = audit(plan, files, further, outcome.record["seconds"])
        if changed := {k: v and to_json(v) for k, v in records.items() if v != stored.get(k)}:
            update_attributes(store, changed)
        try:
            if study.sample or study.derived or any(f.refine for f in study.frontiers.values()):
                from sweep.workflow.findings import Findings

                Findings(further, store, renew=renew).add()
        except RunError as error:
            log.warning("The design is solved, but the solves beyond it stopped. %s", error)
        for warning in records["audit"]["warnings"]:
            log.warning("%s", warning)
