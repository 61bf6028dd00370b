"""A full disk, a second driver, and a path that holds something else."""

import errno
import fcntl
import os
import shutil
import socket
import sys

import pytest
import xarray as xr

import sweep
from tests.runner.faults.bench import INLINE, RAY, solved_in


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("before", "direct"),
    [(0, False), (300, False), (0, True)],
    ids=["solving", "growing", "direct"],
)
def test_a_full_disk_gives_a_clear_error_and_a_cube_that_resumes(isolated, before, direct):
    host, disk = isolated.machine, isolated.folder / "disk"
    disk.mkdir()
    host.mount_empty(disk, size="2m")
    options, copy = (*INLINE, "-o", disk / "cube.zarr"), isolated.folder / "copy"
    if before:
        isolated.write(range(before))
        isolated.start(*options).ends_with(0)
        used = shutil.disk_usage(host.sees(disk)).used
        host.run("mount", "-o", f"remount,size={used + 40_000}", disk)
    isolated.write(range(8000))
    run = isolated.start_direct(*RAY, *options[2:]) if direct else isolated.start(*options)
    run.ends_with(1)
    assert "No space left on device" in run.err and "Free some disk space" in run.err
    assert "Traceback" not in run.err
    assert os.listdir(host.sees(disk)) == ["cube.zarr"]
    shutil.copytree(host.sees(disk / "cube.zarr"), copy)
    assert solved_in(copy) >= set(range(before))
    assert not direct or sweep.status(copy)["status"]["ok"] > 300

    host.run("mount", "-o", "remount,size=16m", disk)
    isolated.start(*options).ends_with(0)
    shutil.copytree(host.sees(disk / "cube.zarr"), isolated.cube)
    assert isolated.solved() == set(range(8000))


def test_a_second_driver_is_refused_and_the_first_goes_on(bench):
    bench.write(range(10), "5 wait")
    first = bench.start(*INLINE)
    first.until(lambda: bench.log("waiting"), "a point waits")
    assert "another run is writing" in bench.start(*INLINE).ends_with(2).err
    os.symlink(bench.cube, "link.zarr")
    with pytest.raises(sweep.CubeError, match="another run is writing"):
        sweep.run(bench.study, "link.zarr", engine="inline", overwrite=True)
    (bench.folder / "go").touch()
    first.ends_with(0)
    assert bench.solved() == set(range(10))
    assert len(bench.log("solved")) == 10


def test_a_dead_drivers_lock_is_not_in_the_way(bench):
    bench.write(range(10), "5 wait")
    first = bench.start(*INLINE)
    first.until(lambda: bench.log("waiting"), "a point waits")
    bench.machine.kill_all()
    assert bench.leftovers() == ["study.zarr.sweep-lock"]
    sweep.run(bench.study, bench.cube, engine="inline")
    assert bench.solved() == set(range(10))
    assert bench.leftovers() == []


@pytest.mark.parametrize("host", ["this", "another"])
def test_two_drivers_are_kept_apart_where_each_node_grants_the_lock(bench, monkeypatch, host):
    bench.write(range(10), "5 wait")
    brisk = "from sweep.cube import lock; lock.LEASE_SECONDS = 1; from sweep.cli.main import main"
    words = (sys.executable, "-c", f"{brisk}; main()", "run", bench.study, *INLINE)
    first = bench.machine.start(*words, cwd=bench.folder)
    first.until(lambda: bench.log("waiting"), "a point waits")
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    if host == "another":
        monkeypatch.setattr(socket, "gethostname", lambda: "another")
    with pytest.raises(sweep.CubeError, match=f"another run is writing .*process {first.pid}"):
        sweep.run(bench.study, bench.cube, engine="inline", overwrite=True)
    (bench.folder / "go").touch()
    first.ends_with(0)
    assert bench.solved() == set(range(10)) and bench.leftovers() == []


def test_a_disk_without_file_locks_gets_a_lease(bench, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    def intrudes(x=0.0):
        with pytest.raises(sweep.CubeError, match="another run is writing"):
            sweep.run(study, bench.cube, engine="inline")
        return {"y": x}

    monkeypatch.setattr(fcntl, "flock", unsupported)
    study = {"model": intrudes, "grid": {"x": [1.0]}}
    assert sweep.run(study, bench.cube, engine="inline").y.item() == 1
    assert bench.leftovers() == []


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("kind", ["file", "empty file", "folder", "hidden", "zarr", "link"])
def test_a_path_that_holds_something_else_is_never_overwritten(bench, kind, overwrite):
    bench.write(range(3))
    (area := bench.folder / "area").mkdir()
    out = area / "out"
    if kind.endswith("file"):
        out.write_text("thesis" if kind == "file" else "")
    elif kind == "zarr":
        xr.Dataset({"y": ("x", [1.0])}).to_zarr(out, zarr_format=2)
    elif kind == "link":
        (area / "thesis.tex").write_text("thesis")
        out.symlink_to(area / "thesis.tex")
    else:
        out.mkdir()
        (out / (".git" if kind == "hidden" else "thesis.tex")).write_text("thesis")
    before = contents(area)
    with pytest.raises(sweep.CubeError, match="not a macrosweep cube"):
        sweep.run(bench.study, out, engine="inline", overwrite=overwrite)
    assert contents(area) == before


def test_a_users_file_inside_a_cube_is_not_lost_when_it_grows(bench):
    bench.write(range(3))
    sweep.run(bench.study, bench.cube, engine="inline")
    (bench.cube / "notes.txt").write_text("mine")
    bench.write(range(5))
    with pytest.raises(sweep.CubeError, match=r"notes\.txt"):
        sweep.run(bench.study, bench.cube, engine="inline")
    assert (bench.cube / "notes.txt").read_text() == "mine"


def test_the_working_folder_is_not_replaced_by_a_cube(bench, monkeypatch):
    bench.write(range(3))
    os.mkdir("empty")
    monkeypatch.chdir("empty")
    with pytest.raises(sweep.CubeError, match="working folder"):
        sweep.run(bench.study, ".", engine="inline")
    assert os.listdir() == []
