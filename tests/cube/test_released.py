"""Cubes that released versions stored. The archives are never written again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.cube.metadata import update_attributes
from sweep.cube.store import Store

HERE = Path(__file__).parent


@pytest.fixture
def folder(tmp_path):
    """Holds model.py, study.yaml and their cube, in which x = 3 fails under the policy `no`."""
    shutil.unpack_archive(HERE / "format_1.zip", tmp_path)
    return tmp_path


def test_format_1_opens_whole(folder):
    cube = sweep.open_cube(folder / "cube.zarr").load()
    assert cube.attrs["format_version"] == 1
    assert dict(cube.sizes) == {"x": 3, "policy": 2, "sample": 32, "year": 2}
    assert cube.policy.values.tolist() == ["no", "tax ϕ"]
    failed = (cube.x == 3) & (cube.policy == "no")
    expected = (cube.x + cube.policy.copy(data=[0, 10]) + cube.u + 2 * cube.v).where(~failed)
    for name, times in (("K", 1), ("k", 2), ("K/Y", 3)):
        np.testing.assert_allclose(cube[name], times * expected, rtol=1e-14)
    np.testing.assert_allclose(cube.path.sel(year=2031), -expected, rtol=1e-14)
    assert (cube.solve_status == np.where(failed, 3, 1)[..., None]).all()
    assert set(cube.solve_message.values.ravel()) == {"", "No equilibrium"}
    assert cube.K.attrs["units"] == "goods"
    for name in ("start", "attempts", "steps", "residual", "seconds"):
        assert cube[f"solve_{name}"].shape == (3, 2, 32)


def test_format_1_is_analysed_verified_and_extended(folder):
    path = folder / "cube.zarr"
    found = sweep.indices(path, "K").ST.sel(x=1, policy="no")
    assert found.sel(parameter="v") > found.sel(parameter="u") > 0
    assert sweep.verify(path, engine="inline")["agree"] == 20
    study = folder / "study.yaml"
    study.write_text(study.read_text("utf-8").replace("[1, 2, 3]", "[1, 2, 3, 4]"), "utf-8")
    sweep.run(study, path, engine="inline")
    assert [run["points"] for run in sweep.status(path)["runs"]] == [192, 64]


@pytest.mark.parametrize("version", [1, 2])
def test_an_interrupted_cube_opens_resumes_and_extends(tmp_path, version):
    """It has several chunks a variable. In format 1, paths are cut otherwise than numbers."""

    def check(cube):
        ok = cube.solve_status == 1
        K = (cube.x + cube.policy.copy(data=[0, 10]) + cube.u + 2 * cube.v).where(ok)
        np.testing.assert_allclose(cube.K, K, rtol=1e-14)
        np.testing.assert_allclose(cube.path[..., 6], 6 * K, rtol=1e-14)
        failed = (cube.x == 1) & (cube.u > 0.8) & (cube.solve_status > 0)
        assert ((cube.solve_message == "ValueError: No equilibrium") == failed).all()
        return int((cube.solve_status == 0).sum())

    shutil.unpack_archive(HERE / f"format_{version}_interrupted.zip", tmp_path)
    study, path = tmp_path / "study.yaml", tmp_path / "cube.zarr"
    before = sweep.open_cube(path).load()
    assert before.attrs["format_version"] == version
    assert 0 < (pending := check(before)) < 192
    assert check(sweep.run(study, path, engine="inline")) == 0
    text = study.read_text("utf-8").replace("n: 8", "n: 16").replace("[1, 2, 3]", "[0, 1, 2, 3]")
    study.write_text(text, "utf-8")
    after = sweep.run(study, path, engine="inline")
    assert check(after) == 0 and check(xr.open_zarr(path, chunks=None)) == 0
    assert [run["points"] for run in sweep.status(path)["runs"]][1:] == [pending, 512 - 192]
    seconds = after.solve_seconds[1:, :, :32].where(before.solve_status > 0)
    np.testing.assert_array_equal(seconds, before.solve_seconds)


@pytest.fixture
def shipped(tmp_path):
    """Holds `stagnation` at mort_scale 1 and 1.01, from code that has since changed."""
    shutil.unpack_archive(HERE / "format_1_stagnation.zip", tmp_path)
    return tmp_path / "cube.zarr"


def extend(path):
    study = {"model": "stagnation", "grid": {"mort_scale": [1.02, 1.01, 1]}}
    return sweep.run(study, path, engine="inline")


def test_a_shipped_models_cube_goes_on_if_its_points_still_hold(shipped, caplog):
    before = sweep.open_cube(shipped).load()
    assert sweep.verify(shipped, engine="inline")["agree"] == 2
    after = extend(shipped)
    assert "2 of its points were solved again and agree" in caplog.text
    xr.testing.assert_equal(after.sel(mort_scale=[1, 1.01]), before)
    assert [run["points"] for run in sweep.status(shipped)["runs"]] == [2, 1]

    # From now on it is this release's cube, in which changed code is refused as anywhere.
    edited = json.loads(after.attrs["fingerprint"]) | {"stagnation/firms.py": "0"}
    update_attributes(Store(shipped), {"fingerprint": json.dumps(edited)})
    with pytest.raises(sweep.CubeError, match=r"firms\.py has changed"):
        extend(shipped)


def test_a_shipped_models_cube_is_refused_if_its_points_differ(shipped):
    shutil.copy(shipped / "K/0", shipped / "Y/0")
    with pytest.raises(sweep.CubeError, match=r"(?s)Y was .* and is now .* install the version"):
        extend(shipped)
    assert sweep.open_cube(shipped).attrs["format_version"] == 1


def test_a_cube_that_lacks_one_of_todays_outputs_is_refused(shipped):
    file = shipped / ".zmetadata"
    whole = json.loads(file.read_bytes())
    del whole["metadata"]["Y/.zarray"], whole["metadata"]["Y/.zattrs"]
    file.write_text(json.dumps(whole))
    with pytest.raises(sweep.CubeError, match="the output Y is new"):
        extend(shipped)
