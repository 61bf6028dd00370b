"""How a run cuts its cube into chunks, and how often it writes them."""

import math
from collections import Counter
from unittest.mock import patch

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.cube import schema, tiles
from sweep.cube.store import Store
from sweep.cube.tiling import Tiling
from sweep.flags import Status
from sweep.runner import dispatch, timing


class Ramp(sweep.Model):
    """The cheap axis comes first, so the solving order runs across the chunks."""

    parameters = [sweep.Parameter("a", 0.0, cheap=True), sweep.Parameter("b", 0.0)]
    dimensions = [sweep.Dimension("step", length=100)]
    outputs = [sweep.Output("total"), sweep.Output("path", ["step"])]

    def solve(self, p, start):
        if p.a == p.b:
            raise ValueError("on the diagonal")
        return sweep.Solution({"total": p.a + p.b, "path": p.a + p.b * np.arange(100)})


STUDY = {"model": Ramp, "grid": {"a": list(range(1, 30)), "b": list(range(11))}}


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(schema, "TILE_BYTES", 808 * 33)
    monkeypatch.setattr(schema, "TILE_POINTS", 50)
    monkeypatch.setattr(dispatch, "WINDOW_BYTES", 800 * 80)
    monkeypatch.setattr(tiles, "CHECKPOINT_SECONDS", math.inf)


@pytest.mark.parametrize("shape", [(), (7,), (5, 4), (3, 7, 2)])
@pytest.mark.parametrize("most", [1, 3, 9, 100])
def test_the_tiles_hold_each_point_once(shape, most):
    tiling, size = Tiling.of(shape, most), math.prod(shape)
    members = [tiling.members(tile) for tile in range(tiling.count)]
    assert np.concatenate(members).tolist() == list(range(size))
    for tile, index in enumerate(members):
        assert len(index) <= most and set(tiling.locate(index)[0]) == {tile}


def test_a_fast_run_writes_each_chunk_of_a_path_once(small_chunks, monkeypatch, tmp_path):
    written, write = Counter(), Store.write

    def counting(store, *stages, **options):
        written.update(key for stage in stages for key, _ in stage)
        write(store, *stages, **options)

    monkeypatch.setattr(Store, "write", counting)
    sweep.run(STUDY, tmp_path / "cube.zarr", engine="inline")
    assert [written[f"path/{tile}.0.0"] for tile in range(10)] == [1] * 10


def test_the_returned_cube_is_the_stored_one_with_ragged_chunks(small_chunks, tmp_path):
    cube = sweep.run(STUDY, tmp_path / "cube.zarr", engine="inline")
    assert cube.path.encoding["chunks"] == (3, 11, 100)
    xr.testing.assert_identical(cube, sweep.open_cube(tmp_path / "cube.zarr"))
    right = (cube.a + cube.b * cube.step - cube.step[0] * cube.b).where(cube.a != cube.b)
    np.testing.assert_array_equal(cube.path, right)


def test_unsolved_points_hold_nothing_from_an_earlier_chunk(small_chunks, tmp_path):
    class Interrupted(Ramp):
        def solve(self, p, start):
            if p.a > 24 and p.b == 5:
                raise KeyboardInterrupt
            return super().solve(p, start)

    with pytest.raises(KeyboardInterrupt), patch.object(timing, "BATCH_BYTES", 800 * 4):
        sweep.run(STUDY | {"model": Interrupted}, tmp_path / "cube.zarr", engine="inline")
    cube = sweep.open_cube(tmp_path / "cube.zarr")
    last_chunks = cube.solve_status.sel(a=slice(25, None))
    assert (last_chunks == Status.OK).any() and (last_chunks == Status.PENDING).any()
    np.testing.assert_array_equal(cube.path.notnull().any("step"), cube.solve_status == Status.OK)
