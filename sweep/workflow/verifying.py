"""`sweep.verify`: solve stored points again from a cold start, and compare."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sweep.cube.files import CubeFiles
from sweep.errors import CubeError, InputError, ModelError
from sweep.flags import Status
from sweep.model.fingerprint import DATA, changes
from sweep.names import did_you_mean
from sweep.runner.dispatch import Dispatcher
from sweep.runner.engines.choice import Choice
from sweep.study import Study, from_data
from sweep.workflow.comparing import Tolerance, at_point, labels_of, solver_error
from sweep.workflow.plan import Plan
from sweep.workflow.progress import is_interactive, progress_bar, remarks
from sweep.workflow.summary import stored_cube
from sweep.workflow.upgrading import is_upgraded


def verify(
    cube: Any,
    n: int = 20,
    *,
    points: Iterable[int | Mapping[str, Any]] | None = None,
    seed: int = 0,
    tolerance: float | None = None,
    folder: str | os.PathLike[str] | None = None,
    model: Any = None,
    engine: str = "auto",
    workers: int | None = None,
    address: str | None = None,
) -> dict[str, Any]:
    """Re-solve `n` random solved points, or the named `points`, and report those that differ.

    A point is named by its flat index, or by labels such as `{"sample": 17}`. This runs the model
    that the cube names: `folder` says where its study now lies, and `model` gives a function or
    object that has no file. An output differs when the gap exceeds `tolerance` times its size.
    """
    choice = Choice(engine=engine, workers=workers, address=address)
    if n < 1 or seed < 0 or not (tolerance is None or tolerance >= 0):
        raise InputError("n must be 1 or more, and the seed and the tolerance 0 or more.")
    files = stored_cube(cube)
    status = files.status()
    if points is None:
        solved = np.flatnonzero(status == Status.OK)
        index = np.random.default_rng(seed).choice(solved, min(n, len(solved)), replace=False)
    else:
        index = np.array([at for point in points for at in _find(files, point)], dtype=np.int64)
    index = np.unique(index[status[index] != Status.PENDING])
    if not len(index):
        raise CubeError(f"{files.store} has no solved point to verify among those asked for.")

    with remarks(is_interactive()):
        plan = Plan.of(_study(files, folder, model), cold=True)
        _check_unchanged(files, plan)
        todo = np.zeros(len(status), dtype=bool)
        todo[index] = True
        layout, again = plan.layout or files.layout(), {}
        data = plan.data_files(json.loads(files.attributes["fingerprint"]))
        with (
            Dispatcher(
                plan.job, plan.study.model, plan.design, todo, layout, choice, data=data
            ) as run,
            progress_bar("verify", len(index), is_interactive()) as report,
        ):
            for results in run:
                for where, batch in results:
                    values = layout.split(batch.rows) if layout and batch.rows is not None else {}
                    for k, at in enumerate(where.tolist()):
                        again[at] = (at_point(values, k), batch.messages.get(k))
                report(run.solved + run.failed, run.failed)

    relative, absolute = solver_error(plan.study, tolerance)
    stored = files.get([variable.name for variable in layout.variables] if layout else [], index)
    allowed = Tolerance.over(stored, relative, absolute)
    checked = []
    for k, (at, given) in enumerate(zip(index.tolist(), plan.design.take(index), strict=True)):
        outputs, message = again[at]
        labels = labels_of(plan.design, at)
        entry = {"point": at, "labels": labels, "parameters": given, "differences": []}
        if (message is None) != (status[at] == Status.OK):
            verdict = "cold start failed" if message else "now solved"
        else:
            gaps = [] if message else allowed.differences(at_point(stored, k), outputs)
            verdict, entry["differences"] = "differs" if gaps else "agrees", gaps
        numbers = {name: float(value) for name, value in outputs.items() if not np.ndim(value)}
        checked.append({**entry, "verdict": verdict, "message": message or "", "outputs": numbers})
    verdicts = [entry["verdict"] for entry in checked]
    return {
        "checked": len(checked),
        "agree": verdicts.count("agrees"),
        "differ": verdicts.count("differs") + verdicts.count("now solved"),
        "unconfirmed": verdicts.count("cold start failed"),
        "tolerance": relative,
        "points": checked,
    }


def _find(files: CubeFiles, point: int | Mapping[str, Any]) -> list[int]:
    size = math.prod(files.shape)
    if not isinstance(point, Mapping):
        if not (hasattr(point, "__index__") and 0 <= point < size):
            raise InputError(f"There is no point {point!r}: the cube's run from 0 to {size - 1}.")
        return [int(point)]
    along = [np.arange(length) for length in files.shape]
    for dim, label in point.items():
        if dim not in files.dims:
            raise InputError(f"The cube has no dimension {dim!r}.{did_you_mean(dim, files.dims)}")
        labels = files.coordinate(dim)
        if labels.dtype.kind in "fi" and isinstance(label, int | float):
            found = np.flatnonzero(np.isclose(labels, label, rtol=1e-9, atol=0))
        else:
            found = np.flatnonzero(labels.astype(str) == str(label))
        if not len(found):
            raise InputError(f"{dim} has no label {label!r}.{did_you_mean('', labels.tolist())}")
        along[files.dims.index(dim)] = found
    return np.ravel(np.ravel_multi_index(np.ix_(*along), files.shape)).tolist() if along else [0]


def _study(files: CubeFiles, folder: str | os.PathLike[str] | None, model: Any) -> Study:
    data = json.loads(files.attributes["study"])
    folders = [Path.cwd()]
    if not files.store.remote:
        recorded = Path(files.store.root, files.attributes.get("study_folder", ".."))
        folders = [recorded, Path(files.store.root).parent, *folders]
    failure = None
    for candidate in folders if folder is None else [Path(folder)]:
        try:
            if all((candidate / name).exists() for name in data["files"]):
                return from_data(data, candidate.resolve(), model)
        except ModelError as error:
            failure = failure or error
    raise ModelError(
        f"The cube's model {data['model']} and its files were not found. Give the study's folder "
        f"with --folder, or from Python the model itself with model=. {failure or ''}"
    )


def _check_unchanged(files: CubeFiles, plan: Plan) -> None:
    known = json.loads(files.attributes["fingerprint"])
    if is_upgraded(plan.study.model, files.attributes):  # this is how to compare the two releases
        known = {key: digest for key, digest in known.items() if key.startswith(DATA)}
    found = changes(known, plan.fingerprint, plan.job.folder)
    if plan.design.shape != files.shape or not all(
        np.array_equal(values, files.coordinate(name))
        or (values.dtype.kind == "f" and np.allclose(values, files.coordinate(name), 1e-12, 0))
        for name, (_, values) in plan.design.coords.items()
    ):
        found.append("this installation draws other points from the study's design")
    if found:
        raise CubeError(f"The cube cannot be verified, because {'; '.join(found)}.")
