"""The three ways to solve the stacked equations from a tape, and large models on them."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.regions import Regions
from sweep.solvers.equations import newton
from sweep.solvers.equations.conditions import Conditions
from sweep.solvers.equations.recursive import Recursive
from sweep.solvers.equations.stacked import Stacked
from tests.solvers.textbook import solve


@pytest.mark.parametrize("head", [0, 7, 200])
def test_elimination_with_any_head_agrees_with_a_sparse_lu(head):
    model = Regions(3)
    path, solver = solve(model), model.solver.paths
    (p, z, x), layout = path.problem, solver.tape.layout
    saddle = solver.saddle(Conditions(p, z[1:-1], x[0], z[0], x[-1], z[-1]))
    jacobian = solver.tape.jacobian(path.problem)
    jacobian[head:] = saddle.slopes
    residuals = np.random.default_rng(0).normal(size=x[2:].shape)
    ours, theirs = np.zeros_like(x), np.zeros_like(x)
    Recursive(layout, jacobian[:head], 200, path._units, saddle).solve(residuals, ours)
    Stacked(layout, jacobian, path._units, saddle).solve(residuals, theirs)
    assert ours == approx(theirs, abs=1e-9 * np.abs(theirs).max())


@pytest.mark.parametrize("sign", [1, -1])
def test_both_eliminations_give_the_determinants_sign(sign):
    model = Regions(1)
    path, tape = solve(model), model.solver.paths.tape
    jacobian = tape.jacobian(path.problem)
    jacobian[3, tape.layout.table[:, 0] == 2] *= sign
    assert Recursive(tape.layout, jacobian, 200, path._units, None).orientation == sign
    assert Stacked(tape.layout, jacobian, path._units, None).orientation == sign


@pytest.mark.parametrize("floor", [False, True])
def test_a_shared_tail_gives_the_path_of_exact_newton_steps(floor, monkeypatch):
    model, path = Regions(20, floor), None
    for given in ({}, {"size": 0.4, "sigma": 1.0}):
        path = solve(model, path, **given)
    invested = path.k3[1:] - 0.9 * path.k3[:-1]
    assert (invested.min() == approx(0.27)) == floor
    monkeypatch.setattr(newton, "_ALWAYS_EXACT", 1000)
    assert path.problem.x == approx(solve(model, **given).problem.x, abs=2e-9)
