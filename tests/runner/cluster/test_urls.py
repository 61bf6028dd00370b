"""Cubes behind fsspec URLs, above all on an S3 server on loopback."""

import json
import signal
import threading
import time

import fsspec
import pytest
import xarray as xr

import sweep
from sweep.cube import lock
from sweep.cube.store import Store
from tests.runner.cluster.hosts import SWEEP, Machine
from tests.runner.faults.bench import INLINE, Bench, solved_in

SOLVED = []


def plane(a=0.0, b=0.0):
    if a or b:  # not the baseline
        SOLVED.append((a, b))
    return {"y": a + 2 * b}


def sobol(n, url):
    parameters = {name: {"uniform": [0, 1]} for name in "ab"}
    study = {"model": plane, "sample": {"method": "sobol", "n": n, "parameters": parameters}}
    SOLVED.clear()
    return sweep.run(study | {"solver": {"audit": 0}}, url, engine="inline")


def test_run_extend_and_analyse_on_s3(s3):
    files, url = s3.files, "s3://results/growing/cube.zarr"
    sobol(64, url)
    sobol(128, url)
    assert len(SOLVED) == 64 * 4
    local = sobol(128, None)
    xr.testing.assert_equal(xr.open_zarr(url, chunks=None).y, local.y)
    xr.testing.assert_equal(sweep.indices(url, "y"), sweep.indices(local, "y"))
    assert files.ls("results/growing") == ["results/growing/cube.zarr"]


def test_a_second_driver_is_refused_and_a_killed_one_resumed_on_s3(s3, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files, url = s3.files, "s3://results/killed.zarr"
    with Machine() as machine:
        machine.env |= s3.env
        bench = Bench(tmp_path, machine)
        bench.write(range(40))
        run = bench.start("--workers", "1", "-o", url, STALL_AFTER=20)
        run.until(lambda: bench.log("stalled"), "the model stalls")
        run.until(lambda: sweep.status(url)["status"]["ok"], "a checkpoint")
        with pytest.raises(sweep.CubeError, match=f"another run .*process {run.pid}"):
            sweep.run(bench.study, url, engine="inline")
        run.signal(signal.SIGKILL)
        run.ends_with(-signal.SIGKILL)
        kept = solved_in(url)
        bench.start(*INLINE, "-o", url).ends_with(0)
        assert json.loads(machine.run(*SWEEP, "status", url, "--json").out)["status"]["ok"] == 40
    assert solved_in(url) == set(range(40))
    assert set(bench.log("solved")[20:]) == set(range(40)) - kept
    assert not files.exists("results/killed.zarr.sweep-lock")


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("s3://results/papers", "not a macrosweep cube"),
        ("s3://results/papers/thesis.tex", "not a macrosweep cube"),
        ("s3://results", "whole bucket"),
        ("s3://absent/cube.zarr", "bucket does not exist"),
        ("nowhere://cube.zarr", "cannot be used"),
    ],
)
def test_a_wrong_url_is_refused(s3, url, words):
    files = s3.files
    files.pipe("results/papers/thesis.tex", b"thesis")
    before = files.find("results")
    with pytest.raises(sweep.CubeError, match=words):
        sobol(4, url)
    assert files.find("results") == before


def test_a_file_system_with_folders(tmp_path):
    url = f"local://{tmp_path}/new/cube.zarr"
    sobol(4, url)
    assert sobol(8, url).y.notnull().all() and len(SOLVED) == 4 * 4
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["cube.zarr"]


def test_a_kill_at_any_step_of_an_extension_behind_a_url(monkeypatch, tmp_path):
    """The store's content before each change is what a kill there would leave."""
    memory, url = fsspec.filesystem("memory"), f"memory://{tmp_path.name}/cube.zarr"
    before, states = sobol(2, url).y, []

    def after_a_copy(call):
        def wrapped(*arguments, **options):
            paths = [path for path in memory.find(tmp_path.name) if "sweep-lock" not in path]
            states.append({path: memory.cat_file(path) for path in paths})
            return call(*arguments, **options)

        return wrapped

    with monkeypatch.context() as patch:
        for name in ("cp_file", "rm_file"):
            patch.setattr(type(memory), name, after_a_copy(getattr(type(memory), name)))
        after = sobol(4, url).y
    assert len(states) > 100
    for state in states[::9]:
        memory.rm(tmp_path.name, recursive=True)
        memory.pipe(state)
        xr.testing.assert_equal(sweep.open_cube(url).y[:8], before)
        xr.testing.assert_equal(sobol(4, url).y, after)
        assert len(SOLVED) <= 8
    memory.rm(tmp_path.name, recursive=True)


@pytest.fixture
def elsewhere(tmp_path):
    """A cube's store, and a call that writes the lease of a driver on another machine."""
    store = Store(f"memory://{tmp_path.name}/cube.zarr")

    def renew(clock_error=0):
        lease = {"host": "other", "pid": 1, "born": 0, "id": "x", "time": time.time() + clock_error}
        store.beside(".sweep-lock").write([("lease", json.dumps(lease).encode())])

    yield store, renew
    store.beside(".sweep-lock").clear()


@pytest.mark.parametrize("clock_error", [0, 1e6])
def test_the_lease_of_a_dead_driver_elsewhere_is_waited_out(elsewhere, monkeypatch, clock_error):
    store, renew = elsewhere
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.3)
    renew(clock_error)
    with lock.locked(store) as check:
        check()
    assert not store.beside(".sweep-lock").exists()


def test_a_lease_that_is_renewed_elsewhere_is_respected(elsewhere):
    store, renew = elsewhere
    done = threading.Event()

    def keep_renewing():
        while not done.wait(0.05):
            renew()

    renew()
    (thread := threading.Thread(target=keep_renewing)).start()
    try:
        with pytest.raises(sweep.CubeError, match="on other"), lock.locked(store):
            pass
    finally:
        done.set()
        thread.join()


def test_a_driver_whose_lease_was_taken_over_stops(elsewhere):
    store, renew = elsewhere
    with lock.locked(store) as check:
        renew()
        with pytest.raises(sweep.RunError, match="taken over"):
            check()
    assert store.beside(".sweep-lock").exists()
