"""A point that misbehaves costs that point alone."""

import os
import signal

import pytest

import sweep
from tests.runner.faults.bench import CHILD


def test_each_kind_of_fault_costs_its_own_point(bench):
    faults = "0 short, 50 nan, 100 segfault, 150 sleep, 200 hang, 250 exit, 251 raise, 299 short"
    bench.write(range(300), faults, timeout=2)
    run = bench.start(*CHILD).ends_with(3)
    assert "292 of 300 points solved, 8 failed" in run.out
    failures = bench.failures()
    assert {x: status for x, (status, _) in failures.items()} == {
        0: "invalid",
        50: "invalid",
        100: "crashed",
        150: "timed out",
        200: "timed out",
        250: "error",
        251: "error",
        299: "invalid",
    }
    for x, words in {
        0: "path",
        50: "y is NaN",
        100: "SIGSEGV",
        200: "2 s",
        251: "equilibrium",
    }.items():
        assert words in failures[x][1]


def test_the_timeout_holds_inline_too(bench):
    bench.write(range(3), "1 sleep", timeout=1)
    sweep.run(bench.study, bench.cube, engine="inline")
    assert bench.failures() == {1: ("timed out", "No result within the timeout of 1 s.")}


def test_a_worker_killed_from_outside_costs_nothing(bench):
    bench.write(range(20), "0 wait")
    run = bench.start(*CHILD)
    os.kill(int(run.until(lambda: bench.log("waiting"), "a point waits")[0]), signal.SIGKILL)
    run.ends_with(0)
    assert bench.solved() == set(range(20))


def test_a_model_that_always_fails_stops_the_study_with_its_traceback(bench):
    bench.write(range(1000), model="broken")
    run = bench.start(*CHILD).ends_with(1)
    for words in ("troubled.py", "x / 0", "ZeroDivisionError", "--keep-going"):
        assert words in run.err
    assert sweep.status(bench.cube)["status"]["error"] in (32, 33)  # two are under way at once
    sweep.run(bench.study, bench.cube, engine="inline", keep_going=True)
    assert sweep.status(bench.cube)["status"]["error"] == 1000


def test_a_failing_corner_does_not_stop_the_study(bench):
    bench.write(range(200), ", ".join(f"{x} raise" for x in range(100)))
    sweep.run(bench.study, bench.cube, engine="inline")
    assert set(bench.failures()) == set(range(100))


def test_a_crash_in_set_up_stops_the_study(bench):
    bench.write(range(5), model="CrashesInSetUp")
    with pytest.raises(sweep.RunError, match="died of SIGSEGV while the model was set up"):
        sweep.run(bench.study, bench.cube, workers=1)
