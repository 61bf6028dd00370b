"""Faults on the Ray that a run starts for itself."""

import os
import re
import signal

import sweep
from tests.runner.cluster.hosts import wait_until
from tests.runner.faults.bench import RAY


def test_a_killed_actor_costs_nothing_and_a_bad_point_only_itself(isolated):
    faults = "0 wait, 10 segfault, 20 nan, 30 hang, 31 short"
    isolated.write(range(40), faults, timeout=4)
    run = isolated.start(*RAY)
    os.kill(int(run.until(lambda: isolated.log("waiting"), "a point waits")[0]), signal.SIGKILL)
    run.ends_with(3)
    assert {x: status for x, (status, _) in isolated.failures().items()} == {
        10: "crashed",
        20: "invalid",
        30: "timed out",
        31: "invalid",
    }
    assert re.fullmatch(r"study\.zarr: 36 of 40 points solved, 4 failed\.\n", run.out)


def test_ctrl_c_leaves_no_process_and_no_file(isolated):
    isolated.write(range(2000))  # more than the first actor to start can take for itself
    run = isolated.start(*RAY, STALL_AFTER=20, STALL_HARD=1)
    run.until(lambda: len(isolated.log("stalled")) == 2, "both actors hang")
    folders = isolated.machine.ray_folders()
    run.press_ctrl_c()
    run.ends_with(1)
    assert isolated.machine.processes() == []
    assert "run the same command again" in run.err and "Traceback" not in run.err
    assert folders and not any(map(os.path.exists, folders))
    assert isolated.solved() and isolated.leftovers() == []


def test_ray_follows_a_killed_driver(isolated):
    isolated.write(range(100))
    run = isolated.start("--engine", "ray", "--workers", "1", STALL_AFTER=20, STALL_HARD=1)
    run.until(lambda: isolated.log("stalled"), "the actor hangs")
    folders = isolated.machine.ray_folders()
    run.signal(signal.SIGKILL)
    wait_until(lambda: not isolated.machine.processes(), "Ray has ended")
    assert folders and not any(map(os.path.exists, folders))
    assert sweep.status(isolated.cube)["status"]["pending"] >= 80
