"""What the benchmarks of the two perfect-foresight models share."""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import sweep
from benchmarks.harness import SHARED, Row, Skipped

PEER = "Dynare, block and bytecode, warm-started"
REPEATS = 3


@contextmanager
def dynare(model: str, command: str) -> Iterator[tuple[Path, str]]:
    """Run an Octave command beside a copy of the model's Dynare files; yield folder and output."""
    source = SHARED / "models" / model
    if not (shutil.which("octave") and Path("/usr/lib/dynare").is_dir()):
        raise Skipped("apt-get install --no-install-recommends dynare octave")
    if not (source / f"{model}.mod").is_file():
        raise Skipped(f"{source} does not hold {model}.mod; set SWEEP_SHARED.")
    with tempfile.TemporaryDirectory() as folder:
        for file in source.glob("*.m*"):
            shutil.copy(file, folder)
        done = subprocess.run(
            ["octave", "--no-gui", "--quiet", "--eval", command],
            cwd=folder,
            env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"Dynare failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        yield Path(folder), done.stdout


def cpu_a_point(study: Mapping[str, Any]) -> tuple[float, xr.Dataset]:
    """Median CPU milliseconds a point of `sweep.run`, with the cube written and opened again."""
    times = []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            began = time.process_time()
            cube = sweep.run(study, Path(folder, "cube.zarr"), engine="inline")
            times.append(1000 * (time.process_time() - began) / cube.solve_status.size)
            cube.load()
    if (cube.solve_status != 1).mean() > 0.001:
        raise RuntimeError("More than one point in a thousand failed.")
    return statistics.median(times), cube


def require_close(ours: Any, theirs: Any, limit: float, what: str) -> str:
    gap = float(np.nanmax(np.abs(np.asarray(ours) - np.asarray(theirs))))
    if not gap <= limit:
        raise RuntimeError(f"{what} differ by {gap:.2g}, more than {limit:g}.")
    return f"{what} agree to {gap:.0e}"


def compare(
    study: Mapping[str, Any],
    *,
    work: str,
    cold_model: type[sweep.Model],
    chosen: Sequence[str],
    dynare_ms: float,
    target: float,
    note: str,
) -> list[Row]:
    """Rows for all outputs and for the `chosen` ones against Dynare, and for warm against cold."""
    few = {**study, "outputs": list(chosen)}
    everything, _ = cpu_a_point(study)
    warm, cube = cpu_a_point(few)
    cold, cold_cube = cpu_a_point({**few, "model": cold_model})
    same = require_close(cube[chosen[0]], cold_cube[chosen[0]], 1e-7, f"values of {chosen[0]}")
    work = f"{work}, {cube.solve_status.size:,} points"
    unit, some = "CPU ms a point", f"{work}, {len(chosen)} outputs"
    against: dict[str, Any] = {"peer": PEER, "theirs": dynare_ms, "target": target, "note": note}
    return [
        Row(work=f"{work}, every output", ours=everything, unit=unit, **against),
        Row(work=some, ours=warm, unit=unit, **against),
        Row(work=some, peer="itself, cold starts", ours=warm, theirs=cold, unit=unit, note=same),
    ]


def sobol(ranges: Mapping[str, tuple[float, float]]) -> dict[str, Any]:
    uniform = {name: {"uniform": list(ends)} for name, ends in ranges.items()}
    return {"method": "sobol", "n": 256, "seed": 0, "parameters": uniform}
