"""A study of a minute on S3, with 20 ms added to each request, against the local disk.

The server is moto, in a process of its own. So that it has a core, the study gets one worker.
"""

from __future__ import annotations

import importlib.util
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.bench_driver import LAWS
from benchmarks.harness import Row, Skipped

SECONDS, DELAY = 60, 0.02
ROOT = Path(__file__).parents[1]
RUN = """
import json, sys, sweep
study, out, engine = json.loads(sys.argv[1])
cube = sweep.run(study, out, engine=engine, workers=1)
assert (cube.solve_status == 1).all()
print(json.dumps([float(cube.deaths.sum()), float(cube.solve_seconds.mean())]))
"""


def _run(points: int, out: str, engine: str, env: dict[str, str]) -> tuple[float, Any]:
    study = {"model": "epidemic", "sample": {"method": "qmc", "n": points, "parameters": LAWS}}
    command = [sys.executable, "-c", RUN, json.dumps([study, out, engine])]
    clean = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("AWS_", "FSSPEC_")) and not name.lower().endswith("_proxy")
    }
    began = time.perf_counter()
    done = subprocess.run(command, env=clean | env, stdout=subprocess.PIPE, check=True)
    return time.perf_counter() - began, json.loads(done.stdout)


def _on_disk(points: int, engine: str) -> tuple[float, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return _run(points, f"{folder}/cube.zarr", engine, {})


def _row(points: int, engine: str, who: str) -> Row:
    local, (expected, _) = _on_disk(points, engine)
    command = [sys.executable, "-m", "benchmarks.s3_server", str(DELAY)]
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, **pipes) as server:
        assert server.stdout is not None
        env = json.loads(server.stdout.readline())
        remote, (found, _) = _run(points, "s3://results/cube.zarr", engine, env)
        served = json.loads(server.communicate()[0])
    if not math.isclose(found, expected, rel_tol=1e-8):
        raise RuntimeError(f"The deaths sum to {found} on S3 and to {expected} on the disk.")
    return Row(
        work=f"epidemic, {points:,} points with every path on S3, written by {who}",
        ours=remote,
        peer="the local disk",
        theirs=local,
        unit="s",
        target=1 / 1.3,
        note=f"{remote / local:.2f} times as long; {served['requests']:,} requests, which cost "
        f"the server {served['seconds']:.0f} CPU s",
    )


def measure() -> Iterator[Row]:
    if not all(map(importlib.util.find_spec, ("moto", "s3fs"))):
        raise Skipped("pip install 'moto[server]' s3fs")
    _on_disk(64, "inline")  # compiles
    points = int(round(SECONDS / _on_disk(4096, "inline")[1][1], -3))
    yield _row(points, "ray", "a worker")
    yield _row(points, "auto", "the driver")
