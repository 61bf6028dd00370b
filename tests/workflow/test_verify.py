import json

import pytest

import sweep

TWO_ROOTS = """
import sweep

class Roots(sweep.Model):
    '''Newton's method on y (y - a) = 0 finds the root nearer to its start.'''

    parameters = [sweep.Parameter("a", 1.0)]
    outputs = [sweep.Output("y")]

    def solve(self, p, start):
        y = 2.0 if start is None else start
        for _ in range(60):
            y -= y * (y - p.a) / (2 * y - p.a)
        return sweep.Solution({"y": y}, state=y, residual=abs(y * (y - p.a)))
"""


def test_a_warm_start_that_found_another_equilibrium_is_reported(desk):
    desk.write("m.py", TWO_ROOTS)
    study = desk.write("s.yaml", "model: m.py:Roots\ngrid: {a: [2.5, 3, 3.5, 4.5, 5]}")
    sweep.run(study, "out/c.zarr", engine="inline")
    found = json.loads(desk.sweep("verify", "out/c.zarr", "--json", code=3).stdout)
    differing = [entry for entry in found["points"] if entry["verdict"] == "differs"]
    assert [entry["labels"]["a"] for entry in differing] == [4.5, 5] and found["agree"] == 3
    assert differing[0]["differences"] == [{"output": "y", "stored": 4.5, "cold": 0.0}]
    assert "1 of 1 points agree" in desk.sweep("verify", "out/c.zarr", "-p", "a=3").stdout


@pytest.fixture
def cube(desk):
    desk.write("m.py", "def f(x, z): return x + 10 * z")
    laws = {"x": {"normal": {"mean": 0, "sd": 1}}, "z": {"uniform": [0, 1]}}
    study = {"model": "m.py:f", "sample": {"method": "sobol", "n": 8, "parameters": laws}}
    return sweep.run(study, "c.zarr", engine="inline")


@pytest.mark.parametrize("named", [17, {"sample": 17}])
def test_point_17_is_replayed(cube, named):
    (entry,) = sweep.verify(cube, points=[named], engine="inline")["points"]
    stored = cube.sel(sample=17)
    assert entry["parameters"] == {"x": stored.x.item(), "z": stored.z.item()}
    assert entry["outputs"] == {"y": stored.y.item()} and entry["verdict"] == "agrees"
    assert sweep.solve("m.py:f", **entry["parameters"]).y == stored.y


def test_what_cannot_be_verified(cube, desk):
    with pytest.raises(sweep.InputError, match="no point 32"):
        sweep.verify(cube, points=[32])
    desk.write("m.py", "def f(x, z): return x")
    with pytest.raises(sweep.CubeError, match=r"m\.py has changed"):
        sweep.verify(cube)
    (desk / "m.py").unlink()
    with pytest.raises(sweep.ModelError, match="--folder"):
        sweep.verify(cube)
