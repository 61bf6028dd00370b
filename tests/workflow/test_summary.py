import pytest

import sweep
from sweep.errors import CubeError


def ratio(x=1.0, y=1.0):
    return {"z": x / y}


STUDY = {"model": ratio, "grid": {"x": [1.0, 2.0], "y": [0.0, 1.0, 2.0]}}


def test_a_cube_in_memory_has_the_status_of_a_stored_one(tmp_path):
    found = sweep.status(sweep.run(STUDY, engine="inline"))
    assert (found["status"]["ok"], found["dimensions"]) == (4, {"x": 2, "y": 3})
    assert [(f["points"], f["first_point"]) for f in found["failures"]] == [(2, 0)]
    assert found["audit"]["checked"] and not found["audit"]["differ"]
    stored = sweep.status(sweep.run(STUDY, tmp_path / "cube.zarr", engine="inline"))
    for key in found.keys() - {"seconds_a_point", "runs", "audit"}:
        assert found[key] == stored[key]


def test_a_dataset_that_is_no_cube_is_refused():
    with pytest.raises(CubeError, match="not a macrosweep cube"):
        sweep.status(sweep.run(STUDY, engine="inline").drop_vars("solve_status"))
