import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import analysis


def economy(a=1.0, b=2.0, rho=0.5):
    if a > 1.9:
        raise sweep.InvalidPoint("too large")
    t = pd.Index([1, 2, 3, 4], name="t")
    g = pd.Series(rho ** np.arange(4.0), t)
    return {"g": g, "y": a * b * g, "other": a}


SAMPLE = {"method": "sobol", "n": 64, "parameters": {n: {"uniform": [1, 2]} for n in "ab"}}
DERIVED = {"multiplier": "y.sum() / g.sum()", "half": "multiplier / 2", "growth": 'y.diff("t")'}


def test_a_derived_output_is_usable_wherever_an_output_is(desk):
    study = {
        "model": economy,
        "sample": SAMPLE,
        "derived": DERIVED,
        "outputs": ["multiplier", "other"],
        "claims": {"small": "half < 1.5"},
        "frontiers": {"f": {"maximize": "multiplier", "minimize": "other"}},
        "labels": {"multiplier": "Fiscal multiplier"},
    }
    cube = sweep.run(study, "c.zarr", engine="inline")
    expected = (cube["a"] * cube["b"]).where(cube["a"] <= 1.9).values
    np.testing.assert_allclose(cube["multiplier"], expected)
    np.testing.assert_allclose(sweep.open_cube("c.zarr")["half"][[5, 3]], expected[[5, 3]] / 2)
    np.testing.assert_allclose(sweep.query("c.zarr", "half")["half"], expected / 2)
    assert cube["multiplier"].attrs["long_name"] == "Fiscal multiplier"
    assert np.isnan(cube["growth"].sel(t=1)).all()
    np.testing.assert_allclose(cube["growth"].sel(t=2), -expected / 2)
    cut = sweep.query("c.zarr", "multiplier", select={"t": [1]})
    np.testing.assert_allclose(cut["multiplier"], expected)
    assert sweep.claims("c.zarr")["small"].breakdown["a"][1] == pytest.approx(1.5, abs=1e-5)
    assert float(analysis.baseline("c.zarr")["multiplier"]) == pytest.approx(2)
    assert sweep.indices("c.zarr", "multiplier")["ST"].min() > 0.3
    assert sweep.frontier("c.zarr")["multiplier"].max() == pytest.approx(np.nanmax(expected))
    again = sweep.run(study | {"derived": DERIVED | {"half": "multiplier / 4"}}, "c.zarr")
    assert len(sweep.status(again)["runs"]) == 1
    np.testing.assert_allclose(again["half"], expected / 4)


def test_a_derived_output_may_compare_the_grids_cells():
    derived = {"ratio": "y.sel(b=3, t=1) / y.sel(b=2, t=1)"}
    study = {"model": economy, "grid": {"a": [1, 1.5, 2], "b": [2, 3]}, "derived": derived}
    np.testing.assert_allclose(sweep.run(study)["ratio"], [[1.5] * 2, [1.5] * 2, [np.nan] * 2])


def test_optimize_and_calibrate_aim_at_derived_outputs():
    derived = {
        "early": 'y.sel(t=slice(1, 2)).sum() + (y.diff("t") < 0).all() - g.isel(t=0)',
        "loss": "(early - 3.6) ** 2 + 0 * rho",
    }
    study = {"model": economy, "grid": {"b": [2, 3]}, "derived": derived}
    best = sweep.run(study | {"optimize": {"minimize": "loss", "over": {"a": [0.5, 1.8]}}})
    met = sweep.run(study | {"calibrate": {"adjust": ["a"], "targets": {"early": 3.6}}})
    for cube in (best, met):
        assert cube["a"].values == pytest.approx([1.2, 0.8], abs=1e-4)
        assert cube["early"].values == pytest.approx(3.6, abs=1e-3)


@pytest.mark.parametrize(
    ("derived", "said"),
    [
        ({"x": "deths / 2"}, "Did you mean"),
        ({"deaths": "1 + welfare_cost"}, "already the name"),
        ({"x": "z + 1", "z": "deaths"}, "defined above"),
        ({"x": "x + 1"}, "defined above"),
        ({"x": 3}, "needs an expression"),
        ({"x": "1 + 2"}, "mentions no output"),
        ({"x": 'deaths.mean("sample")'}, "leave `sample` whole"),
    ],
)
def test_a_wrong_definition_is_refused_before_any_solve(derived, said):
    sample = {"method": "qmc", "n": 4, "parameters": {"Phi_c": {"uniform": [1, 2]}}}
    with pytest.raises(sweep.StudyError, match=said):
        sweep.check({"model": "epidemic", "sample": sample, "derived": derived}, solve=False)
