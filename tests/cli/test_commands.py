"""The commands, as a user types them."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import sweep
from sweep.cli import console

MODEL = """
def f(x=1.0, k=2.0):
    print("chatter")
    if x < 0:
        raise ValueError(f"x is {x}")
    return {"level": k * x, "path": [x, 2 * x]}
"""
NK = str(Path(__file__).parents[2] / "studies" / "nk" / "nk.mod")


@pytest.mark.parametrize("words, shown", [(["--help"], "report"), (["solve", NK], "_std")])
def test_help_and_one_point_of_a_dynare_file_import_nothing_heavy(words, shown):
    command = [sys.executable, "-X", "importtime", "-m", "sweep", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported and shown in done.stdout
    assert not imported & {"ray", "numba", "matplotlib", "xarray", "pandas", "scipy", "sympy"}


@pytest.mark.parametrize("title", ["", "A title"])
def test_a_piped_table_has_the_layout_of_a_terminals(title, capsys):
    rows = [["β", "1.5", "[b]"], ["a long name", "", "3 × 2"], ["short"]]
    console.print_table(["name", "value", "x"], rows, title)
    plain = capsys.readouterr().out
    console._print_with_rich([["name", "value", "x"], *rows], title)
    assert plain == capsys.readouterr().out


def test_run_and_status_with_failed_points(desk):
    desk.write("m.py", MODEL)
    desk.write("s.yaml", "model: m.py:f\ngrid: {x: [1, -1, -2, 2]}")
    done = desk.sweep("run", "s.yaml", "--json", code=3)
    result = json.loads(done.stdout)
    assert (result["cube"], result["status"]["ok"], result["status"]["error"]) == ("s.zarr", 2, 2)
    assert result["run"]["engine"] != "ray"  # the work would not repay it
    assert "4/4 points" in done.stderr and 'm.py", line 5' in done.stderr
    (failure,) = json.loads(desk.sweep("status", "s.zarr", "--json").stdout)["failures"]
    assert failure["points"] == 2 and failure["message"] == "ValueError: x is -1"
    assert "2 ok, 2 error" in desk.sweep("status", "s.zarr").stdout


def test_bad_input_gives_every_problem_and_exit_code_2(desk):
    desk.write("m.py", MODEL)
    desk.write("s.yaml", "model: m.py:f\nfixd: {k: 1}\ngrid:\n  xx: [1]")
    done = desk.sweep("run", "s.yaml", code=2)
    assert "s.yaml:2" in done.stderr and "s.yaml:4" in done.stderr and "'fixed'" in done.stderr
    assert not done.stdout and "Traceback" not in done.stderr and not (desk / "s.zarr").exists()


def test_solve(desk):
    desk.write("m.py", MODEL)
    point = json.loads(desk.sweep("solve", "m.py:f", "x=1/4", "--json").stdout)
    assert (point["level"], point["path"], point["solve_status"]) == (0.5, [0.25, 0.5], "ok")
    assert "x is -1" in desk.sweep("solve", "m.py:f", "x=-1", code=3).stderr
    assert "name=value" in desk.sweep("solve", "m.py:f", "x", code=2).stderr


def test_check_counts_and_estimates_and_writes_nothing(desk):
    desk.write("m.py", MODEL)
    desk.write("s.yaml", "model: m.py:f\ngrid: {x: {from: 0, to: 1, points: 500}, k: [1, 2]}")
    found = json.loads(desk.sweep("check", "s.yaml", "--json").stdout)
    assert found["points"] == 1000 and found["cpu_seconds"] > 0
    assert 1000 * 24 < found["disk_bytes"] < 1000 * 100
    assert sorted(path.name for path in desk.folder.iterdir()) == ["m.py", "s.yaml"]


def test_init_gives_a_study_that_runs_and_overwrites_nothing(desk):
    study, _ = sweep.init("new")
    cube = sweep.run(study, engine="inline")
    assert (cube.solve_status == 1).all() and sweep.indices(cube, "consumption").ST.max() > 0.5
    with pytest.raises(sweep.InputError, match="already exists"):
        sweep.init("new")
    (copy,) = sweep.init("copy", like="epidemic/table2")
    assert sweep.check(copy, solve=False)["model"] == "epidemic"


def test_every_shipped_model_and_study_is_described():
    assert all(study["title"] for study in sweep.studies())
    for model in sweep.models():
        declared = sweep.models(model["name"])
        assert declared["reference"]
        assert all(parameter["meaning"] for parameter in declared["parameters"].values())
        assert all(o["long_name"] and o["units"] for o in declared["outputs"].values())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"engine": "rey"}, "Did you mean 'ray'"),
        ({"workers": 0}, "1 or more"),
        ({"engine": "inline", "address": "127.0.0.1:1"}, "takes no address"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.run({"model": lambda: 1}, **options)
