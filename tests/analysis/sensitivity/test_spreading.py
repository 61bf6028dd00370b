"""Indices from the tasks that a cluster would run equal those from one process."""

import pickle

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.common import spreading, streaming


def model(scale=1.0, a=0.0, b=0.0):
    if a > 0.98:
        raise ValueError("too far")
    return {"y": scale * a + b**2, "path": a * np.arange(7) + scale * b * (np.arange(7) > 0)}


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    sample = {"method": "sobol", "n": 64, "parameters": {n: {"uniform": [0, 1]} for n in "ab"}}
    study = {"model": model, "grid": {"scale": [1, 2, 3]}, "sample": sample}
    path = tmp_path_factory.mktemp("spread") / "cube.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.cube.schema.TILE_POINTS", 40)
        sweep.run(study | {"derived": {"twice": "2 * path"}}, path, engine="inline")
    return path


@pytest.mark.parametrize("budget", [100, 700, 4000])
@pytest.mark.parametrize(("output", "summary"), [("y", False), ("path", False), ("twice", True)])
def test_the_tasks_give_the_same_indices(cube, monkeypatch, budget, output, summary):
    tasks = []

    def one_by_one(pieces):
        pieces = pickle.loads(pickle.dumps(pieces))
        for reads, finishes in pieces.plan():
            strips = list(map(pieces.read, reads))
            tasks.extend(map(pieces.finish, finishes, *strips))
        return tasks

    right = sweep.indices(cube, output, summary=summary)
    monkeypatch.setattr(streaming, "BUDGET", budget)
    token = spreading.cluster.set(one_by_one)
    try:
        found = sweep.indices(cube, output, summary=summary)
    finally:
        spreading.cluster.reset(token)
    xr.testing.assert_allclose(found, right, rtol=1e-9, atol=1e-12)
    assert found.attrs["notes"] == right.attrs["notes"]
    assert len(tasks) > 1 or (output, budget) == ("y", 4000)
