"""The estimators that both we and SALib have: their CPU time, and their errors where they differ.

bench_indices.py has Sobol's.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from SALib.analyze import delta, morris, pawn

import sweep
from benchmarks.harness import Row
from benchmarks.index_problems import PROBLEMS

N, RESAMPLES, SEEDS = 2000, 20, 2
NUMERIC = ("ishigami", "kink", "jump", "unbounded")


def _arrays(cube: xr.Dataset) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:
    names = [str(name) for name in cube.coords if name != "sample"]
    problem = {"num_vars": len(names), "names": names}
    return problem, np.column_stack([cube[name] for name in names]), cube["y"].values


def _timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    with warnings.catch_warnings(record=True):  # SALib resets the filters.
        start = time.process_time()
        result = work(*arguments, **options)
        return time.process_time() - start, result


def _salib_delta(cube: xr.Dataset, seed: int) -> np.ndarray:
    """SALib's bias-reduced estimate, which later releases call `delta_raw`."""
    found = delta.analyze(*_arrays(cube), num_resamples=RESAMPLES, seed=seed + 1, method="delta")
    return found["delta_raw" if "delta_raw" in found else "delta"]


def errors() -> Iterator[Row]:
    for name in NUMERIC:
        problem, ours, theirs = PROBLEMS[name], [], []
        for seed in range(SEEDS):
            cube = problem.cube("random", N, seed)
            ours.append(sweep.indices(cube, "y", method="delta")["delta"].values - problem.delta)
            theirs.append(_timed(_salib_delta, cube, seed)[1] - problem.delta)
        yield Row(
            work=f"Largest error of delta from {N:,} random draws: {name}",
            ours=float(np.abs(ours).max(axis=1).mean()),
            peer="SALib",
            theirs=float(np.abs(theirs).max(axis=1).mean()),
            unit="delta",
            target=1,
            note=f"true {problem.delta.round(3)}; mean error {np.mean(ours, axis=0).round(3)}, "
            f"and SALib's {np.mean(theirs, axis=0).round(3)}",
        )


def _with_intervals(cube: xr.Dataset, resamples: int) -> np.ndarray:
    """SALib's PAWN has no intervals, so this is the bootstrap that its user would write."""
    problem, x, y = _arrays(cube)
    rows = np.random.default_rng(0).integers(len(y), size=(resamples, len(y)))
    return np.array([pawn.analyze(problem, x[own], y[own])["median"] for own in rows])


def times() -> Iterator[Row]:
    drawn, walked = PROBLEMS["kink"].cube("random", N, 0), PROBLEMS["kink"].cube("morris", 100, 0)
    for cube in (drawn, walked):
        cube["path"] = (
            cube["y"] + xr.DataArray(np.arange(20.0), dims="t") * cube["x1"]
        ).assign_attrs(role="output")
    peers: dict[str, Callable[[xr.Dataset], Any]] = {
        "morris": lambda cube: morris.analyze(*_arrays(cube), num_resamples=RESAMPLES),
        "pawn": lambda cube: _with_intervals(cube, RESAMPLES),
        "given-data": lambda cube: delta.analyze(
            *_arrays(cube), num_resamples=RESAMPLES, method="sobol"
        ),
        "delta": lambda cube: _salib_delta(cube, 0),
    }
    for method, peer in peers.items():
        cube = walked if method == "morris" else drawn
        elements = [cube.assign(y=one) for one in cube["path"].transpose("t", ...)]
        sweep.indices(cube, "y", method=method)  # Imports are not timed.
        yield Row(
            work=f"{method} of a path of 20 elements: 6 parameters, {RESAMPLES} resamples",
            ours=_timed(sweep.indices, cube, "path", method=method, resamples=RESAMPLES)[0],
            peer="SALib, timed on 2 elements",
            theirs=10 * sum(_timed(peer, one)[0] for one in elements[:2]),
            unit="CPU s",
            target=1,
        )


def measure() -> Iterator[Row]:
    yield from errors()
    yield from times()
