"""The life-cycle model against Dynare's fastest setting, in scenario PLG.

Dynare is timed where it is quickest: the faster of two warm-started sweeps, in small steps of
one parameter, with nothing stored.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

import sweep
from benchmarks.foresight import compare, dynare, require_close
from benchmarks.harness import Row
from sweep_models.lifecycle import Lifecycle

STUDY = {"model": "lifecycle", "fixed": {"scenario": "PLG"}}
GRID = {
    "sigma": {"from": 0.3, "to": 0.6, "points": 45},
    "delta_B": {"from": 0.06, "to": 0.7, "points": 45},
}
RANGES = {
    "beta": (0.994, 0.9995),
    "sigma": (0.3, 0.6),
    "eta": (0.5, 0.8),
    "rho_w": (0, 0.9),
    "rho_theta": (0, 0.97),
    "delta_B": (0.05, 0.9),
    "mort_scale": (0, 3),
    "lock_scale": (0, 2),
}
DYNARE_ENDS = ({"delta_B": 0.2}, {"sigma": 0.46})
"""Where Dynare's two warm sweeps of 20 points stop."""


class ColdLifecycle(Lifecycle):
    """Keeps no state, so every point is solved with `start=None`."""

    states_kept = 0


def peer() -> tuple[float, str]:
    with dynare("lifecycle", "sweep_driver(3, 5, 3, 400, 20, '.')") as (folder, printed):
        theirs = np.array([np.loadtxt(folder / f"last_m3_a5_{k}.txt")[:25, 1:-1] for k in (1, 2)])
    seconds = [float(total) for total in re.findall(r"warm=1 .* total=(\S+) .* ok=1", printed)]
    points = [sweep.solve("lifecycle", scenario="PLG", **end) for end in DYNARE_ENDS]
    ours = np.array([[point[name] for name in Lifecycle().system.variables] for point in points])
    return 1000 * min(seconds), require_close(ours, theirs, 1e-7, "all 25 paths")


def measure() -> Iterator[Row]:
    chosen = ["welfare_ratio", "y", "debt_gdp"]
    return compare(
        STUDY, grid=GRID, ranges=RANGES, cold_model=ColdLifecycle, chosen=chosen, peer=peer
    )
