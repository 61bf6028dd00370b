"""`sweep.run`: from a study to its cube."""

from __future__ import annotations

import logging
import os
import tempfile
from typing import TYPE_CHECKING, Any

from sweep.cube.files import CubeFiles
from sweep.cube.reading import open_cube
from sweep.cube.store import Store
from sweep.runner.engines.choice import Choice
from sweep.study import load_study
from sweep.workflow.filling import fill
from sweep.workflow.progress import is_interactive

if TYPE_CHECKING:
    import xarray as xr

LOADED_BYTES = 32 * 2**20
"""`run` reads a cube's smaller variables into memory, up to this much in all."""

log = logging.getLogger("sweep")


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
