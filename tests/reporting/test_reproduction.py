"""The commands at the end of an appendix, tested by running them."""

import html
import re
import shlex
import shutil
from pathlib import Path

import pytest
import xarray as xr
from typer.testing import CliRunner

import sweep
from sweep.cli.main import app

MODEL = """
def f(a=1.0, b=2.0, c=0.5, mode="x"):
    return {"y": FACTOR * a + b * c + len(mode)}
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    for folder, factor in (("one", 3), ("two", 5)):
        Path(folder).mkdir()
        Path(folder, "m.py").write_text(MODEL.replace("FACTOR", str(factor)))
        Path(folder, "study.yaml").write_text(f"model: m.py:f\ngrid: {{a: [1, {factor}]}}\n")


def commands(written):
    printed = re.search("<pre>(.*)</pre>", written.html.read_text("utf-8"), re.DOTALL)[1]
    return [shlex.split(line) for line in html.unescape(printed).replace("\\\n", "").splitlines()]


def run(lines):
    """Returns the cubes that the commands wrote."""
    for program, *arguments in lines:
        engine = ["--engine", "inline"] * (arguments[0] == "run")
        done = CliRunner().invoke(app, arguments + engine, catch_exceptions=False)
        assert (program, done.exit_code) == ("sweep", 0), done.output
    return [sweep.open_cube(line[-1]) for line in lines if line[1] == "run"]


def test_two_studies_of_one_file_name_give_the_same_appendix_again():
    names = ["a cube.zarr", "two/study.zarr"]
    for folder, name in zip(("one", "two"), names, strict=True):
        sweep.run(f"{folder}/study.yaml", name, engine="inline")
    title = "A title that is long enough to take the command over two lines"
    first = sweep.report(names, "first", title=title, outputs="y")
    for name in names:
        shutil.rmtree(name)
    assert [cube.y.values.tolist() for cube in run(commands(first))] == [[5, 11], [7, 27]]
    pages = [Path(f, "appendix.html").read_text("utf-8") for f in ("first", "report")]
    before, after = (re.sub(r"median time was.*?ms", "", page) for page in pages)
    assert before == after


def test_a_cube_in_memory_finds_its_file_and_a_free_name():
    cube = sweep.run("two/study.yaml", engine="inline")
    Path("f-study.zarr").mkdir()
    lines = commands(sweep.report(cube, "first"))
    assert lines[0] == ["sweep", "run", "two/study.yaml", "-o", "f-study-2.zarr"]
    xr.testing.assert_equal(run(lines)[0].y, cube.y)


@pytest.mark.parametrize(
    "study",
    [
        {
            "fixed": {"b": 4},
            "grid": {"kind": {"cases": {"1/2": {"mode": "no"}, "1e3": {"mode": "long"}}}},
            "sample": {
                "method": "lhs",
                "n": 6,
                "seed": 3,
                "parameters": {"a": {"lognormal": {"mean": 1, "sd": 0.2}}, "b": {"relative": 0.25}},
            },
        },
        {
            "grid": {"c": {"from": 0.1, "to": 10, "points": 2, "scale": "log"}},
            "sample": {"method": "oat", "n": 2, "parameters": {"a": {"uniform": [0, 3]}}},
            "optimize": {"minimize": "y", "over": {"b": [1, 2]}},
        },
        {"sample": {"method": "table", "file": "rows.csv"}, "claims": {"big": "y > 1"}},
    ],
)
def test_a_study_given_in_python_is_written_beside_the_appendix(study):
    Path("rows.csv").write_text("a,mode\n0.1,p\n0.7,qq\n")
    cube = sweep.run({"model": "one/m.py:f", **study}, engine="inline")
    (again,) = run(commands(sweep.report(cube, "first"))[:1])
    xr.testing.assert_equal(again.y, cube.y)


def test_a_model_that_no_file_holds_is_said_to_need_one(page):
    cube = sweep.run({"model": lambda a=1.0: {"y": a}}, engine="inline")
    assert "was defined in a Python session" in page(cube)


def test_a_path_gives_away_no_folder_above_the_project(tmp_path, monkeypatch):
    cubes = [sweep.run(f"{f}/study.yaml", f"{f}/s.zarr", engine="inline") for f in ("one", "two")]
    monkeypatch.chdir("one")
    written = sweep.report(cubes, "first")
    assert commands(written)[1] == ["sweep", "run", "two/study.yaml", "-o", "two/s.zarr"]
    assert f"in the folder <code>{tmp_path.name}</code>" in written.html.read_text("utf-8")
