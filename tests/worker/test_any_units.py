"""`calibrate` and `optimize` give the same answer in any units."""

import math

import numpy as np
import pytest
from pytest import approx

import sweep

UNITS = [
    *([a, b, a, b] for a in (1e-6, 1e6) for b in (1e-6, 1e6)),
    *(10 ** np.random.default_rng(0).uniform(-6, 6, (6, 4))).tolist(),
]


def run(model, **study):
    cube = sweep.run({"model": model, "grid": {"a": [1.0, 1.1, 4.0]}, **study}, engine="inline")
    assert (cube.solve_status == 1).all(), cube.solve_message.values
    return cube


@pytest.mark.parametrize("units", UNITS)
def test_calibrate_with_a_zero_target_and_a_zero_guess(units):
    ux, uy, uf, ug = units

    def model(a, x=ux, y=0.0):
        x, y = x / ux, y / uy
        return {"f": uf * (x**3 + y), "g": ug * (math.exp(y) - a * x)}

    cube = run(model, calibrate={"adjust": ["x", "y"], "targets": {"f": 9 * uf, "g": 0}})
    x, y = cube.x.values / ux, cube.y.values / uy
    assert x**3 + y == approx(9, rel=1e-7) and np.exp(y) == approx(cube.a.values * x, rel=1e-7)


def test_a_neighbours_slopes_do_not_vouch_for_a_zero_target():
    def euler(a, c=900.0):
        return {"gap": c ** (-3 * a) - (1000 + 10 * a) ** (-3 * a)}

    cube = run(euler, calibrate={"adjust": ["c"], "targets": {"gap": 0}})
    assert cube.c.values == approx(1000 + 10 * cube.a.values, rel=1e-7)


def test_a_target_that_hardly_responds_still_fixes_the_parameter():
    def level(a, x=1.0):
        return {"f": 1 + 1e-9 * a * x**2}

    cube = run(level, calibrate={"adjust": ["x"], "targets": {"f": 1 + 2e-9}})
    assert cube.x.values == approx(np.sqrt(2 / cube.a.values), rel=1e-5)


def test_a_zero_target_that_the_start_meets_but_for_rounding():
    def budget(a, subsidy=0.0):
        return {"deficit": a * (0.1 + 0.2 + subsidy - 0.3)}

    cube = run(budget, calibrate={"adjust": ["subsidy"], "targets": {"deficit": 0}})
    assert abs(cube.subsidy).max() < 1e-15


@pytest.mark.parametrize("units", UNITS[1:3] + UNITS[-1:])
def test_optimize(units):
    ux, uy, uf, _ = units

    def model(a, x=0.0, y=0.0):
        x, y = x / ux, y / uy
        return {"loss": uf * (math.exp(x) - 2 * a * x + (y - x) ** 2)}

    over = {"x": [0, 3 * ux], "y": [-uy, 4 * uy]}
    cube = run(model, optimize={"minimize": "loss", "over": over})
    for found in (cube.x / ux, cube.y / uy):
        assert found.values == approx(np.log(2 * cube.a.values), abs=1e-7)
