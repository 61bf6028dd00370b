"""`sweep.status`: how far a cube has come, and why points failed."""

from __future__ import annotations

import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.cube.checksums import STATUS
from sweep.cube.files import CubeFiles
from sweep.cube.info import describe, read_records
from sweep.cube.schema import MESSAGE
from sweep.cube.store import Store
from sweep.errors import CubeError
from sweep.flags import Start, Status

if TYPE_CHECKING:
    import xarray as xr

_STEP = 2**17
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+\.?\d*(?:e[-+]?\d+)?")


def stored_cube(cube: Any) -> CubeFiles:
    """The files of a cube given by its path, or by a Dataset that was opened from them."""
    if not isinstance(cube, str | os.PathLike):
        if "source" not in getattr(cube, "encoding", ()):
            raise CubeError("This needs a stored cube: pass its path.")
        cube = cube.encoding["source"]
    return CubeFiles(Store(cube).current())


class _InMemory:
    """What `status` reads of a cube's files, for a cube that has none."""

    def __init__(self, cube: xr.Dataset) -> None:
        self._cube, self.attributes = cube, cube.attrs
        self.dims, self.shape = describe(cube).point_dims, cube[STATUS].shape

    def status(self) -> np.ndarray:
        return self._cube[STATUS].values.reshape(-1)

    def get(self, names: Sequence[str], index: np.ndarray) -> dict[str, np.ndarray]:
        return {name: self._cube[name].values.reshape(-1)[index] for name in names}


def status(cube: Any) -> dict[str, Any]:
    """Counts of points by status and by start, the commonest failures, and the record of runs.

    `audit` has the counts `checked` and `differ`, `random`, `unread` and `warnings`, or is None
    if no run has audited the cube. This can be called while the study runs.
    """
    in_memory = hasattr(cube, "data_vars") and "source" not in cube.encoding
    files = _InMemory(cube) if in_memory else stored_cube(cube)
    codes = files.status()
    starts = np.zeros(len(Start), dtype=int)
    seconds, residual, retried = 0.0, 0.0, 0
    reasons: Counter[tuple[int, str]] = Counter()
    examples: dict[tuple[int, str], tuple[int, str]] = {}
    names = ["solve_start", "solve_attempts", "solve_seconds", "solve_residual"]
    for first in range(0, len(codes), _STEP):
        part = codes[first : first + _STEP]
        if len(solved := first + np.flatnonzero(part == Status.OK)):
            found = files.get(names, solved)
            starts += np.bincount(found["solve_start"], minlength=len(Start))
            retried += int((found["solve_attempts"] > 1).sum())
            seconds += found["solve_seconds"].sum()
            residual = max(residual, found["solve_residual"].max())
        if len(failed := first + np.flatnonzero(part > Status.OK)):
            for at, message in zip(failed, files.get([MESSAGE], failed)[MESSAGE], strict=True):
                kind = (int(codes[at]), _NUMBER.sub("#", message))
                reasons[kind] += 1
                examples.setdefault(kind, (int(at), message))
    counts = np.bincount(codes, minlength=len(Status))
    study = json.loads(files.attributes["study"])
    ok = int(counts[Status.OK])
    return {
        "study": study["name"],
        "model": study["model"],
        "dimensions": dict(zip(files.dims, files.shape, strict=True)),
        "points": len(codes),
        "status": {flag.label: int(counts[flag]) for flag in Status},
        "start": {flag.label: int(starts[flag]) for flag in Start if flag is not Start.NONE},
        "retried": retried,
        "seconds_a_point": float(seconds / ok) if ok else None,
        "largest_residual": float(residual) if ok else None,
        "failures": [
            {
                "status": Status(kind[0]).label,
                "points": count,
                "first_point": examples[kind][0],
                "message": examples[kind][1],
            }
            for kind, count in reasons.most_common(10)
        ],
        "audit": read_records(files.attributes).get("audit"),
        "runs": json.loads(files.attributes["runs"]),
    }
