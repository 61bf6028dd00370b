"""Another program as a model."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import sweep
from sweep.flags import Status
from sweep.model.program_results import read_results
from tests.model.test_manual import PAGE
from tests.worker.test_isolation import is_running, needs_sh


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def example(desk, file):
    pattern = rf"```\w+\n(\W+ {file}\n.*?)```.*?```yaml\n(.*?)```"
    code, study = re.search(pattern, PAGE.read_text(encoding="utf-8"), re.DOTALL).groups()
    desk.write(file, code)
    return desk.write("study.yaml", study)


@needs("octave")
def test_the_manuals_octave_script(desk):
    desk.write("data/productivity.csv", "1\n1\n1\n")
    cube = sweep.run(example(desk, "growth.m"), engine="inline")
    np.testing.assert_allclose(cube.k_ss, (0.3 * cube.beta) ** (1 / 0.7))
    np.testing.assert_allclose(cube.k[:, 1], 0.3 * cube.beta * (cube.k_ss / 2) ** 0.3)


@needs("cc")
def test_the_manuals_c_program_is_resumed_verified_and_fingerprinted(desk):
    study = example(desk, "saving.c")
    subprocess.run(["cc", "saving.c", "-o", "saving", "-lm"], check=True)
    sweep.run(study, "c.zarr", engine="inline")
    study.write_text(study.read_text().replace("[1, 2, 5]", "[1, 2, 5, 10]"))
    cube = sweep.run(study, "c.zarr", engine="inline")
    np.testing.assert_allclose(cube.growth, (0.96 * 1.05) ** (1 / cube.sigma))
    assert [run["points"] for run in sweep.status("c.zarr")["runs"]] == [3, 1]
    assert sweep.verify("c.zarr", engine="inline")["agree"] == 4
    with (desk / "saving").open("ab") as program:
        program.write(b"\0")
    with pytest.raises(sweep.CubeError, match="saving has changed"):
        sweep.run(study, "c.zarr", engine="inline")


def script(desk, lines, x=(1, 2, 3), parameters=None, **study):
    desk.write(
        "solve.sh", f"x=$(sed -n 's/.*\"x\": \\([0-9.]*\\).*/\\1/p' parameters.json)\n{lines}"
    )
    model = {"command": ["sh", "solve.sh"], "parameters": parameters or {"x": 1}}
    return {"model": model, "grid": {"x": list(x)}, "solver": {"audit": 0}, **study}


@needs_sh
def test_no_point_sees_a_file_of_another_or_of_a_run_by_hand(desk):
    desk.write("results.json", '{"y": 99}')
    desk.write("data/k.txt", "10")
    lines = """
    [ -e scratch ] && exit 9
    k=$(cat data/k.txt); echo 77 > data/k.txt; touch scratch
    [ $x = 2 ] || echo "{\\"y\\": $((k * x))}" > results.json
    [ $x = 4 ] && { seq 1000; echo no equilibrium >&2; exit 3; }; exit 0
    """
    cube = sweep.run(script(desk, lines, [1, 2, 3, 4], files=["."]), engine="inline")
    np.testing.assert_array_equal(cube.y, [10, np.nan, 30, np.nan])
    assert "left no results.json" in cube.solve_message.values[1]
    assert re.search(r"exit code 3.*1000\nno equilibrium$", cube.solve_message.values[3], re.S)
    assert sorted(os.listdir()) == ["data", "results.json", "solve.sh"]
    assert (desk / "data/k.txt").read_text() == "10"


@needs_sh
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda desk, study: desk.write("data/new.txt", ""), "the list of files"),
        (lambda desk, study: desk.write("data/k.txt", "2"), "data/k.txt"),
        (lambda desk, study: study["model"]["command"].append("-v"), "the command"),
        (lambda desk, study: study["model"]["parameters"].update(z=3), "the default of z"),
    ],
)
def test_a_changed_program_is_named(desk, change, words):
    desk.write("data/k.txt", "1")
    study = script(desk, "echo $x > results.json", [1], {"x": 1, "z": 2}, files=["data/"])
    sweep.run(study, "c.zarr", engine="inline")
    change(desk, study)
    with pytest.raises(sweep.CubeError, match=f"{words} has changed"):
        sweep.run(study, "c.zarr", engine="inline")


LEAVES = "(setsid sleep 60 & echo $! >> {0}/pids); sleep 60 & echo $! >> {0}/pids"


@needs("setsid")
def test_all_that_a_program_started_ends_with_it_or_with_its_timeout(desk):
    lines = f"{LEAVES.format(desk.folder)}; [ $x = 2 ] && wait; echo $x > results.json"
    cube = sweep.run(script(desk, lines, timeout=1), engine="inline")
    assert cube.solve_status.values.tolist() == [1, Status.TIMED_OUT, 1]
    pids = (desk / "pids").read_text().split()
    assert len(pids) == 6 and not any(map(is_running, pids))


@needs("setsid")
def test_a_killed_run_leaves_no_program_and_no_folder(desk):
    lines = f"{LEAVES.format(desk.folder)}; pwd > {desk.folder}/w; mv {desk / 'w'} {desk / 'at'}"
    desk.write("s.yaml", json.dumps(script(desk, f"{lines}; wait")))
    run = subprocess.Popen([sys.executable, "-m", "sweep", "run", "s.yaml", "--engine", "inline"])

    def until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    until((desk / "at").exists)
    run.send_signal(signal.SIGKILL)
    run.wait()
    until(lambda: not Path((desk / "at").read_text().strip()).exists())
    until(lambda: not any(map(is_running, (desk / "pids").read_text().split())))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"command": "octave -q solve.m"}, r"as a list: \[octave, -q, solve.m\]"),
        ({"command": ["no-such-solver"]}, "no program 'no-such-solver' on the PATH"),
        ({"command": ["./solve", ">", "log"]}, "No shell"),
        ({"command": [sys.executable], "parameter": {}}, "Did you mean 'parameters'"),
        ({"command": [sys.executable], "parameters": {"z": 1}}, "no parameter 'x'"),
        ({"parameters": {"x": 1}}, "needs `command`"),
    ],
)
def test_a_wrong_program_is_refused(desk, model, words):
    with pytest.raises(sweep.StudyError, match=words):
        sweep.check({"model": model, "grid": {"x": [1]}}, solve=False)


OCTAVE = "# Created by Octave\n# name: a\n# type: scalar\n1.5\n\n\n# name: b\n# type: "


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("json", '{"a": 1.5, "b": [1, 2, 3]}'),
        ("json", '\ufeff{"results": {"a": [1.5], "b": [1, 2, 3]}}'),
        ("json", '{"a": 0.15D+01, "b": [1., +2, .3e1]}'),
        ("csv", "a,b\r\n1.5,1\r\n,2\r\n,3\r\n"),
        ("csv", '"","a","b"\n"1",1.5,1\n"2",,2\n"3",,3\n'),
        ("csv", "a;b;\n1,5;1;\n;2;\n;3;\n"),
        ("csv", " a,   1.5000D+00\n b,  1.0, 2.0, 3.0\n"),
        ("csv", "a,1.5,,\nb,1,2,3\n"),
        ("csv", " a  1.5\n b  1  2  3\n"),
        ("mat", f"{OCTAVE}matrix\n# rows: 3\n# columns: 1\n 1\n 2\n 3\n"),
        ("mat", f"{OCTAVE}double_range\n# base, limit, increment\n1 3 1\n"),
        ("mat", None),
    ],
)
def test_results_as_programs_write_them(tmp_path, suffix, text):
    path = tmp_path / f"results.{suffix}"
    if text is None:
        scipy.io.savemat(path, {"a": 1.5, "b": np.array([[1], [2], [3]])})
    else:
        path.write_bytes(text.encode())
    found = {name: np.asarray(value).tolist() for name, value in read_results(path).items()}
    assert found == {"a": 1.5, "b": [1, 2, 3]}


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("results.json", '{"a": [1, 2', "cannot be read"),
        ("results.json", '{"a": 1, "a": 2}', "twice"),
        ("results.csv", "", "empty"),
        ("results.csv", "a,b\n", "no values"),
        ("results.csv", "1,2\n3,4\n", "must name"),
        ("results.csv", "a,b\n1,5,2,5\n", "row 2 has 4 cells"),
        ("results.mat", "MATLAB 7.3 MAT-file", "-v7"),
        ("results.mat", "MATLAB 5.0 MAT-file", "not a whole"),
    ],
)
def test_results_that_cannot_be_read_fail_the_point(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(sweep.InvalidPoint, match=words):
        read_results(tmp_path / name)


@needs_sh
def test_a_helper_that_is_not_listed_is_named(desk):
    desk.write("helper.sh", "")
    cube = sweep.run(script(desk, "sh helper.sh", [1]), engine="inline")
    assert "If it needs helper.sh, list that under" in cube.solve_message.item()


@needs_sh
def test_text_among_the_results_can_be_left_out(desk):
    study = script(desk, """echo '{"y": 3, "status": "done"}' > results.json""", [1])
    assert "the study's `outputs`" in sweep.run(study, engine="inline").solve_message.item()
    assert sweep.run(study | {"outputs": ["y"]}, engine="inline").y.item() == 3
