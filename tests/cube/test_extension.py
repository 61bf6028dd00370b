"""A study that changes over time."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.cube import describe


def economy(x=0.0, z=0.0, u=0.5, k=1.0):
    if x == 7:
        raise ValueError("seven")
    return {"y": k * x + 10 * z + 100 * u, "path": [x, z, u]}


def run(path=None, options=None, **study):
    return sweep.run({"model": economy, **study}, path, engine="inline", **(options or {}))


def solved_by_each_run(cube):
    return [record["points"] for record in describe(cube).runs]


def assert_same_results(one, other):
    xr.testing.assert_equal(one.drop_vars("solve_seconds"), other.drop_vars("solve_seconds"))


def test_a_second_run_solves_nothing(tmp_path):
    run(tmp_path / "c", grid={"x": [1, 7]})
    assert solved_by_each_run(run(tmp_path / "c", grid={"x": [1, 7]})) == [2]


def test_three_more_grid_values_leave_the_old_ones_untouched(tmp_path):
    old = run(tmp_path / "c", grid={"x": [1, 3], "z": [0, 1]})
    new = run(tmp_path / "c", grid={"x": [0, 1, 2.5, 3, 4], "z": [0, 1]})
    assert solved_by_each_run(new) == [4, 6]
    xr.testing.assert_equal(new.sel(x=[1, 3]), old)  # `solve_seconds` too


@st.composite
def growing_studies(draw):
    """A final design, and one or two earlier ones that it contains, all in their own order."""
    xs = draw(st.lists(st.sampled_from([-1, 0, 0.1, 0.25, 7, 1e9]), min_size=1, unique=True))
    labels = draw(st.lists(st.sampled_from(["a", "A", "none", "é é"]), min_size=1, unique=True))
    method = draw(st.sampled_from([None, "sobol", "lhs", "qmc", "random", "morris"]))
    stages = draw(st.integers(2, 3))

    def sizes(most):
        counts = draw(st.lists(st.integers(1, most), min_size=stages, max_size=stages))
        return sorted(counts)

    studies = []
    for nx, nl, power in zip(sizes(len(xs)), sizes(len(labels)), sizes(3), strict=True):
        cases = {c: {"z": labels.index(c)} for c in draw(st.permutations(labels[:nl]))}
        axes = [("x", draw(st.permutations(xs[:nx]))), ("policy", {"cases": cases})]
        study = {"grid": dict(draw(st.permutations(axes)))}
        if method:
            laws = {"u": {"uniform": [0, 1]}, "k": {"uniform": [1, 2]}}
            study["sample"] = {"method": method, "n": 2**power, "parameters": laws}
        studies.append(study)
    return studies


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(studies=growing_studies())
def test_any_growth_solves_each_point_once_and_equals_a_fresh_run(tmp_path_factory, studies):
    path, options = tmp_path_factory.mktemp("growth") / "c", {"keep_going": True}
    for study in studies:
        cube = run(path, options, **study)
    assert sum(solved_by_each_run(cube)) == cube.solve_status.size
    assert_same_results(cube, run(None, options, **studies[-1]))


SAMPLE = {"method": "qmc", "n": 4, "parameters": {"u": {"uniform": [0, 1]}}}
GRID = {"x": [1, 2], "policy": {"cases": {"a": {"z": 1}}}}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fixed": {"k": 2}}, "fixed value of k was 1.0 and is now 2"),
        ({"grid": GRID | {"x": [1]}}, "no longer has x = 2"),
        ({"grid": GRID | {"k": [1, 2]}}, "k is newly varied"),
        ({"grid": GRID | {"policy": {"cases": {"a": {"z": 2}}}}}, "in case 'a', z was 1"),
        ({"sample": SAMPLE | {"seed": 1}}, "seed was 0 and is now 1"),
        ({"sample": SAMPLE | {"n": 2}}, "now smaller"),
        ({"sample": SAMPLE | {"parameters": {"u": {"uniform": [0, 2]}}}}, "distribution of u"),
        ({"outputs": ["y"]}, "`outputs` was all"),
        ({"model": lambda x, z, u: 0}, "the model was"),
    ],
)
def test_a_change_that_would_mix_or_lose_results_is_named(tmp_path, change, words):
    study = {"grid": GRID, "sample": SAMPLE}
    before = run(tmp_path / "c", **study)
    with pytest.raises(sweep.CubeError, match=words):
        run(tmp_path / "c", **study | change)
    xr.testing.assert_identical(sweep.open_cube(tmp_path / "c"), before)


def test_claims_labels_and_a_default_written_out_need_no_solve(tmp_path):
    run(tmp_path / "c", grid={"x": [1, 2]})
    more = {"fixed": {"k": 1}, "claims": {"big": "y > 51.5"}, "labels": {"y": "Income"}}
    cube = run(tmp_path / "c", grid={"x": [1, 2]}, **more)
    assert solved_by_each_run(cube) == [2] and cube.y.attrs["long_name"] == "Income"
    assert "big" in str(describe(cube).study["claims"])


def test_retry_failed_solves_the_failures_alone(desk, monkeypatch):
    desk.write("m.py", "import os\ndef f(x): return 1 / (x - int(os.environ['POLE']))")
    study = {"model": "m.py:f", "grid": {"x": [1, 2, 3]}}
    monkeypatch.setenv("POLE", "2")
    sweep.run(study, "c", engine="inline")
    monkeypatch.setenv("POLE", "0")
    assert np.isnan(sweep.run(study, "c", engine="inline").y[1])
    cube = sweep.run(study, "c", engine="inline", retry_failed=True)
    assert cube.y.values.tolist() == [-1, 0.5, 1] and not any(cube.solve_message.values)
