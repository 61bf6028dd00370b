"""What Windows and macOS do differently, and a machine without Ray, as far as Linux can mimic."""

import errno
import io
import os
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import sweep
from sweep import files
from sweep.analysis import export
from sweep.cli.main import main
from sweep.model.watching import Watch
from sweep.runner.engines import choice, ray_session
from sweep.terminal import shell_word
from sweep.worker.isolation.paths import Paths


def rising(β=0.0):
    if β == 2:
        raise ValueError("\x1b[2Jgone\x07")
    return {"y": np.inf if β == 1 else β}


def slow(x=0.0):
    time.sleep(0.01)
    return {"y": 2 * x}


SLOW = {"model": slow, "grid": {"x": list(range(40))}}


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    path = tmp_path_factory.mktemp("cube") / "s.zarr"
    sweep.run({"model": rising, "grid": {"β": [0.5, 1, 2]}}, path, engine="inline")
    return path


def piped_on_windows(monkeypatch, *words):
    """The bytes that a command sends down a pipe."""
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "argv", ["sweep", *map(str, words)])
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with pytest.raises(SystemExit, match="0"):
        main()
    return stream.buffer.getvalue()


def test_csv_on_standard_output_is_the_same_file_as_on_any_system(cube, tmp_path, monkeypatch):
    piped_on_windows(monkeypatch, "query", cube, "-o", tmp_path / "t.csv")
    printed = piped_on_windows(monkeypatch, "query", cube, "--csv")
    assert printed == (tmp_path / "t.csv").read_bytes()
    assert "β".encode() in printed and b"\r\r" not in printed


def test_an_escape_in_a_failure_is_shown_as_text(cube, monkeypatch):
    printed = piped_on_windows(monkeypatch, "status", cube)
    assert rb"\x1b[2Jgone\x07" in printed and b"\x1b" not in printed


def test_an_infinity_leaves_a_stata_column_numeric(tmp_path):
    export(pd.DataFrame({"y": [0.1, np.inf, -np.inf, np.nan]}), tmp_path / "t.dta")
    read = pd.read_stata(tmp_path / "t.dta")
    np.testing.assert_array_equal(read.y, [0.1, np.nan, np.nan, np.nan])
    assert read.infinite_y.tolist() == [0, 1, -1, 0]


@pytest.fixture
def busy_files(monkeypatch):
    """The first rename to each name is refused."""
    refused = set()

    def held(operation):
        def once_refused(source, target):
            if target not in refused:
                refused.add(target)
                raise PermissionError(errno.EACCES, "Another process is using the file")
            operation(source, target)

        return once_refused

    monkeypatch.setattr(os, "replace", held(os.replace))
    monkeypatch.setattr(os, "rename", held(os.rename))


def test_a_rename_that_is_refused_for_a_moment_is_tried_again(tmp_path, monkeypatch, busy_files):
    export(pd.DataFrame({"y": [1]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == b"y\r\n1\r\n"
    for values in ([0.1, 0.2], [0.1, 0.2, 0.3]):
        study = {"model": rising, "grid": {"β": values}}
        assert sweep.run(study, tmp_path / "s.zarr", engine="inline").y.values.tolist() == values
    monkeypatch.setattr(files, "BUSY_SECONDS", -1)
    with pytest.raises(sweep.InputError, match="Another process is using the file"):
        export(pd.DataFrame({"y": [1]}), tmp_path / "u.csv")


def test_a_busy_file_does_not_make_a_stale_cache_pass_for_sound(desk, busy_files):
    def cached(x=0.0):
        if not (desk / "steady.txt").exists():
            (desk / "steady.txt").write_text(str(2 * x))
        return {"y": float((desk / "steady.txt").read_text())}

    cube = sweep.run({"model": cached, "grid": {"x": [1, 2, 3]}}, engine="inline")
    assert cube.y.values.tolist() == [2, 4, 6]


def test_a_temporary_folder_behind_a_link_is_a_workers_own(desk):
    (desk / "private").mkdir()
    (desk / "var").symlink_to("private")
    with Watch([]).on(), tempfile.TemporaryDirectory(dir=desk / "var") as folder, chdir(folder):
        assert Paths([desk.folder]).is_private(os.path.abspath("in.txt"))


def test_what_a_cloud_folder_leaves_in_a_cube_is_passed_over(tmp_path):
    path = tmp_path / "s.zarr"
    for values, overwrite in [([0.1, 0.3], False), ([0.1, 0.2, 0.3], False), ([0.4], True)]:
        study = {"model": rising, "grid": {"β": values}}
        sweep.run(study, path, engine="inline", overwrite=overwrite)
        for folder, _, _ in os.walk(path):
            for name in ("desktop.ini", "Thumbs.db", "Icon\r", ".DS_Store", "._0", "._.zarray"):
                Path(folder, name).write_text("x")
        assert sweep.open_cube(path).y.values.tolist() == values


def test_a_file_address_with_a_drive(monkeypatch):
    assert files.without_scheme("file:///C:/s.zarr") == "/C:/s.zarr"
    monkeypatch.setattr(sys, "platform", "win32")
    assert files.without_scheme("file:///C:/s.zarr") == "C:/s.zarr"


def test_a_suggested_command_suits_the_shell(monkeypatch):
    assert shell_word("my cube") == "'my cube'"
    monkeypatch.setattr(sys, "platform", "win32")
    assert [shell_word(r"out\a"), shell_word(r"my out\a")] == [r"out\a", r'"my out\a"']


ORPHAN = """
import os, sys, time
from sweep.runner.engines import child
driver = int(sys.argv[1])
os.getppid, sys.platform = lambda: driver, "win32"
child._follow(driver)
print("following", file=sys.stderr, flush=True)
time.sleep(100)
"""


def test_a_worker_ends_with_its_driver_though_its_parents_id_never_changes():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as driver:
        words = [sys.executable, "-c", ORPHAN, str(driver.pid)]
        worker = psutil.Popen(words, stderr=subprocess.PIPE)
        assert worker.stderr.readline() == b"following\n" and worker.poll() is None
    with worker:
        assert worker.wait(60) == 1


def test_without_ray_a_run_uses_one_process_and_says_so(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "ray", None)
    monkeypatch.setattr(choice, "RAY_START_SECONDS", 0)
    cube = sweep.run(SLOW, workers=2)
    assert (cube.y == 2 * cube.x).all()
    assert caplog.text.count("The run uses one process. Ray is not installed") == 1
    with pytest.raises(sweep.RunError, match="Ray is not installed"):
        sweep.run(SLOW, engine="ray")


def test_auto_goes_on_when_ray_does_not_start(monkeypatch, caplog):
    def refuse(workers, light):
        raise TimeoutError("The node timed out during startup.")

    monkeypatch.setattr(ray_session, "_private_ray", refuse)
    monkeypatch.setattr(choice, "RAY_START_SECONDS", 0)
    monkeypatch.setattr(choice, "_can_travel", lambda job: True)
    cube = sweep.run(SLOW, workers=2)
    assert (cube.y == 2 * cube.x).all()
    assert caplog.text.count("Ray did not start: The node timed out during startup.") == 1
    with pytest.raises(sweep.RunError, match="Ray did not start"):
        sweep.run(SLOW, engine="ray")
