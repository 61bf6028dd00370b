"""Studies and designs, through a run and into the cube."""

import re
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.design import build_design
from sweep.study import load_study

SOLVED = []


def counted(x=0.0, φ=0.0, label="a"):
    if (x, φ) != (0, 0):  # the baseline is no point of the design
        SOLVED.append((x, φ))
    return {"y": x + 2 * φ, "letters": len(label)}


def run(out=None, **keys):
    SOLVED.clear()
    return sweep.run({"model": counted, "solver": {"audit": 0}, **keys}, out, engine="inline")


@pytest.mark.parametrize(("method", "rows"), [("sobol", 4), ("lhs", 1)])
def test_doubling_n_solves_only_the_new_points(tmp_path, method, rows):
    parameters = {"x": {"uniform": [0, 1]}, "\u03d5": {"normal": {"mean": 0, "sd": 1}}}
    sample = {"method": method, "parameters": parameters}
    run(tmp_path / "cube.zarr", sample={**sample, "n": 512})
    extended = run(tmp_path / "cube.zarr", sample={**sample, "n": 1024})
    assert len(SOLVED) == 512 * rows
    assert extended.y.equals(run(sample={**sample, "n": 1024}).y)
    assert np.array_equal(extended.y, extended.x + 2 * extended["\u03c6"])


def test_rows_added_to_a_table_are_the_only_ones_solved(tmp_path):
    table = tmp_path / "draws.csv"
    sample = {"method": "table", "file": table}
    table.write_text("x;label\n0,5;no\n")
    run(tmp_path / "cube.zarr", sample=sample)
    table.write_text("x;label\n0,5;no\n1,5;none\n")
    cube = run(tmp_path / "cube.zarr", sample=sample)
    assert SOLVED == [(1.5, 0)]
    assert (cube.y.values.tolist(), cube.letters.values.tolist()) == ([0.5, 1.5], [2, 4])


def test_the_example_in_the_manual(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "studies.md").read_text(encoding="utf-8")
    path = tmp_path / "example.yaml"
    path.write_text(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1], encoding="utf-8")
    assert build_design(load_study(path)).shape == (5, 2, 256)
