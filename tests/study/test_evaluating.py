import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.parameter_space import Space
from sweep.study.evaluating import Labelled, evaluate


def model(a=1.0, rule="x"):
    if a == 3 and rule == "y":
        raise sweep.InvalidPoint("no")
    return {"y": pd.Series(a * np.array([3.0, 1, 2, -1]), pd.Index([2, 4, 6, 8], name="t")), "z": a}


@pytest.fixture(scope="module")
def space():
    grid = {"a": [1, 2, 3], "rule": ["x", "y"]}
    return Space.open(sweep.run({"model": model, "grid": grid}, engine="inline"))


@pytest.mark.parametrize(
    "text",
    [
        "y.sum() / z - abs(-a) ** 0",
        'y.sel(t=slice(3, 8)).diff("t") * y.isel(t=[3, 2])',
        '(y > 1.5).all("rule") or not (z < 3).any("rule")',
        'rule == "y" and 0 < y.sel(t=4) <= 2',
        'y.mean(["a", "t"]) + t.max() + y.sel(rule="x", a=2).min()',
    ],
)
def test_it_agrees_with_the_evaluation_over_a_cube(space, text):
    def look_up(name):
        array = space.variable(name)
        return Labelled(array.values, {dim: array[dim].values for dim in array.dims})

    stated = Expression.read(space, text)
    for expression in (stated, stated.margin()) if "<" in text else (stated,):
        expected = expression.value()
        found = evaluate(expression.tree, look_up, space.info.point_dims)
        np.testing.assert_allclose(found.spread(expected.dims), expected.values)
