"""A lone solve runs its kernels as plain Python, and gets what compiled code gets."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linear_sum_assignment

import sweep
from sweep.solvers.equations.assignment import _by_shortest_paths
from sweep.solvers.equations.dense import invert

# With `copies` of 7 there are enough unknowns for the elimination to use its shared tail.
GROWTH = """
    @#define copies = 1
    @#for j in 1:copies
    var c@{j} k@{j};
    @#endfor
    varexo e; parameters s sigma; s = 1; sigma = 2;
    model;
    @#for j in 1:copies
    c@{j} + k@{j} = (s*exp(e))^0.7*k@{j}(-1)^0.3 + 0.9*k@{j}(-1);
    c@{j}^(-sigma) = 0.96*c@{j}(+1)^(-sigma)*(0.3*s^0.7*k@{j}^(-0.7) + 0.9);
    @#endfor
    end;
    steady_state_model;
    @#for j in 1:copies
    k@{j} = s*(0.3/(1/0.96 - 0.9))^(1/0.7); c@{j} = s^0.7*k@{j}^0.3 - 0.1*k@{j};
    @#endfor
    end;
    steady;
    shocks; var e; periods 1:3; values -0.5; end;
    simul(periods=100);
"""
LONE = """
import json, sys
from sweep.solvers.equations import late_compiling
from sweep.workflow.solving import solve_point

given, limits = map(json.loads, sys.argv[1:])
vars(late_compiling).update({"_patience": 1e6} | limits)
found = solve_point("growth.mod", given).variables
print(json.dumps([found["c1"].values.tolist(), sorted({"numba", "scipy"} & set(sys.modules))]))
"""


def solved_alone(given, **limits):
    words = [sys.executable, "-c", LONE, json.dumps(given), json.dumps(limits)]
    return json.loads(subprocess.run(words, capture_output=True, check=True).stdout)


@pytest.mark.parametrize("given", [{}, {"s": 1e6, "sigma": 5}, {"s": 1e-6}, {"copies": 7}])
def test_a_lone_solve_loads_neither_numba_nor_scipy_and_agrees_with_a_run(desk, given):
    desk.write("growth.mod", GROWTH)
    path, loaded = solved_alone(given)
    compiled = sweep.run({"model": "growth.mod", "fixed": given}, engine="inline")
    assert not loaded
    assert path == approx(compiled.c1.values.ravel(), rel=1e-9, abs=0)
    assert path[0] < 0.95 * path[-1]


@pytest.mark.parametrize("limit", [{"_patience": 0}, {"_MOST_NUMBERS": 300}])
def test_a_long_or_large_solve_goes_on_with_compiled_code(desk, limit):
    desk.write("growth.mod", GROWTH)
    path, loaded = solved_alone({}, **limit)
    assert "numba" in loaded
    assert path == approx(solved_alone({})[0], rel=1e-9)


def test_both_inverses_agree_whatever_the_units():
    rng = np.random.default_rng(0)
    for size in range(1, 12):
        scale = 10 ** rng.uniform(-6, 6, size)
        one = rng.normal(size=(size, size)) / scale[:, None] * 10 ** rng.uniform(-6, 6, size)
        other = one.copy()
        assert invert(one, scale) == invert.plain(other, scale)
        assert one == approx(other, rel=1e-8, abs=0)
    singular = np.ones((2, 2))
    invert.plain(singular, np.ones(2))
    assert np.isnan(singular).all()


def test_the_pairing_is_as_cheap_as_scipys():
    rng = np.random.default_rng(0)
    for size in rng.integers(1, 14, 300):
        absent = rng.random((size, size)) < rng.random()
        costs = np.where(absent, 690.0, rng.normal(size=(size, size)).round(size % 3))
        columns = _by_shortest_paths(costs)
        assert sorted(columns) == list(range(size))
        assert costs[range(size), columns].sum() == approx(
            costs[linear_sum_assignment(costs)].sum()
        )
