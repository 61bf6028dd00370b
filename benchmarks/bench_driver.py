"""The driver's ceiling, and from it how many workers one driver can feed.

The workers return at once. The driver's own CPU time, cube included, is what a driver with a
core to itself would need.
"""

from __future__ import annotations

import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import sweep
from benchmarks.harness import Row
from benchmarks.toys import WIDTH, square
from sweep.cube import describe
from sweep.runner import dispatch

REPEATS = 3
AXES = {
    "epidemic": ("kappa", 0.5, 0.7, 500),
    "lifecycle": ("mort_scale", 0.9, 1.1, 500),
    "stagnation": ("mort_scale", 0.9, 1.1, 5000),
    "stagnation_transition": ("mort_scale", 0.9, 1.1, 100),
    "buildup": ("spending_rise", 0.5, 2.0, 100),
    "buildup_transition": ("spending_rise", 1.0, 1.5, 2),
}
"""For each model, a short sweep that shows what a point costs."""


def _driver_seconds(points: int, output: str) -> float:
    study = {"model": "benchmarks.toys:Instant", "grid": square(points), "outputs": [output]}
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        cube = sweep.run(study, Path(folder, "cube.zarr"), engine="ray", workers=2)
        seconds = time.process_time() - began
        if not (cube.solve_status == 1).all():
            raise RuntimeError("A point failed.")
    return seconds


def _each(points: int, output: str) -> float:
    """Driver seconds for one more point. The difference leaves start-up out."""
    gaps = (
        _driver_seconds(points + 2000, output) - _driver_seconds(2000, output)
        for _ in range(REPEATS)
    )
    return statistics.median(gaps) / points


def measure() -> Iterator[Row]:
    _driver_seconds(2000, "total")  # imports
    point = _each(1_000_000, "total")
    byte = (_each(100_000, "path") - point) / (8 * WIDTH)
    with patch.object(dispatch, "BATCH_BYTES", 1):
        batch = _each(4000, "total")
    yield Row(work="Driver's ceiling, one number a point", ours=1 / point, unit="points a second")
    yield Row(work="Driver's ceiling, long paths", ours=1e-6 / byte, unit="MB a second")
    yield Row(work="Driver's ceiling, one point a batch", ours=1 / batch, unit="batches a second")
    for model, (name, low, high, points) in AXES.items():
        study = {"model": model, "grid": {name: {"from": low, "to": high, "points": points}}}
        cube = sweep.run(study, engine="inline")
        seconds = float(cube.solve_seconds.mean())
        size = sum(cube[output].nbytes for output in describe(cube).outputs) / points
        in_batch = min(dispatch.BATCH_SECONDS / seconds, dispatch.BATCH_BYTES / size)
        fixed = point + batch / max(1, min(in_batch, dispatch.WINDOW_POINTS))
        yield Row(
            work=f"One driver feeds, for {model} with every output",
            ours=seconds / (fixed + size * byte),
            unit="workers",
            note=f"{1e3 * seconds:.3g} ms and {size / 1e3:.3g} kB a point; "
            f"{seconds / fixed:,.0f} workers with one number a point",
        )
