"""Two workers against one, and ten times the points."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks.harness import Row
from benchmarks.toys import square

REPEATS = 3
EPIDEMIC = {
    "model": "epidemic",
    "grid": {
        "kappa": {"from": 0.4, "to": 0.8, "points": 600},
        "Phi_I": {"from": -0.02, "to": 0.02, "points": 500},
    },
    "outputs": ["deaths", "welfare_cost", "consumption_loss_2y"],
}

DRIVER = """
import json, sys, time, psutil, threading
import sweep, xarray, zarr
study, path, engine = json.loads(sys.argv[1])
peak, me = 0, psutil.Process()
def watch():
    global peak
    while True:
        peak = max(peak, me.memory_info().rss)
        time.sleep(0.02)
threading.Thread(target=watch, daemon=True).start()
began = time.perf_counter()
cube = sweep.run(study, path, engine=engine)
seconds = time.perf_counter() - began
assert (cube.solve_status == 1).all() and (cube.total == cube.a + cube.b).all()
print(json.dumps([seconds, peak]))
"""


def _on_ray(workers: int) -> tuple[float, np.ndarray, float]:
    """Seconds, the results, and the seconds that the workers spent solving."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        cube = sweep.run(EPIDEMIC, Path(folder, "cube.zarr"), engine="ray", workers=workers)
        seconds = time.perf_counter() - began
        return seconds, cube.welfare_cost.values, float(cube.solve_seconds.sum())


def two_workers() -> Row:
    sweep.solve("epidemic")  # compiles
    runs = [(_on_ray(1), _on_ray(2)) for _ in range(REPEATS)]
    gap = max(float(np.abs(one[1] - two[1]).max()) for one, two in runs)
    if not gap < 1e-7:
        raise RuntimeError(f"One worker and two differ by {gap:.2g}.")
    slower = statistics.median(two[2] / one[2] for one, two in runs)
    return Row(
        work=f"epidemic, {runs[0][0][1].size:,} points on 2 Ray workers, start-up included",
        ours=statistics.median(two[0] for _, two in runs),
        peer="1 worker",
        theirs=statistics.median(one[0] for one, _ in runs),
        unit="s",
        target=1.8,
        note=f"welfare costs agree to {gap:.0e}; a solve takes {slower:.2f} times as long beside "
        "another as alone",
    )


def _in_a_new_process(points: int, engine: str) -> Any:
    study = {"model": "benchmarks.toys:paths", "grid": square(points)}
    with tempfile.TemporaryDirectory() as folder:
        arguments = json.dumps([study, f"{folder}/cube.zarr", engine])
        command = [sys.executable, "-c", DRIVER, arguments]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def ten_times(engine: str) -> Iterator[Row]:
    runs = [[_in_a_new_process(n, engine) for n in (10**5, 10**6)] for _ in range(REPEATS)]
    (small, _), (large, _) = np.median(runs, axis=0)
    work = f"1,000,000 points with a path of 200 (1.6 GB), {engine}"
    peer = "11 times 100,000 points"
    yield Row(work=work, ours=large, peer=peer, theirs=11 * small, unit="s", target=1)
    peak = np.max(runs, axis=(0, 1))[1] / 1e6
    yield Row(work=f"{work}, driver's peak", ours=peak, peer="cap", theirs=1e3, unit="MB", target=1)


def measure() -> Iterator[Row]:
    yield from ten_times("inline")
    yield from ten_times("ray")
    yield two_workers()
