"""The driver is killed or interrupted."""

import os
import random
import shutil
import signal
import sys
import time

import pytest
import xarray as xr

import sweep
from sweep.cube import opening, tiles
from tests.runner.cluster.hosts import wait_until
from tests.runner.faults.bench import CHILD, INLINE, solved_in

ALWAYS_WRITING = """
from sweep.cli.main import main
from sweep.cube import tiles
from sweep.runner import timing

tiles.CHECKPOINT_SECONDS, timing.BATCH_SECONDS = 0, 0.003
main()
"""


def results(path):
    return xr.open_zarr(path, chunks=None).drop_vars("solve_seconds").load()


def test_twenty_kills_at_random_moments(bench):
    """Checkpoints follow each other without a pause, so that most kills fall into one."""
    rng, kept, x = random.Random(0), set(), list(range(0, 4000, 4))
    staged = bench.folder / "study.zarr.sweep-next"
    for kill in range(20):
        growing = kill % 3 == 2
        if growing:
            x = sorted(x + rng.sample(sorted(set(range(4000)) - set(x)), 30))
        bench.write(x)
        done = len(bench.log("solved"))
        words = ["-c", ALWAYS_WRITING, "run", bench.study, *(CHILD if kill % 5 == 4 else INLINE)]
        run = bench.machine.start(
            sys.executable, *words, cwd=bench.folder, PAUSE=0.003, STALL_AFTER=45
        )
        while not (growing and staged.exists()) and len(bench.log("solved")) == done:
            assert run.running, run.err
            time.sleep(0.001)
        time.sleep(rng.uniform(0, 0.03 if growing else 0.2))
        run.signal(signal.SIGKILL)
        run.ends_with(-signal.SIGKILL)
        wait_until(lambda: not bench.machine.processes(), "the worker has followed its driver")
        assert kept <= bench.solved()
        kept = bench.solved()

    assert kept
    done = len(bench.log("solved"))
    sweep.run(bench.study, bench.cube, engine="inline")
    assert sorted(bench.log("solved")[done:]) == sorted(set(x) - kept)
    sweep.run(bench.study, "undisturbed.zarr", engine="inline")
    xr.testing.assert_equal(results(bench.cube), results("undisturbed.zarr"))
    assert bench.leftovers() == []


@pytest.mark.parametrize("before", [[], [0, 2, 4]], ids=["creation", "extension"])
def test_a_kill_between_any_two_renames(bench, monkeypatch, before):
    """A copy of the folder just before a rename or removal is what a kill there would leave."""
    out, copies = bench.folder / "out", []
    out.mkdir()
    if before:
        bench.write(before)
        sweep.run(bench.study, out / "cube.zarr", engine="inline")

    def after_a_copy(call):
        def wrapped(*paths, **options):
            # Of the many files that go into a staged cube one by one, every tenth will do.
            name = os.fspath(paths[-1])
            if "sweep-next/" not in name or "sweep-ready" in name or rng.random() < 0.1:
                copies.append(shutil.copytree(out, bench.folder / f"copy{len(copies)}"))
            return call(*paths, **options)

        return wrapped

    rng = random.Random(0)
    bench.write(range(6))
    with monkeypatch.context() as patch:
        patch.setattr(tiles, "CHECKPOINT_SECONDS", 1000)
        for name in ("replace", "rename", "rmdir"):
            patch.setattr(os, name, after_a_copy(getattr(os, name)))
        sweep.run(bench.study, out / "cube.zarr", engine="inline")

    assert len(copies) > 20
    for copy in copies:
        cube = copy / "cube.zarr"
        if before or cube.exists():
            assert solved_in(cube) >= set(before)
        sweep.run(bench.study, cube, engine="inline")
        assert solved_in(cube) == set(range(6))
        assert os.listdir(copy) == ["cube.zarr"]


def test_a_kill_loses_at_most_five_seconds_of_work_and_leaves_no_worker(bench):
    bench.write(range(200))
    run = bench.start(*CHILD, PAUSE=0.05, STALL_AFTER=110, STALL_HARD=1)
    run.until(lambda: bench.log("stalled"), "the worker hangs")
    run.signal(signal.SIGKILL)
    wait_until(lambda: not bench.machine.processes(), "the worker has followed its driver")
    lost = set(bench.log("solved")) - bench.solved()
    assert len(bench.log("solved")) == 110
    assert 0.05 * len(lost) <= 5


@pytest.mark.parametrize(
    ("engine", "how"), [(INLINE, "ctrl-c"), (CHILD, "ctrl-c"), (CHILD, "sigterm")]
)
def test_an_interrupt_keeps_what_is_done_and_says_how_to_go_on(bench, engine, how):
    bench.write(range(40))
    run = bench.start(*engine, STALL_AFTER=20)
    run.until(lambda: bench.log("stalled"), "the worker hangs")
    run.press_ctrl_c() if how == "ctrl-c" else run.signal(signal.SIGTERM)
    run.ends_with(1)
    assert "run the same command again" in run.err and "Traceback" not in run.err
    wait_until(lambda: not bench.machine.processes(), "no process is left")
    assert bench.leftovers() == []
    kept = bench.solved()
    assert kept
    sweep.run(bench.study, bench.cube, engine="inline")
    assert set(bench.log("solved")[20:]) == set(range(40)) - kept


def test_a_long_run_flushes_values_to_disk_before_it_marks_them(bench, monkeypatch):
    events, flush, replace = [], os.fsync, os.replace

    def flushing(descriptor):
        events.append(("flush", os.fstat(descriptor).st_ino))
        flush(descriptor)

    def replacing(source, target):
        events.append((os.path.relpath(target, bench.cube), os.stat(source).st_ino))
        replace(source, target)

    monkeypatch.setattr(opening, "DURABLE_AFTER_SECONDS", 0)
    monkeypatch.setattr(os, "fsync", flushing)
    monkeypatch.setattr(os, "replace", replacing)
    bench.write(range(3))
    sweep.run(bench.study, bench.cube, engine="inline")
    places = {name: (at, inode) for at, (name, inode) in enumerate(events)}
    for name in ("y/0", "path/0.0"):
        at, inode = places[name]
        assert ("flush", inode) in events[:at] and at < places["solve_status/0"][0]
