"""What a point costs the driver, with real and with simulated workers.

The work is a Sobol sample of `epidemic` with every path stored. The figure for many workers is a
ceiling that the driver sets. It is no measured speed-up: the simulated workers write nothing.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import sweep
from benchmarks.harness import Row
from benchmarks.simulated_ray import SimulatedRay, Traffic
from sweep.cube.attributes import schema_of
from sweep.cube.batch import Batch
from sweep.runner import blocks
from sweep.runner.engines import ray_pool, ray_session
from sweep.runner.engines.choice import Choice
from sweep.study import load_study
from sweep.worker.worker import Worker
from sweep.workflow import filling
from sweep.workflow.plan import Plan

WORKERS = (2, 16, 128, 1000)
SIMULATED = 2**20, 5
"""Sobol's n, and the values of a grid: 52 million points, or about a minute for 1,000 workers."""
SMALL_N, REAL_N = 2**8, 2**12
REPEATS = 3
LAWS = {
    "varpi": {"uniform": [0.45, 0.7]},
    "varpi_D": {"relative": 0.3},
    "rho": {"uniform": [0.4, 0.9]},
    "kappa": {"uniform": [0.2, 0.9]},
    "xi": {"uniform": [0.7, 1.0]},
    "U_D": {"uniform": [-8000, -2000]},
    "I_0": {"loguniform": [0.0002, 0.005]},
    "Phi_I": {"uniform": [-0.05, 0.15]},
}


def epidemic(n: int, cells: int = 0) -> dict[str, Any]:
    study = {"model": "epidemic", "sample": {"method": "sobol", "n": n, "parameters": LAWS}}
    return study | (
        {"grid": {"Phi_pi": {"from": 1.3, "to": 1.7, "points": cells}}} if cells else {}
    )


@dataclass(frozen=True)
class RayCosts:
    """Seconds of the driver's CPU on a real Ray."""

    call: float
    awaited: float

    @classmethod
    def measure(cls) -> RayCosts:
        import ray

        class Echo:
            def answer(self, seconds: float) -> bytes:
                time.sleep(seconds)
                return bytes(500)

        actor: Any = ray.remote(enable_task_events=False)(Echo).remote()
        ray.get(actor.answer.remote(0))
        began = time.process_time()
        for _ in range(1000):
            ray.get(ray.wait([actor.answer.remote(0.002)])[0])
        call = (time.process_time() - began) / 1000
        pending, began = [actor.answer.remote(100) for _ in range(1000)], time.process_time()
        for _ in range(100):
            ray.wait(pending, num_returns=60, timeout=0.01)
        awaited = (time.process_time() - began) / 100_000
        ray.kill(actor)
        return cls(call, awaited)

    def of(self, traffic: Traffic) -> float:
        return (traffic.calls + traffic.waits) * self.call + traffic.awaited * self.awaited


@contextmanager
def _timing_the_feed() -> Iterator[list[float]]:
    """Yields a list, which gets the CPU clock before a run's first point and after its last."""
    marks, solve = [], filling._solve

    def marked(*arguments: Any) -> Any:
        marks.append(time.process_time())
        record = solve(*arguments)
        marks.append(time.process_time())
        return record

    with patch.object(filling, "_solve", marked):
        yield marks


def _real(n: int) -> np.ndarray:
    """The points, the workers' seconds of solving, and the driver's CPU: in all, and feeding."""
    with tempfile.TemporaryDirectory() as folder, _timing_the_feed() as marks:
        began = time.process_time()
        cube = sweep.run(epidemic(n), Path(folder, "cube.zarr"), engine="ray", workers=2)
        seconds = time.process_time() - began
        if not (cube.solve_status == 1).all():
            raise RuntimeError("A point failed.")
        solving = float(cube.solve_seconds.sum())
        return np.array([cube.solve_status.size, solving, seconds, marks[1] - marks[0]])


