"""A plain function as a model."""

import functools
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.flags import Status


def over(function, values, **study):
    return sweep.run({"model": function, "grid": {"x": values}, **study}, engine="inline")


def test_a_raising_point_is_nan_with_its_message():
    def model(x):
        if x == 0.9:
            raise ValueError("too large")
        return x

    cube = over(model, [0.1, 0.2, 0.9, 0.3])
    np.testing.assert_array_equal(cube.y, [0.1, 0.2, np.nan, 0.3])
    assert cube.solve_status.values.tolist() == [1, 1, Status.ERROR, 1]
    assert cube.solve_message.values.tolist() == ["", "", "ValueError: too large", ""]


def test_a_first_integer_truncates_nothing():
    cube = over(lambda x: {"a": x if x else 0, "b": [x, x] if x else [0, 0]}, [0, 0.25, 0.5])
    assert cube.a.values.tolist() == [0, 0.25, 0.5]
    assert cube.b.values[:, 1].tolist() == [0, 0.25, 0.5]


@pytest.mark.parametrize("at", [0, 7])
@pytest.mark.parametrize(
    ("odd", "words"),
    [
        ({"a": np.nan, "b": [1, 2]}, "a is NaN"),
        ({"a": 1, "b": [1, np.inf]}, "b is inf"),
        ({"a": 1, "b": [1, 2, 3]}, "shape"),
        ({"a": 1, "b": 2}, "shape"),
        ({"a": 1}, "no output b"),
        ({"a": "1", "b": [1, 2]}, "must be a number"),
        ({"a": None, "b": [1, 2]}, "must be a number"),
        ({"a": 1j, "b": [1, 2]}, "complex"),
        ({"a": 1, "b": np.ma.array([1, 2], mask=[0, 1])}, "b is NaN"),
    ],
)
def test_an_odd_result_costs_its_point_alone(odd, words, at):
    cube = over(lambda x: odd if x == at else {"a": x, "b": [x, 2 * x]}, list(range(10)))
    assert np.flatnonzero(cube.solve_status != Status.OK).tolist() == [at]
    assert words in cube.solve_message.values[at]
    assert cube.a[at].isnull() and cube.b[at].isnull().all()
    rest = cube.drop_isel(x=at)
    assert (rest.b[:, 1] == 2 * rest.x).all()


def test_a_reused_buffer_is_copied_at_each_point():
    buffer = np.zeros(3)

    def model(x):
        buffer[:] = x
        return {"path": buffer}

    assert over(model, list(range(20))).path.values[:, 2].tolist() == list(range(20))


def test_labels_come_from_pandas_and_xarray():
    def model(x):
        years = [2000, 2001] if x < 8 else [2001, 2000]
        return {
            "gdp": pd.Series([x, 2 * x], pd.Index(years, name="year")),
            "share": xr.DataArray([x, 1 - x], coords={"skill": ["low", "high"]}),
        }

    cube = over(model, list(range(9)))
    assert cube.gdp.sel(x=3, year=2001) == 6 and cube.share.sel(x=3, skill="high") == -2
    assert "other labels" in cube.solve_message.sel(x=8).item()


def test_named_tuples_and_partials():
    Result = namedtuple("Result", "total gap")
    model = functools.partial(lambda x, k: Result(x + k, x - k), k=2)
    cube = over(model, [5])
    assert (cube.total.item(), cube.gap.item()) == (7, 3)


def test_outputs_may_be_chosen_and_the_rest_may_be_anything():
    cube = over(lambda x: {"a": x, "note": "text"}, [1, 2], outputs=["a"])
    assert cube.a.values.tolist() == [1, 2] and "note" not in cube


def test_the_two_forms_of_phi(desk):
    desk.write("m.py", "def f(φ=0.0):\n    return 2 * φ")
    study = desk.write("s.yaml", "model: m.py:f\ngrid: {ϕ: [1, 2]}")
    assert sweep.run(study, engine="inline").y.values.tolist() == [2, 4]
    assert sweep.solve("m.py:f", **{"ϕ": 4}).y == 8


def test_ishigami_from_a_users_file(desk):
    desk.write(
        "ishigami.py",
        """
        from math import sin

        def f(x1, x2, x3, a=7, b=0.1):
            return sin(x1) + a * sin(x2) ** 2 + b * x3**4 * sin(x1)
        """,
    )
    law = "{uniform: [-3.141592653589793, 3.141592653589793]}"
    parameters = f"{{x1: {law}, x2: {law}, x3: {law}}}"
    study = f"model: ishigami.py:f\nsample: {{method: sobol, n: 8192, parameters: {parameters}}}"
    found = sweep.indices(sweep.run(desk.write("s.yaml", study), "c.zarr", workers=1), "y")
    np.testing.assert_allclose(found.S1, [0.3139, 0.4424, 0], atol=0.01)
    np.testing.assert_allclose(found.ST, [0.5576, 0.4424, 0.2437], atol=0.01)
