"""Over many seeds, 95% intervals must hold the analytic value at least 90% of the time."""

import math

import numpy as np
import pytest

import sweep
from benchmarks.bench_coverage import share
from sweep.design import build_design
from sweep.study import load_study

SEEDS = 100
RANGES = {name: {"uniform": [-math.pi, math.pi]} for name in ("x1", "x2", "x3")}
V1, V2, V13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
EXACT = {"S1": [V1, V2, 0], "ST": [V1 + V13, V2, V13]}


def model(x1=0.0, x2=0.0, x3=0.0):
    return {"y": np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)}


def cubes(run, method, n):
    """One stored cube, refilled from each seed's design to save a hundred runs."""
    sample = {"method": method, "n": n, "parameters": RANGES}
    cube = run(model, sample=sample).compute()
    for seed in range(SEEDS):
        design = build_design(load_study({"model": model, "sample": {**sample, "seed": seed}}))
        cube = cube.assign_coords(design.coords)
        yield cube.assign(y=cube.y.copy(data=model(cube.x1, cube.x2, cube.x3)["y"].values))


@pytest.mark.parametrize(("method", "n"), [("sobol", 128), ("random", 500)])
def test_intervals_of_indices(run, method, n):
    covered = []
    for seed, cube in enumerate(cubes(run, method, n)):
        result = sweep.indices(cube, "y", seed=seed)
        exact = {m: np.array(EXACT[m]) / (V1 + V2 + V13) for m in result.measures}
        covered.append(
            [
                (result[f"{m}_low"].values <= s) & (s <= result[f"{m}_high"].values)
                for m, s in exact.items()
            ]
        )
    assert np.mean(covered, axis=0).min() >= 0.9


def test_intervals_of_a_claims_share(run):
    found = [share(cube, "x1 + x2 + x3 < 0") for cube in cubes(run, "sobol", 32)]
    assert np.mean([verdict.low <= 0.5 <= verdict.high for verdict in found]) >= 0.9
