"""What is on disk, as this package and plain xarray see it."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.cube import describe


def economy(x, rule):
    if x == 3:
        raise ValueError("trop élevé")
    return {"K": x, "k": 10 * x, "K/Y": 100 * x, "path": [x, len(rule)]}


@pytest.fixture
def path(tmp_path):
    study = {"model": economy, "grid": {"x": [1, 2, 3], "rule": ["no", "Taylor ϕ"]}}
    sweep.run(study, tmp_path / "c.zarr", engine="inline")
    return tmp_path / "c.zarr"


def edit_metadata(path, change):
    content = json.loads((path / ".zmetadata").read_text())
    change(content["metadata"])
    (path / ".zmetadata").write_text(json.dumps(content))


def test_plain_xarray_opens_it_with_no_warning_and_without_the_package(path):
    script = f"""
import sys
sys.modules["sweep"] = None
import xarray as xr
cube = xr.open_zarr({str(path)!r}).load()
assert cube.path.sel(rule="Taylor ϕ", x=2).values.tolist() == [2, 8]
assert cube.K.isnull().sum() == 2
assert cube.solve_status.attrs["flag_meanings"].split()[4] == "error"
assert cube.solve_message.values[2, 0] == "ValueError: trop élevé"
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)


def test_names_survive_a_disk_that_ignores_case(path, tmp_path):
    for file in filter(Path.is_file, path.rglob("*")):
        copy = tmp_path / "copy" / str(file.relative_to(path)).lower()
        assert not copy.exists()
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, copy)
    point = sweep.open_cube(path).sel(x=2, rule="no")
    assert [point[name].item() for name in ("K", "k", "K/Y")] == [2, 20, 200]


def test_a_cube_behaves_as_any_dataset(path, tmp_path):
    cube = sweep.open_cube(path)
    assert cube.where(cube.solve_status == 1, drop=True).x.values.tolist() == [1, 2]
    assert cube.solve_message.isel(x=[2, 0], rule=0).values.tolist()[1] == ""
    xr.testing.assert_identical(pickle.loads(pickle.dumps(cube)), cube)
    assert len(cube[["K", "solve_message"]].to_dataframe()) == 6


def test_the_attributes_describe_the_run(path):
    info = describe(sweep.open_cube(path))
    assert info.outputs == ("K", "k", "K/Y", "path") and info.point_dims == ("x", "rule")
    assert info.versions["macrosweep"] == sweep.__version__ and info.fingerprint
    assert [(run["points"], run["failed"]) for run in info.runs] == [(6, 2)]


def test_a_newer_format_is_refused_for_reading_and_writing(path):
    edit_metadata(path, lambda metadata: metadata[".zattrs"].update(format_version=3))
    with pytest.raises(sweep.CubeError, match=r"version 3.*Upgrade"):
        sweep.open_cube(path)
    with pytest.raises(sweep.CubeError, match="version 3"):
        sweep.run({"model": lambda: 1}, path, overwrite=True)


def test_a_codec_that_would_run_code_is_refused(path):
    edit_metadata(path, lambda entries: entries["K/.zarray"].update(filters=[{"id": "pickle"}]))
    with pytest.raises(sweep.CubeError, match="'pickle'"):
        sweep.open_cube(path)


def test_what_is_no_cube(tmp_path):
    with pytest.raises(sweep.CubeError, match="no cube at"):
        sweep.open_cube(tmp_path / "missing")
    xr.Dataset({"a": 1}).to_zarr(tmp_path / "other", zarr_format=2)
    with pytest.raises(sweep.CubeError, match="not a macrosweep cube"):
        sweep.open_cube(tmp_path / "other")


def test_an_opened_cube_never_reads_its_replacement(path):
    before = sweep.open_cube(path)
    grid = {"x": [0, 1, 2, 3], "rule": ["no", "Taylor ϕ"]}
    sweep.run({"model": economy, "grid": grid}, path, engine="inline")
    with pytest.raises(sweep.CubeError, match="Open it again"):
        before.K.load()


def test_points_land_in_their_cells_when_chunks_and_batches_do_not_line_up(tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.cube.schema.TILE_BYTES", 8 * 4 * 7)
    study = {
        "model": lambda a, b: {"y": 1000 * a + b, "path": [a, b, a * b]},
        "grid": {"a": [2, 0, 1], "b": list(range(101))},
    }
    cube = sweep.run(study, tmp_path / "c.zarr", engine="inline")
    assert cube.path.encoding["chunks"] == (1, 7, 3)
    np.testing.assert_array_equal(cube.y, 1000 * cube.a + cube.b)
    np.testing.assert_array_equal(cube.path[..., 2], cube.a * cube.b)
