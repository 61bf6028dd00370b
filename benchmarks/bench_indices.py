"""Sobol indices against SALib, and analysis of a cube that is larger than a memory cap."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks.harness import Row, Skipped

N, PARAMETERS, OUTPUTS, RESAMPLES = 4096, 10, 50, 100
WEIGHTS = np.random.default_rng(0).random((OUTPUTS, PARAMETERS))
WEEKS = np.linspace(0, 1, 200)
CAP_MB = 1000

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[2]) * 10**6,) * 2)
import sweep
cube = sys.argv[1]
assert abs(sweep.indices(cube, "path").ST[0, -1] - 0.5) < 0.01
assert abs(sweep.claims(cube, {"c": "path < 1"})["c"].share - 0.5) < 0.01
assert abs(sweep.query(cube, "path", statistics="mean")["mean"][0] - 0.75) < 0.01
assert len(sweep.frontier(cube, minimize="b", maximize="path.max()")) > 10
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def fifty_outputs(
    x0: float, x1: float, x2: float, x3: float, x4: float,
    x5: float, x6: float, x7: float, x8: float, x9: float,
) -> dict[str, float]:  # fmt: skip
    values = np.exp(WEIGHTS @ (x0, x1, x2, x3, x4, x5, x6, x7, x8, x9))
    return {f"y{i}": value for i, value in enumerate(values.tolist())}


def one_path(a: float, b: float) -> dict[str, np.ndarray]:
    return {"path": a * WEEKS + b}


def _run(model: Callable[..., Any], names: list[str], n: int, path: Path) -> Any:
    ranges = {name: {"uniform": [0, 1]} for name in names}
    study = {"model": model, "sample": {"method": "sobol", "n": n, "parameters": ranges}}
    return sweep.run(study, path, engine="inline")


def _timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return statistics.median(seconds), result


def against_salib(folder: Path) -> Row:
    try:
        from SALib.analyze import sobol
    except ImportError:
        raise Skipped("SALib is not installed: pip install SALib") from None

    names, outputs = [f"x{i}" for i in range(PARAMETERS)], [f"y{i}" for i in range(OUTPUTS)]
    path = folder / "fifty.zarr"
    cube = _run(fifty_outputs, names, N, path).compute()
    problem = {"num_vars": PARAMETERS, "names": names, "bounds": [[0, 1]] * PARAMETERS}
    options = {"calc_second_order": False, "num_resamples": RESAMPLES, "seed": 1}
    theirs, expected = _timed(
        lambda: [sobol.analyze(problem, cube[y].values, **options) for y in outputs], 3
    )
    ours, found = _timed(lambda: sweep.indices(cube, outputs, resamples=RESAMPLES), 5)
    stored, _ = _timed(lambda: sweep.indices(path, outputs, resamples=RESAMPLES), 5)
    gap = max(np.abs(found[m].values - [e[m] for e in expected]).max() for m in ("S1", "ST"))
    widths = [
        (found[f"{m}_high"] - found[m]).values / [e[f"{m}_conf"] for e in expected]
        for m in ("S1", "ST")
    ]
    ratio = float(np.median(widths))
    # On a sequence the bootstrap only caps our intervals. bench_coverage judges how they cover.
    if not (gap < 1e-10 and ratio < 1.1):
        raise AssertionError(f"Indices differ by {gap:.1e}, and intervals by a factor {ratio:.2f}.")
    return Row(
        work=f"Sobol indices: N = {N}, {PARAMETERS} parameters, {OUTPUTS} outputs, "
        f"{RESAMPLES} resamples",
        peer="SALib, first and total order",
        ours=ours,
        theirs=theirs,
        unit="CPU s",
        target=20,
        note=f"indices agree to {gap:.0e}; median ratio of widths {ratio:.2f}; both from memory, "
        f"and ours takes {stored:.2f} s from the store",
    )


def under_a_cap(folder: Path) -> Row:
    path = folder / "paths.zarr"
    size = _run(one_path, ["a", "b"], 2**18, path)["path"].nbytes / 1e6
    command = [sys.executable, "-c", CAPPED, str(path), str(CAP_MB)]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=environment)
    return Row(
        work="Peak memory of indices, a claim, a summary and a frontier: a million paths",
        peer="the size of the paths",
        ours=int(done.stdout) * 1024 / 1e6,
        theirs=size,
        unit="MB",
        target=1,
        note=f"under a cap of {CAP_MB} MB; results match the analytic values",
    )


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        rows = [against_salib(Path(folder))]
        if sys.platform == "linux":
            rows.append(under_a_cap(Path(folder)))
    return rows
