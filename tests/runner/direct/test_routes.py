"""Workers that store their own tiles give the cube that the driver would have written."""

import os
import random
import shutil

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.cube import describe, tiles
from sweep.cube.carrying import Carry
from sweep.cube.layout import Layout, Variable
from sweep.cube.schema import Schema
from sweep.cube.store import Store
from sweep.design import geometry
from sweep.runner import moving
from sweep.worker import scribe
from tests.runner.direct.office import Dies, check_line, line, study


def last_run(cube):
    return describe(cube).runs[-1]


def test_workers_store_nearly_all_on_a_disk_and_on_s3(office, out):
    cube = sweep.run(study(line, range(320)), out)
    check_line(cube)
    assert last_run(cube)["stored_by_workers"] >= 200
    assert (last_run(cube)["points"], last_run(cube)["failed"]) == (320, 3)
    np.testing.assert_array_equal(xr.open_zarr(out, chunks=None).path, cube.path)
    assert not any(".sweep-" in key for key in Store(out).sizes())


def test_workers_read_a_long_sample_from_the_cube(office, monkeypatch):
    monkeypatch.setattr(geometry, "LONG_COLUMN", 10)
    monkeypatch.setattr("sweep.cube.schema.COORDINATE_CHUNK", 64)
    laws = {"a": {"loguniform": [1, 9]}, "b": {"choice": [1, 5]}, "c": {"choice": ["no", "yes"]}}
    sample = {"method": "sobol", "n": 64, "parameters": laws}
    cube = sweep.run(study(lambda x, a, b, c: x * a + b * len(c), [1, 2], sample=sample))
    assert last_run(cube)["stored_by_workers"] > 400
    (found,) = (cube[name] for name in describe(cube).outputs)
    np.testing.assert_array_equal(found, cube.x * cube.a + cube.b * cube.c.str.len())


