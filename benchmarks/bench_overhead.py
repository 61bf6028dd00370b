"""The framework's cost a point, against psweep and EMA Workbench, with results stored."""

from __future__ import annotations

import importlib.util
import math
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

import numpy as np

import sweep
from benchmarks.harness import Row, Skipped
from sweep.runner.engines.ray_session import local_ray

POINTS, REPEATS = 200_000, 3
PEERS = ("psweep", "ema_workbench")
NAMES = ("x1", "x2", "x3")
Tool = Callable[[int, Path, bool], np.ndarray]
"""Draws that many points, solves them, stores them in the folder, and gives x1, x2, x3 and y."""


def ours(points: int, folder: Path, parallel: bool) -> np.ndarray:
    laws = {name: {"uniform": [-math.pi, math.pi]} for name in NAMES}
    study = {
        "model": "benchmarks.toys:ishigami",
        "sample": {"method": "random", "n": points, "parameters": laws},
    }
    cube = sweep.run(study, folder / "cube.zarr", engine="ray" if parallel else "inline", workers=2)
    return np.array([cube[name].values for name in (*NAMES, "y")])


def psweep(points: int, folder: Path, parallel: bool) -> np.ndarray:
    import psweep as ps

    from benchmarks.toys import ishigami_of_dict  # a run reloads it, and pickle wants the newest

    draws = np.random.default_rng(0).uniform(-math.pi, math.pi, (points, 3)).tolist()
    sets = [dict(zip(NAMES, row, strict=True)) for row in draws]
    table = ps.run(ishigami_of_dict, sets, poolsize=2 if parallel else None, calc_dir=str(folder))
    return table[[*NAMES, "y"]].to_numpy(float).T


def ema_workbench(points: int, folder: Path, parallel: bool) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"), redirect_stderr(StringIO()):
        import ema_workbench as ema

        from benchmarks.toys import ishigami

        model = ema.Model("ishigami", function=ishigami)
        model.uncertainties = [ema.RealParameter(name, -math.pi, math.pi) for name in NAMES]
        model.outcomes = [ema.ScalarOutcome("y")]
        pool = (
            ema.MultiprocessingEvaluator(model, 2) if parallel else ema.SequentialEvaluator(model)
        )
        with pool:
            results = pool.perform_experiments(points, uncertainty_sampling=ema.Samplers.MC)
        ema.save_results(results, str(folder / "results.tar.gz"))
    return np.array([*(results[0][name] for name in NAMES), results[1]["y"]])


def _seconds(tool: Tool, points: int, parallel: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        x1, x2, x3, y = tool(points, Path(folder), parallel)
        seconds = time.perf_counter() - began
    exact = np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2
    if len(y) != points or not np.allclose(y, exact, rtol=0, atol=1e-12):
        raise RuntimeError(f"{tool.__name__} returned wrong values.")
    return seconds


def _medians(tools: dict[str, Tool], parallel: bool) -> dict[str, float]:
    """Microseconds a point. The tools take turns."""
    for tool in tools.values():
        _seconds(tool, 100, parallel)  # imports
    runs = [[_seconds(tool, POINTS, parallel) for tool in tools.values()] for _ in range(REPEATS)]
    return dict(zip(tools, np.median(runs, axis=0) * 1e6 / POINTS, strict=True))


def _row(how: str, mine: float, times: dict[str, float]) -> Row:
    best, other = sorted(PEERS, key=times.__getitem__)
    return Row(
        work=f"{POINTS:,} Ishigami points, stored, {how}",
        ours=mine,
        peer=best,
        theirs=times[best],
        unit="µs a point",
        target=4,
        note=f"{other}: {times[other]:.0f}; all agree with the formula to 1e-12",
    )


def measure() -> Iterator[Row]:
    if not all(map(importlib.util.find_spec, PEERS)):
        raise Skipped("pip install psweep ema-workbench")
    tools: dict[str, Tool] = {"ours": ours, "psweep": psweep, "ema_workbench": ema_workbench}
    times = _medians(tools, parallel=False)
    yield _row("inline", times["ours"], times)
    times = _medians(tools, parallel=True)
    yield _row("2 workers, with Ray's start and stop", times["ours"], times)
    with local_ray(2):
        running = _medians({"ours": ours}, parallel=True)
    yield _row("2 new workers on a running Ray", running["ours"], times)
