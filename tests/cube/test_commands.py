"""Every command that takes a cube, on one that is zipped and on one that is damaged."""

import json
import shutil

import pytest
from typer.testing import CliRunner

import sweep
from sweep.cli.main import app
from sweep.cube import describe

MODEL = "def f(x=1.0, u=0.3, v=0.5): return {'y': x * u + v, 'cost': (u - x / 4) ** 2}"
STUDY = {
    "model": "m.py:f",
    "grid": {"x": [1, 2]},
    "sample": {"method": "sobol", "n": 16, "parameters": {n: {"uniform": [0, 1]} for n in "uv"}},
    "claims": {"small": "y < 1.3"},
    "search": True,
}
COMMANDS = {
    "status": ["--json"],
    "verify": ["--json", "--engine", "inline", "-n", "2"],
    "indices": ["y", "--json"],
    "claims": ["--json"],
    "frontier": ["--minimize", "cost", "--maximize", "y", "--json"],
    "query": ["y", "--json"],
    "plot": ["indices", "y", "-o", "made.svg"],
    "explore": ["-o", "made.html"],
    "report": ["--output", "y", "-o", "made"],
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    (folder / "m.py").write_text(MODEL)
    (folder / "study.yaml").write_text(json.dumps(STUDY))
    sweep.run(folder / "study.yaml", folder / "cube.zarr", engine="inline")
    return folder


@pytest.fixture
def folder(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "copy"))
    return tmp_path / "copy"


def command(name, cube):
    return CliRunner().invoke(app, [name, cube, *COMMANDS[name]])


@pytest.mark.parametrize("name", COMMANDS)
def test_a_damaged_cube_gives_no_number_and_no_file(folder, name):
    chunk = folder / "cube.zarr/cost/0.0"
    chunk.write_bytes(chunk.read_bytes()[:-8])
    done = command(name, "cube.zarr")
    assert isinstance(done.exception, sweep.CubeError)
    assert "damaged: cost/0.0 is cut short" in str(done.exception)
    assert not done.stdout and not list(folder.glob("made*"))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_zipped_cube_gives_what_its_folder_does(folder, name):
    right = command(name, "cube.zarr").stdout if "--json" in COMMANDS[name] else None
    shutil.make_archive("mailed", "zip", ".", "cube.zarr")
    shutil.rmtree("cube.zarr")
    done = command(name, "mailed.zip")
    assert done.exit_code == 0, done.exception
    assert done.stdout == right if right else list(folder.glob("made*"))


@pytest.mark.parametrize(
    "change",
    [{"sample": STUDY["sample"] | {"n": 32}}, {"grid": {"x": [0.5, 1, 2]}}],
    ids=["sample", "grid"],
)
def test_the_solves_beyond_the_design_follow_a_cube_that_grows(folder, change):
    before = describe(sweep.open_cube("cube.zarr")).records
    grown = sweep.run(STUDY | change, "cube.zarr", engine="inline")
    fresh = sweep.run(STUDY | change, engine="inline")
    records = describe(grown).records
    assert records.keys() == before.keys() == {"audit", "baseline", "search"}
    assert records["audit"]["checked"] and not records["audit"]["differ"]
    assert records["search"]["claims"] == describe(fresh).records["search"]["claims"]
    assert sweep.analysis.baseline(grown).y.values == pytest.approx(0.3 * grown.x.values + 0.5)