@pytest.mark.parametrize("direct", [True, False], ids=["direct", "driver"])
@pytest.mark.parametrize("seed", range(3))
def test_lost_workers_cost_nothing_and_a_deadly_point_itself(office, monkeypatch, direct, seed):
    rng = random.Random(seed)
    deadly = set(rng.sample(range(20, 1500), 5))

    def model(x=0.0):
        if x in deadly:
            raise Dies
        if rng.random() < 0.004:
            raise Dies("node")
        return line(x)

    office.runs_errands = direct
    monkeypatch.setattr(tiles, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(scribe, "STEP_BYTES", 72 * 20)
    cube = sweep.run(study(model, range(1500)))
    check_line(cube, deadly)
    assert (last_run(cube)["points"], "stored_by_workers" in last_run(cube)) == (1500, direct)


@pytest.mark.parametrize("next_study", [False, True], ids=["same run", "next run"])
def test_a_worker_that_was_given_up_cannot_write(office, out, monkeypatch, next_study):
    """It has solved a part of its tile and has passed every check, but its files come late."""
    late = []

    def stall(worker, errand, arguments):
        if errand is scribe.write and not late:
            writer = scribe._scribes[id(worker)]
            tile, writer._files.store.remote = arguments[0].blocks[0].tile, False
            index = writer._files.tiling.members(tile)[:5]
            writer._tiles.put(index, worker.solve(writer._design.take(index), writer._layout))
            with monkeypatch.context() as patch:
                patch.setattr(Store, "write", lambda *given, fence: late.append((given, fence)))
                writer._tiles.commit()
            ((store, *_), fence), store.remote = late[0], out.startswith("s3")
            for key in fence.seen if store.remote else ():
                fence.seen[key] = store.medium.files.info(f"{store.root}/{key}")["ETag"]
            raise Dies("node")

    office.before = stall
    sweep.run(study(line, range(150)), out)
    if next_study:
        sweep.run(study(line, range(1000, 1150)), out, overwrite=True)
    (((store, *stages), fence),) = late
    for stage in stages:
        with pytest.raises(sweep.RunError):
            store.write(stage, fence=fence)
    check_line(sweep.open_cube(out))


@pytest.mark.parametrize("cut_off", [1, 3])
def test_workers_that_cannot_reach_the_cube_go_through_the_driver(office, tmp_path, cut_off):
    def another_disk(worker, errand, arguments):
        if errand is scribe.enlist and worker in office.everyone[:cut_off]:
            vars(arguments[1])["store"] = Store(tmp_path / "elsewhere")

    office.before = another_disk
    cube = sweep.run(study(line, range(600)), tmp_path / "cube.zarr")
    check_line(cube)
    assert ("stored_by_workers" in last_run(cube)) == (cut_off < 3)
    assert os.listdir(tmp_path) == ["cube.zarr"]


def test_the_driver_writes_where_s3_ignores_conditions(office, s3):
    def ignore(request):
        request.environ.pop("HTTP_IF_MATCH", None)

    s3.fault = ignore
    cube = sweep.run(study(line, range(200)), "s3://results/unconditional.zarr")
    check_line(cube)
    assert "stored_by_workers" not in last_run(cube)


def test_workers_resume_and_retry_within_a_tile(office, desk, monkeypatch):
    desk.write("m.py", "import os\ndef f(x): return {'y': 1 / (x % 7 - int(os.environ['POLE']))}")
    monkeypatch.setenv("POLE", "3")
    first = sweep.run(study("m.py:f", range(1400)), "c")
    monkeypatch.setenv("POLE", "-1")
    cube = sweep.run(study("m.py:f", range(1400)), "c", retry_failed=True)
    np.testing.assert_array_equal(cube.y, first.y.fillna(0.25))
    assert last_run(cube)["points"] == 200 and last_run(cube)["stored_by_workers"] > 100


def test_a_data_file_that_a_writing_worker_meets_enters_the_fingerprint(office, desk):
    desk.write(
        "m.py", "def f(x): return {'y': x + (int(open('late.txt').read()) if x > 420 else 0)}"
    )
    desk.write("late.txt", "1")
    cube = sweep.run(study("m.py:f", range(600)), "c")
    np.testing.assert_array_equal(cube.y, cube.x + (cube.x > 420))
    desk.write("late.txt", "2")
    with pytest.raises(sweep.CubeError, match=r"late\.txt has changed"):
        sweep.run(study("m.py:f", range(700)), "c")


@pytest.mark.parametrize(
    ("out", "x"),
    [("disk", range(200)), ("disk", range(-7, 150)), ("s3", range(-7, 150))],
    ids=["appended", "moved", "moved on S3"],
    indirect=["out"],
)
def test_the_driver_copies_no_values_when_a_cube_grows(office, out, monkeypatch, x):
    sweep.run(study(line, range(150)), out)
    rewritten, rewrite = [], Carry.rewrite

    def noting(self, stored, cube, tiles, fence=None):
        rewritten.extend([fence is not None] * len(tiles))
        rewrite(self, stored, cube, tiles, fence)

    monkeypatch.setattr(moving, "FEWEST_BYTES", 0)
    monkeypatch.setattr(Carry, "rewrite", noting)
    cube = sweep.run(study(line, x), out)
    check_line(cube)
    assert last_run(cube)["points"] == len(x) - 150
    assert rewritten == [True] * (4 if x[0] else 0)


def test_growth_outlives_a_worker_that_is_lost_while_it_moves_tiles(office, tmp_path, monkeypatch):
    def die_once(worker, errand, arguments):
        if errand is scribe.move and worker is office.everyone[4]:
            raise Dies

    sweep.run(study(line, range(400)), tmp_path / "c")
    monkeypatch.setattr(moving, "FEWEST_BYTES", 0)
    office.before = die_once
    cube = sweep.run(study(line, range(-7, 400)), tmp_path / "c")
    check_line(cube)
    assert last_run(cube)["points"] == 7


@pytest.mark.parametrize(("paths", "length"), [(1, 200), (33, 250), (100, 300), (500, 40)])
@pytest.mark.parametrize("shape", [(10**7,), (10, 1000, 1000), (3, 3_333_334)])
def test_ten_million_points_with_paths_make_under_a_million_files(shape, paths, length):
    outputs = tuple(Variable(name=f"v{k}", dims=("t",), shape=(length,)) for k in range(paths))
    nothing = {"coords": {}, "coord_attrs": {}, "labels": {}}
    schema = Schema(dims=tuple("abc"[: len(shape)]), shape=shape, layout=Layout(outputs), **nothing)
    assert schema.tiling.count * schema.files_a_tile < 10**6


def test_workers_mend_a_cube_that_has_lost_a_whole_folder(office, tmp_path):
    sweep.run(study(line, range(300)), path := tmp_path / "c")
    shutil.rmtree(path / "path")
    check_line(cube := sweep.run(study(line, range(300)), path))
    assert last_run(cube)["stored_by_workers"] > 100
    np.testing.assert_array_equal(
        xr.open_zarr(path, chunks=None, consolidated=False).path, cube.path
    )
