"""A cube that was cut, altered or thinned on its travels is never read as numbers."""

import json
import re
import shutil
import zipfile
from pathlib import Path

import pytest
import xarray as xr

import sweep
from sweep.cube import chunks, describe
from sweep.cube.metadata import update_attributes
from sweep.cube.store import Store

HERE = Path(__file__).parent


def cut(file):
    file.write_bytes(file.read_bytes()[:-8])


def alter(file):
    content = bytearray(file.read_bytes())
    content[-12] ^= 4
    file.write_bytes(content)


def empty(file):
    file.write_bytes(b"")


def lose(file):
    file.unlink()


def results(cube):
    return cube[["K", "K/Y", "path", "solve_status", "solve_message"]].load()


def resume(folder):
    return sweep.run(folder / "study.yaml", folder / "cube.zarr", engine="inline")


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """Folders with a finished cube of format 2 and a stopped one of format 1; the right results."""
    folders = {version: tmp_path_factory.mktemp("original") for version in (1, 2)}
    for version, folder in folders.items():
        shutil.unpack_archive(HERE / f"format_{version}_interrupted.zip", folder)
    return folders, results(resume(folders[2]))


@pytest.fixture
def cube(originals, tmp_path):
    return shutil.copytree(originals[0][2], tmp_path / "copy") / "cube.zarr"


FILES = ["K/0.0.0", "path/0.0.0.0", "solve_status/0.0.0", "solve_message/0.0.0", "x/0", "u/0"]
CASES = [(2, harm, key) for harm in (cut, alter, lose) for key in FILES]
CASES += [(2, lose, key) for key in ("policy/0", "path_index/0", "solve_status/.sums-0.0.0")]
CASES += [(2, cut, ".zmetadata"), (2, lose, ".zmetadata"), (2, empty, "K/0.0.0")]
CASES += [(1, harm, key) for harm in (cut, lose) for key in FILES] + [(1, alter, "x/0")]


@pytest.mark.parametrize(("version", "harm", "key"), CASES)
def test_damage_is_named_and_then_mended(originals, tmp_path, version, harm, key):
    folder = shutil.copytree(originals[0][version], tmp_path / "copy")
    harm(folder / "cube.zarr" / key)
    for read in (sweep.open_cube, sweep.status):
        with pytest.raises(sweep.CubeError, match=f"damaged: {re.escape(key)} is"):
            read(folder / "cube.zarr")
    xr.testing.assert_equal(results(resume(folder)), originals[1])


def test_only_the_lost_points_are_solved_again(cube):
    lose(cube / "K/1.0.0")
    assert describe(resume(cube.parent)).runs[-1]["points"] == 32


def test_chunks_that_changed_places_are_noticed(cube):
    shutil.copy(cube / "K/1.0.0", cube / "K/2.0.0")
    with pytest.raises(sweep.CubeError, match=r"K/2\.0\.0 is .*altered"):
        sweep.open_cube(cube)


def test_a_large_cube_is_checked_as_it_is_read(cube, originals, monkeypatch):
    monkeypatch.setattr(chunks, "CHECKED_BYTES", 0)
    alter(cube / "path/2.1.0.0")
    opened = sweep.open_cube(cube)
    assert opened.path[1].notnull().all()
    with pytest.raises(sweep.CubeError, match=r"path/2\.1\.0\.0 is altered"):
        opened.path.sum()
    xr.testing.assert_equal(results(resume(cube.parent)), originals[1])


def test_a_command_says_so_and_prints_no_number(cube, desk):
    cut(cube / "K/0.0.0")
    done = desk.sweep("indices", cube, code=2)
    assert "K/0.0.0 is cut short" in done.stderr and "Traceback" not in done.stderr
    assert not done.stdout


@pytest.mark.parametrize("files", [[".zmetadata"], [".zmetadata", ".zattrs"]])
def test_an_altered_record_is_noticed_and_never_kept(cube, files):
    update_attributes(Store(cube), {"refined": json.dumps({"key": "", "K": 123456})})
    for name in files:
        (cube / name).write_text((cube / name).read_text().replace("123456}", "123457}"))
    with pytest.raises(sweep.CubeError, match="altered `refined`"):
        sweep.open_cube(cube)
    assert describe(resume(cube.parent)).records.get("refined", {}).get("K") in (123456, None)


@pytest.mark.parametrize("grid", ["[1, 2, 3, 4]", "[0, 1, 2, 3]"], ids=["appended", "moved"])
def test_attributes_survive_growth(cube, grid):
    update_attributes(Store(cube), {"note": "mine"})
    study = cube.with_name("study.yaml")
    study.write_text(study.read_text("utf-8").replace("[1, 2, 3]", grid), "utf-8")
    assert resume(cube.parent).attrs["note"] == "mine"


@pytest.mark.parametrize("version", [1, 2])
def test_a_zipped_cube_opens_for_reading(originals, tmp_path, version):
    folder = originals[0][version]
    right = sweep.open_cube(folder / "cube.zarr").load()
    outer = shutil.make_archive(tmp_path / "outer", "zip", folder, "cube.zarr")
    bare = shutil.make_archive(tmp_path / "bare", "zip", folder / "cube.zarr")
    for name in (outer, bare, f"zip://cube.zarr::{outer}"):
        xr.testing.assert_identical(sweep.open_cube(name), right)
    assert sweep.status(outer)["points"] == 192
    with pytest.raises(sweep.CubeError, match="Unzip it first"):
        sweep.run(folder / "study.yaml", outer, engine="inline")
    cut(Path(outer))
    with pytest.raises(sweep.CubeError, match="damaged"):
        sweep.open_cube(outer)


def test_a_zip_that_lacks_a_chunk_is_damaged(cube, tmp_path):
    with zipfile.ZipFile(tmp_path / "cube.zip", "w") as archive:
        for file in set(cube.rglob("*")) - {cube / "K/0.0.0"}:
            archive.write(file, file.relative_to(cube.parent))
    with pytest.raises(sweep.CubeError, match=r"K/0\.0\.0 is missing"):
        sweep.open_cube(tmp_path / "cube.zip")


@pytest.mark.filterwarnings("ignore")
def test_what_xarray_writes_is_no_damage(cube, originals, tmp_path):
    plain = xr.open_zarr(cube, chunks=None)
    plain.isel(x=[1, 2]).drop_encoding().to_zarr(tmp_path / "part.zarr", zarr_format=2)
    xr.testing.assert_equal(sweep.open_cube(tmp_path / "part.zarr").K, originals[1].K[1:])
    plain.assign(twice=2 * plain.K)[["twice"]].to_zarr(cube, mode="a")
    opened = resume(cube.parent)
    assert opened.twice.equals(2 * opened.K) and len(describe(opened).runs) == 2
