"""A study's `precision`: the run finds N."""

import json
import logging

import numpy as np
import pytest

import sweep

UNIT = {"uniform": [0, 1]}


def smooth(a=0.5, b=0.5):
    return {"y": a + 2 * b, "flat": 1.0}


def jump(a=0.5, b=0.5):
    return {"y": float(a + b > 1.2)}


def study(model, method, n, precision):
    sample = {"method": method, "n": n, "precision": precision}
    return {"model": model, "sample": sample | {"parameters": {"a": UNIT, "b": UNIT}}}


def record(cube):
    return json.loads(cube.attrs["precision"])


def solves(cube):
    return sum(run["points"] for run in json.loads(cube.attrs["runs"]))


def test_a_smooth_model_stops_at_the_first_size_and_gets_the_emulator():
    cube = sweep.run(study(smooth, "qmc", 4096, 0.02), engine="inline")
    assert cube.sizes["sample"] == 128 and record(cube)["met"]
    result = sweep.indices(cube, "y")
    assert result.method == "emulator" and result.enough
    np.testing.assert_allclose(result.ST, [0.2, 0.8], atol=0.002)


def test_the_sample_doubles_until_the_precision_is_met_and_keeps_every_solve(tmp_path):
    out, asked = tmp_path / "c.zarr", study(jump, "sobol", 4096, 0.06)
    cube = sweep.run(asked, out, engine="inline")
    n = record(cube)["n"]
    assert 128 < n < 4096 and solves(cube) == cube.sizes["sample"] == 4 * n
    trace = sweep.analysis.convergence(cube, "y")
    half = np.maximum(trace.ST_high - trace.ST_low, trace.S1_high - trace.S1_low) / 2
    assert half.sel(n=n).max() <= 0.06 < half.sel(n=n // 2).max()
    assert solves(sweep.run(asked, out, engine="inline")) == 4 * n


def test_the_cap_is_named_and_a_higher_one_goes_on(tmp_path, caplog):
    out = tmp_path / "c.zarr"
    with caplog.at_level(logging.WARNING, "sweep"):
        cube = sweep.run(study(jump, "qmc", 100, 0.01), out, engine="inline")
    assert "The cap n = 100 came before the precision ±0.01" in caplog.text
    assert not record(cube)["met"] and not sweep.indices(cube, "y").enough
    cube = sweep.run(study(jump, "qmc", 128, 0.01), out, engine="inline")
    assert solves(cube) == cube.sizes["sample"] == 128


def test_a_run_that_is_killed_in_its_second_round_goes_on_from_there(desk):
    desk.write(
        "model.py",
        """
        import os

        def jump(a=0.5, b=0.5):
            if str(a) == os.environ.get("DIE_AT"):
                os._exit(9)
            return {"y": float(a + b > 1.2)}
        """,
    )
    asked = study("model.py:jump", "sobol", 4096, 0.06)
    desk.write("study.yaml", json.dumps(asked))
    whole = sweep.run(asked | {"model": jump}, engine="inline")
    words = ("run", "study.yaml", "-o", "c.zarr", "--engine", "inline")
    desk.sweep(*words, code=9, DIE_AT=str(float(whole.a[4 * 200])))
    assert sweep.open_cube("c.zarr").sizes["sample"] == 4 * 256
    cube = sweep.run("study.yaml", "c.zarr", engine="inline")
    assert record(cube) == record(whole)
    np.testing.assert_array_equal(cube.y, whole.y)
    assert solves(cube) <= whole.sizes["sample"]


def test_a_design_that_cannot_grow_refuses_it():
    with pytest.raises(sweep.StudyError, match="`precision` does not apply to morris"):
        sweep.run(study(smooth, "morris", 64, 0.02))
