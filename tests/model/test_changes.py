"""Finding a user's model, and noticing when it is no longer the one behind a cube."""

import os

import numpy as np
import pytest

import sweep


def run(model="m.py:f", x=(1, 2), **options):
    study = {"model": model, "grid": {"x": list(x)}}
    return sweep.run(study, "c.zarr", **{"engine": "inline", **options})


def edit_in_the_same_second(path, old, new):
    """The size and the time stay, which is all that Python's bytecode cache looks at."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("model", "file"),
    [
        ("from helper import K\ndef f(x): return K * x", "helper.py"),
        ("def f(x):\n    from lib.deep import K\n    return K * x", "lib/deep.py"),
        (
            "import importlib\nK = importlib.import_module('h' + '2').K\ndef f(x): return K * x",
            "h2.py",
        ),
        ("K = int(open('k.txt').read()[-1])\ndef f(x): return K * x", "k.txt"),
        ("def f(x): return int(open('k' + '.in').read()[-1]) * x", "k.in"),
    ],
)
def test_an_edited_file_is_named_and_never_mixed(desk, model, file):
    desk.write("m.py", model)
    path = desk.write(file, "K = 2")
    assert run().y.values.tolist() == [2, 4]
    edit_in_the_same_second(path, "2", "3")
    with pytest.raises(sweep.CubeError, match=f"{file} has changed"):
        run(x=[1, 2, 3])
    assert sweep.open_cube("c.zarr").y.values.tolist() == [2, 4]
    assert run(x=[1, 2, 3], overwrite=True).y.values.tolist() == [3, 6, 9]


def test_no_stale_compiled_code_runs(desk):
    desk.write("helper.py", "import numba\n@numba.njit(cache=True)\ndef k(): return 2.0")
    desk.write(
        "m.py",
        "import numba\nfrom helper import k\n@numba.njit(cache=True)\ndef f(x): return k() * x",
    )
    cache = {"SWEEP_CACHE_DIR": str(desk / ".cache")}
    assert " 10" in desk.sweep("solve", "m.py:f", "x=5", **cache).stdout
    edit_in_the_same_second(desk / "helper.py", "2.0", "3.0")
    assert " 15" in desk.sweep("solve", "m.py:f", "x=5", **cache).stdout


def test_an_unrelated_file_or_a_log_is_no_change(desk):
    desk.write("m.py", "def f(x):\n    print(x, file=open('log.txt', 'a'))\n    return x")
    study = {"model": "m.py:f", "solver": {"audit": 0}}
    sweep.run(study | {"grid": {"x": [1, 2]}}, "c.zarr", engine="inline")
    desk.write("notes.py", "K = 1")
    sweep.run(study | {"grid": {"x": [1, 2, 3]}}, "c.zarr", engine="inline")
    assert (desk / "log.txt").read_text().split() == ["1", "2", "3"]


def test_a_study_and_its_cube_can_move_together(desk):
    desk.write("a/m.py", "import pathlib\nK = pathlib.Path(__file__).with_name('k.txt')\n"
               "def f(x): return x * int(K.read_text())")  # fmt: skip
    desk.write("a/k.txt", "2")
    sweep.run(desk.write("a/s.yaml", "model: m.py:f\ngrid: {x: [1]}"), "a/c.zarr", engine="inline")
    (desk / "a").rename(desk / "b")
    study = desk.write("b/s.yaml", "model: m.py:f\ngrid: {x: [1, 2]}")
    assert sweep.run(study, "b/c.zarr", engine="inline").y.values.tolist() == [2, 4]


def test_what_a_function_object_refers_to_is_watched(desk):
    weights = np.array([2.0])

    def f(x):
        return weights[0] * x

    run(f)
    assert run(f, [1, 2, 3]).y.values.tolist() == [2, 4, 6]
    weights[0] = 3
    with pytest.raises(sweep.CubeError, match="the value of weights has changed"):
        run(f, [1, 2, 3, 4])


@pytest.mark.parametrize("name", ["models", "studies", "sweep", "random", "my-model"])
def test_a_model_file_may_have_any_name(desk, name):
    desk.write(f"folder/{name}.py", "def f(x):\n    from late import K\n    return x + K")
    desk.write("folder/late.py", "K = 1")
    study = desk.write("folder/s.yaml", f"model: {name}.py:f\ngrid: {{x: [1]}}")
    assert sweep.run(study, workers=1).y.item() == 2


def test_a_models_file_does_not_hide_the_shipped_ones(desk):
    desk.write("models.py", "raise SystemExit")
    assert "Cannot be loaded" not in (listed := desk.sweep("models").stdout)
    assert {"epidemic", "lifecycle", "stagnation", "buildup"} <= set(listed.split())


def test_two_folders_with_the_same_module_names(desk):
    for folder, k in (("a", 2), ("b", 3)):
        desk.write(f"{folder}/helper.py", f"K = {k}")
        desk.write(f"{folder}/m.py", "import helper\ndef f(x): return helper.K * x")
        assert sweep.solve(f"{folder}/m.py:f", x=1).y == k


def test_a_module_in_a_package(desk):
    desk.write("paper/__init__.py", "")
    desk.write("paper/common.py", "K = 4")
    desk.write("paper/economy.py", "from .common import K\ndef f(x): return K * x")
    assert sweep.solve("paper.economy:f", x=2).y == sweep.solve("paper/economy.py:f", x=2).y == 8


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        ("epidemc", "Did you mean 'epidemic'"),
        ("economy.py", "Name the function"),
        ("econmy.py:growth", "Did you mean 'economy.py'"),
        ("economy.py:grwth", "Did you mean 'growth'"),
        ("economy.py:K", "neither a function"),
        ("broken.py:f", 'broken.py", line 1'),
        ("no.such:f", "No module named"),
    ],
)
def test_a_model_that_cannot_be_loaded(desk, reference, words):
    desk.write("economy.py", "K = 1\ndef growth(x=1): return x")
    desk.write("broken.py", "1 / 0")
    with pytest.raises(sweep.InputError, match=words):
        sweep.solve(reference)
