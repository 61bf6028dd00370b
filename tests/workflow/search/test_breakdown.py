import math

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import analysis

UNIT = {"uniform": [0, 1]}


def plane(a=0.2, b=0.3, c=0.5, shift=0.0):
    return {"y": a + 2 * b + shift, "path": np.array([a, b, a * b])}


def run(model, claims, parameters=None, out=None, **keys):
    parameters = parameters or dict.fromkeys("abc", UNIT)
    sample = {"method": "qmc", "n": 64, "parameters": parameters}
    study = {"model": model, "sample": sample, "claims": claims, **keys}
    return sweep.run(study, out, engine="inline")


def test_the_baseline_the_breakdown_values_and_the_nearest_point_of_a_plane():
    cube = run(plane, {"low": "y < 1.3"})
    verdict = sweep.claims(cube)["low"]
    assert verdict.baseline is True and verdict.margin == pytest.approx(0.5)
    assert verdict.sides == pytest.approx((0.8, 1.3)) and verdict.points == 64
    assert verdict.breakdown == {
        "a": (None, pytest.approx(0.7, abs=1e-5)),
        "b": (None, pytest.approx(0.55, abs=1e-5)),
        "c": (None, None),
    }
    spans = np.array([float(np.ptp(cube[name].values)) for name in "ab"])
    assert verdict.distance == pytest.approx(0.5 / np.hypot(*spans * [1, 2]), rel=1e-3)
    assert plane(**verdict.nearest)["y"] >= 1.3 and verdict.nearest["c"] == 0.5
    assert list(verdict.moves) == ["b", "a"]
    assert "At the baseline it holds by 0.5 (0.8 against 1.3)." in verdict.sentences
    assert "a &gt;= 0.7" in sweep.claims(cube)._repr_html_() and "<li>" in verdict._repr_html_()


def test_a_claim_that_fails_at_the_baseline_says_so_and_where_it_would_hold():
    verdict = sweep.claims(run(plane, {"high": "y > 1.3"}))["high"]
    assert verdict.baseline is False and verdict.margin == pytest.approx(-0.5)
    assert verdict.nearest == {"a": 0.2, "b": 0.3, "c": 0.5} and verdict.distance == 0
    assert verdict.breakdown["b"] == (None, pytest.approx(0.55, abs=1e-5))
    assert verdict.moves["b"] == (0.3, pytest.approx(0.5, abs=0.01))


def test_the_search_finds_a_corner_that_the_sample_misses_and_the_nearer_of_two_regions():
    claims = {"corner": "a + b + c < 2.9", "both": "0.1 < y and (path < 0.45).all()"}
    found = sweep.claims(run(plane, claims))
    assert found["corner"].fails == 0 and sum(found["corner"].nearest.values()) >= 2.9
    assert set(found["corner"].breakdown.values()) == {(None, None)}
    assert found["both"].nearest == pytest.approx({"a": 0.2, "b": 0.45, "c": 0.5}, abs=1e-4)
    assert found["both"].margin == pytest.approx(0.15)


def test_whole_numbers_labels_logs_and_parameters_without_a_default():
    def model(scale, n=3, rule="b"):
        return {"y": math.log10(scale) + (n > 6) * 9 + (rule == "c") * 9}

    parameters = {
        "scale": {"loguniform": [1, 1e4]},
        "n": {"integer": [1, 500]},
        "rule": {"choice": ["a", "b", "c"]},
    }
    cube = run(model, {"small": "y < 3"}, parameters)
    verdict = sweep.claims(cube)["small"]
    assert verdict.breakdown == {
        "scale": (None, pytest.approx(1000, rel=1e-4)),
        "n": (None, 7),
        "rule": (None, "c"),
    }
    assert verdict.nearest == {"scale": pytest.approx(100), "n": 7, "rule": "b"}
    assert analysis.baseline(cube).attrs["stand_ins"] == ["scale"]


def test_a_region_without_solutions_is_no_breakdown_unless_the_claim_is_about_solving():
    def model(a=0.2, b=0.3):
        if a + b > 0.9:
            raise sweep.Indeterminate("many paths")
        return {"y": a}

    claims = {"low": "y < 0.8", "unique": 'solve_status == "ok"'}
    found = sweep.claims(run(model, claims, dict.fromkeys("ab", UNIT)))
    assert found["low"].breakdown["a"] == (None, None)
    assert found["low"].unsolved["a"] == (None, pytest.approx(0.6, abs=2e-3))
    assert found["unique"].unknown == 0 and 0.3 < found["unique"].share < 0.5
    assert found["unique"].breakdown["b"] == (None, pytest.approx(0.7, abs=1e-5))
    assert found["unique"].distance == pytest.approx(0.4 / math.sqrt(2), rel=0.03)


def test_on_a_grid_the_baseline_is_the_cell_with_the_default():
    claims = {"low": "y < 1.3", "gap": "y.sel(shift=1) < 2"}
    cube = run(plane, claims, grid={"shift": [-1, 0, 1]})
    found = sweep.claims(cube)
    assert found["low"].baseline and found["low"].nearest["shift"] == 0
    assert found["low"].breakdown["a"][1] == pytest.approx(0.7, abs=1e-5)
    assert found["gap"].breakdown["a"][1] == pytest.approx(0.4, abs=1e-5)
    assert analysis.baseline(cube)["y"].values == pytest.approx([-0.2, 0.8, 1.8])
    part = sweep.claims(cube.sel(shift=1), "low")["low"]
    assert part.baseline is False and not part.searched
    without = sweep.claims(run(plane, {"low": "y < 1.3"}, grid={"shift": [0.1, 0.2]}))["low"]
    assert without.margin == pytest.approx(0.3) and plane(**without.nearest)["y"] >= 1.3
    alone = sweep.run({"model": plane, "grid": {"a": [0.1, 0.2, 0.9]}}, engine="inline")
    assert sweep.claims(alone, "y < 1.3")["y < 1.3"].margin == pytest.approx(0.5)


def test_further_solves_are_stored_once_and_renewed_when_a_claim_changes(desk):
    def counted(a=0.2, b=0.3, c=0.5):
        with open(desk / "log", "a") as log:
            log.write(".")
        return {"y": a + 2 * b}

    run(counted, {"low": "y < 1.3"}, out="c.zarr")
    solves = (desk / "log").stat().st_size
    cube = run(counted, {"low": {"holds": "y < 1.3", "text": "Reworded"}}, out="c.zarr")
    assert (desk / "log").stat().st_size == solves and sweep.claims(cube)["low"].searched
    assert xr.open_zarr("c.zarr", chunks=None)["y"].shape == (64,)
    assert sum(run["points"] for run in sweep.status(cube)["runs"]) == 64
    changed = sweep.claims(run(counted, {"low": "y < 1.2"}, out="c.zarr"))["low"]
    assert changed.breakdown["a"][1] == pytest.approx(0.6, abs=1e-5)
    unasked = sweep.claims(run(counted, {"low": "y < 1.2"}, out="c.zarr", search=False))["low"]
    assert unasked.baseline and not unasked.searched and unasked.distance > changed.distance


def test_a_slow_model_is_searched_only_if_the_study_asks(monkeypatch):
    monkeypatch.setattr("sweep.workflow.findings.CHEAP_SECONDS", 0)
    monkeypatch.setattr("sweep.workflow.findings.CHEAP_SHARE", 0)
    verdict = sweep.claims(run(plane, {"low": "y < 1.3"}))["low"]
    assert verdict.baseline and verdict.breakdown == {}
    assert sweep.claims(run(plane, {"low": "y < 1.3"}, search=True))["low"].searched