def _example() -> tuple[Batch, float]:
    """Real results, and the CPU seconds that a worker takes to solve a point."""
    plan = Plan.of(load_study(epidemic(SMALL_N)))
    worker = Worker(plan.job, plan.study.model)
    seconds = []
    for tile in np.arange(2500).reshape(10, -1):
        index, began = plan.design.order(tile), time.process_time()
        while len(index):
            batch = worker.solve(plan.design.take(index), plan.layout)
            index = index[len(batch) :]
        seconds.append((time.process_time() - began) / len(tile))
    return batch, statistics.median(seconds)


@dataclass(frozen=True)
class Simulated:
    set_up: float
    """The driver's CPU seconds before the first point: drawing the sample, making the cube."""
    feeding: float
    traffic: Traffic
    points: int
    files: int
    """Those that real workers would have written."""


def simulate(data: dict[str, Any], workers: int, point: float, example: Batch) -> Simulated:
    study, ray = load_study(data), SimulatedRay(workers, point, example)
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.dict(sys.modules, ray=ray),
        patch.object(ray_pool, "monotonic", lambda: ray.now),
        patch.object(blocks, "monotonic", lambda: ray.now),
        patch.multiple(ray_session, cluster_ray=nullcontext, is_installed=lambda: True),
        _timing_the_feed() as marks,
    ):
        began = time.process_time()
        outcome = filling.fill(study, f"{folder}/c", Choice(address="simulated", workers=workers))
    if not (outcome.status == 1).all():
        raise RuntimeError("A point has no result.")
    schema = schema_of(study, outcome.plan.design, outcome.plan.layout)
    feeding, files = (
        marks[1] - marks[0] - ray.own_seconds,
        schema.tiling.count * schema.files_a_tile,
    )
    return Simulated(marks[0] - began, feeding, ray.traffic, outcome.status.size, files)


def two_real_workers(example: Batch, point: float, costs: RayCosts) -> Row:
    def simulated(n: int) -> float:
        run = simulate(epidemic(n), 2, point, example)
        return run.feeding + costs.of(run.traffic)

    foreseen = statistics.median(simulated(REAL_N) - simulated(SMALL_N) for _ in range(REPEATS))
    _real(SMALL_N // 8)  # imports
    extra = [_real(REAL_N) - _real(SMALL_N) for _ in range(REPEATS)]
    points, solving, driver, feeding = np.median(extra, axis=0)
    return Row(
        work=f"Driver's CPU for {points:,.0f} more points on 2 real workers, every path stored",
        ours=1e6 * driver / points,
        peer="the workers' solving",
        theirs=1e6 * solving / points,
        unit="µs a point",
        target=40,
        note=f"feeding the workers takes {1e6 * feeding / points:.2g} of it, and "
        f"{1e6 * foreseen / points:.2g} in the simulation; a call costs the driver "
        f"{1e3 * costs.call:.2g} ms on Ray; a solve alone, with nothing stored, takes "
        f"{1e6 * point:.0f}",
    )


def simulated_workers(workers: int, example: Batch, point: float, costs: RayCosts) -> Row:
    assert example.rows is not None
    run = simulate(epidemic(*SIMULATED), workers, point, example)
    on_ray, rate = costs.of(run.traffic), workers / point
    return Row(
        work=f"Driver's CPU for {run.points:,} points on {workers:,} simulated workers",
        ours=1e6 * (run.feeding + on_ray) / run.points,
        peer="one core",
        theirs=1e6 / rate,
        unit="µs a point",
        target=1,
        note=f"a ceiling; {1e6 * on_ray / run.points:.2g} of it is Ray's; "
        f"{2 * run.traffic.calls / run.points:.2g} messages and "
        f"{run.traffic.bytes / run.points:.2g} bytes a point; {run.set_up:.1f} s before the first "
        f"point; the store must take {rate * example.rows[0].nbytes / 1e9:.1f} GB (before "
        f"compression) and {rate * run.files / run.points:,.0f} files a second",
    )


def measure() -> Iterator[Row]:
    example, point = _example()
    with ray_session.local_ray(2):
        costs = RayCosts.measure()
        yield two_real_workers(example, point, costs)
    for workers in WORKERS:
        yield simulated_workers(workers, example, point, costs)
