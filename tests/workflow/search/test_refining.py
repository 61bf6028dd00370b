import numpy as np
import pytest

import sweep


def trade_off(x=0.5, u=0.5, v=0.5, bend=0.5):
    """The frontier is g = 1 - x^bend, at u = 0.3 and v = 0.6."""
    waste = (u - 0.3) ** 2 + (v - 0.6) ** 2
    return {"f": x + waste, "g": 1 - x**bend + waste, "gain": -(1 - x**bend + waste)}


SAMPLE = {"method": "qmc", "n": 64, "parameters": {n: {"uniform": [0.01, 1]} for n in "xuv"}}


def test_a_traced_frontier_is_the_models_whether_it_is_convex_or_not():
    frontiers = {"fg": {"minimize": ["f", "g"], "by": "bend", "refine": True}}
    study = {"model": trade_off, "grid": {"bend": [0.5, 2]}, "sample": SAMPLE}
    cube = sweep.run(study | {"frontiers": frontiers}, engine="inline")
    table = sweep.frontier(cube)
    assert table["refined"].all() and (table["sample"] == -1).all()
    for bend, rows in table.groupby("bend"):
        assert len(rows) > 20 and np.abs(rows["g"] - (1 - rows["f"] ** bend)).max() < 1e-4
        assert rows["f"].iloc[[0, -1]].values == pytest.approx([0.01, 1], abs=2e-3)
        assert np.hypot(rows["f"].diff(), rows["g"].diff()).max() < 0.1
    row = table.iloc[7]
    assert trade_off(**row[["x", "u", "v", "bend"]])["f"] == pytest.approx(row["f"])
    assert set(sweep.frontier(cube.sel(bend=[2]))["bend"]) == {2}
    assert sweep.frontier(cube, dominated=True)["efficient"].sum() == len(table)
    assert "refined" not in sweep.frontier(cube, where="x < 0.5")
    sampled = sweep.frontier(cube, refined=False)
    assert (sampled["g"] - (1 - sampled["f"] ** sampled["bend"])).max() > 0.02


def test_a_grid_is_refined_between_its_values_and_labels_alone_cannot_be(caplog):
    frontiers = {"fg": {"minimize": "f", "maximize": "gain", "refine": True}}
    grid = {"x": [0.1, 0.5, 0.9], "u": [0, 0.5, 1]}
    table = sweep.frontier(sweep.run({"model": trade_off, "grid": grid, "frontiers": frontiers}))
    assert len(table) > 20 and table["u"].values == pytest.approx(0.3, abs=5e-3)
    cases = {"case": {"cases": {"low": {"x": 0.1}, "high": {"x": 0.9}}}}
    table = sweep.frontier(sweep.run({"model": trade_off, "grid": cases, "frontiers": frontiers}))
    assert len(table) == 2 and "is not refined: the study varies no real" in caplog.text
