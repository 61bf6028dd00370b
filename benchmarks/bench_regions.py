"""Perfect foresight with 100 and 300 variables, against Dynare, and the time of a first run.

Dynare takes small steps in one parameter from its last solution, and stores nothing. Ours is a
quasi-random sample over three, with Blanchard and Kahn's check at each point and the cube written.
`python -m benchmarks.bench_regions` times each of Dynare's settings.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from statistics import median

import numpy as np

import sweep
from benchmarks.foresight import cpu_a_point, dynare, require_close
from benchmarks.harness import Row
from benchmarks.regions import Regions, as_dynare

SETTINGS = {
    "default": ("", 0),
    "bytecode": ("(bytecode)", 0),
    "block and bytecode": ("(block, bytecode)", 0),
    "bytecode, own elimination": ("(bytecode)", 5),
    "block": ("(block)", 0),
}
FASTEST = "bytecode"
ALPHAS = (0.302, 0.304, 0.306)
RANGES = {"alpha": [0.25, 0.35], "sigma": [1, 4], "size": [0.01, 0.1]}
ROUNDS = 3


def peer(count: int, setting: str) -> tuple[float, np.ndarray]:
    options, algorithm = SETTINGS[setting]
    command, files = (
        f"sweep_alpha({algorithm}, {list(ALPHAS)})",
        {"regions.mod": as_dynare(count, options)},
    )
    with dynare("regions", command, files) as (folder, _):
        seconds, path = (np.loadtxt(folder / name) for name in ("seconds.txt", "path.txt"))
    return 1000 * float(np.median(seconds)), path[:, 1:-1]


def first_run(model: str) -> float:
    """CPU seconds of a process that solves one point, with nothing compiled beforehand."""
    # Not `sweep.solve`, which may get by without compiling.
    call = f"sweep.run(dict(model={model}), engine='inline')"
    code = f"import sweep; from benchmarks.regions import Regions; {call}"
    with tempfile.TemporaryDirectory() as cache:
        before = os.times()
        subprocess.run(
            [sys.executable, "-c", code], env={**os.environ, "SWEEP_CACHE_DIR": cache}, check=True
        )
        after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def measure() -> Iterator[Row]:
    parameters = {name: {"uniform": ends} for name, ends in RANGES.items()}
    sample = {"method": "qmc", "n": 64, "seed": 0, "parameters": parameters}
    lifecycle = first_run("'lifecycle'")
    for count in (20, 60):
        model, work = Regions(count), f"{5 * count} variables, 200 periods"
        study = {"model": model, "sample": sample, "outputs": ["y0", "c0", "k0"]}
        point = sweep.solve(model, alpha=ALPHAS[-1])
        theirs, ours = [], []
        for _ in range(ROUNDS):
            milliseconds, path = peer(count, FASTEST)
            theirs.append(milliseconds)
            ours.append(cpu_a_point(study, "y0")[0])
        note = require_close([point[name] for name in model.variables], path, 1e-7, "all paths")
        yield Row(
            work=work,
            ours=median(ours),
            peer=f"Dynare, {FASTEST}, warm-started",
            theirs=median(theirs),
            unit="CPU ms a point",
            target=10,
            note=note,
        )
        yield Row(
            work=f"{work}, a first run",
            ours=first_run(f"Regions({count})"),
            peer="lifecycle's first run",
            theirs=lifecycle,
            unit="CPU s",
            target=0.5,
        )


if __name__ == "__main__":
    for count in (20, 60):
        for setting in SETTINGS:
            print(f"{5 * count} variables, {setting}: {peer(count, setting)[0]:.0f} ms", flush=True)
