"""What comes before the first period and after the last."""

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep import Indeterminate, InvalidPoint, ModelError, Output
from sweep.solvers.equations.conditions import Conditions, complementarity
from sweep.solvers.equations.path_solver import PathSolver
from sweep.solvers.equations.system import Statement, System
from sweep.solvers.equations.text import read_system
from tests.solvers.textbook import define, solve

NONE = np.zeros(0)


def cycle(initial):
    text = "y = 1.2 * y(-1) - 0.4 * y(-2) + e(-1) + 10 * e(-2)"
    return define(text, {"y": 0.0}, shocks={"e": 0.0}, initial=lambda self, p, steady: initial)


@pytest.mark.parametrize(
    ("initial", "first"),
    [
        ({"y": {0: 1.0, -1: 0.5}}, [1.0, 0.8]),
        ({"y": {-1: 0.5}}, [-0.2, -0.24]),
        ({"y": 1.0}, [0.8, 0.56]),
        ({"e": {0: 1.0, -1: 2.0}}, [21.0, 35.2]),
    ],
)
def test_each_lag_has_its_own_history(initial, first):
    assert solve(cycle(initial)).y[:2] == approx(first)


@pytest.mark.parametrize(
    ("initial", "reason"),
    [
        ({"y": [1.0, 0.5]}, "Give each value's period"),
        ({"y": {1: 1.0}}, "in period 1, but the equations read it in periods -1 to 0"),
        ({"y": {-2: 1.0}}, "in period -2"),
    ],
)
def test_a_history_that_cannot_be_placed_is_refused(initial, reason):
    with pytest.raises(ModelError, match=reason):
        solve(cycle(initial))


@pytest.mark.parametrize(
    ("declared", "reason"),
    [
        ({"initial": lambda self, p, steady: {"e": 1.0}}, "no equation reads e.*`shock_paths`"),
        ({"initial": lambda self, p, steady: {"y(-1)": 1.0}}, "Give each value's period"),
        ({"shock_paths": lambda self, p: None}, "`shock_paths` must return a dict"),
        ({"initial": {"y": 1.0}}, r"def initial\(self, p, steady\)"),
        ({"bounds": {"y": 0}}, "a lower and an upper end"),
        ({"horizon": 50.0}, "whole number of periods"),
    ],
)
def test_a_declaration_that_could_have_no_effect_is_refused(declared, reason):
    with pytest.raises(ModelError, match=reason):
        solve(define("y = 0.5 * y(-1) + e", {"y": 0.0}, shocks={"e": 0.0}, **declared))


def test_a_bound_may_be_open_at_one_end():
    declared = {"bounds": {"y": (0, None)}, "initial": lambda self, p, steady: {"y": p.first}}
    kind = define("y = 0.5 * y(-1)", {"y": 0.0}, {"first": 1e9}, **declared)
    assert solve(kind).y[0] == approx(5e8)
    with pytest.raises(InvalidPoint, match=r"outside \[0, inf\]"):
        solve(kind, first=-1.0)


def test_a_misdated_stock_is_suspected_of_an_indeterminacy():
    equations = "k(+1) = k^0.3 - c \n 1 / c = 0.96 * 0.3 * k(+1)^(-0.7) / c(+1)"
    with pytest.raises(InvalidPoint, match="Is k known a period ahead"):
        solve(define(equations, {"k": 0.2, "c": 0.4}))


def test_a_stock_dated_a_period_ahead_is_explained():
    text = "k(+1) = k^0.3 - c \n 1 / c = 0.96 * 0.3 * k(+1)^(-0.7) / c(+1)"
    half = {"initial": lambda self, p, steady: {"k": steady.k / 2, "a": 0.0}}
    advice = r"write k for k\(\+1\), and k\(-1\) for k"
    guesses = {"k": 0.2, "c": 0.4, "a": 0.0}
    with pytest.raises(ModelError, match=advice):
        solve(define(f"{text} \n a = 0", guesses, **half))
    with pytest.raises(Indeterminate, match=advice):
        solve(define(f"{text} \n a = 0.5 * a(-1)", guesses, determinacy=False, **half))
    redated = "k = k(-1)^0.3 - c \n 1 / c = 0.96 * 0.3 * k^(-0.7) / c(+1) \n a = 0"
    assert solve(define(redated, guesses, **half)).c[0] == approx(0.3392, abs=5e-5)


@pytest.mark.parametrize(
    "declared",
    [
        {"shocks": {"tau": "tau_old"}},
        {"initial_parameters": lambda self, p: {"tau": p.tau_old}},
        {"shocks": {"tau": 0.0}, "initial_parameters": lambda self, p: {"tau": p.tau_old}},
    ],
)
def test_a_reform_starts_from_the_steady_state_of_the_old_rate(declared):
    model = define(
        "y := k(-1)^0.3 \n c + k = y \n 1 / c = 0.96 * (1 - tau) * 0.3 * y(+1) / (k * c(+1))",
        {"k": 0.2, "c": 0.4},
        {"tau": 0.3, "tau_old": 0.1},
        outputs=[Output("k", "period"), Output("change")],
        results=lambda self, p, path: {"change": path.steady.y / path.initial_steady.y},
        **declared,
    )
    cube = sweep.run({"model": model, "grid": {"tau_old": [0.1, 0.2, 0.3]}}, engine="inline")
    old = (0.288 * (1 - cube.tau_old.values)) ** (1 / 0.7)
    assert cube.k[:, 0].values == approx(0.288 * 0.7 * old**0.3)
    assert cube.change.values == approx((0.7 / (1 - cube.tau_old.values)) ** (0.3 / 0.7))


def test_an_old_value_of_nothing_known_is_named():
    with pytest.raises(ModelError, match=r"rests at 'tau_0'.*Did you mean 'tau0'"):
        define("x = tau", "x", {"tau0": 0.1}, shocks={"tau": "tau_0"})()
    with pytest.raises(ModelError, match=r"'tua', which is no parameter.*Did you mean 'tau'"):
        solve(define("x = tau", "x", {"tau": 0.1}, initial_parameters=lambda self, p: {"tua": 0}))


def test_ends_that_are_not_steady_states_are_used_as_they_stand():
    text = "y = y(-1) + y(-2) + e(-1) \n v = 0.5 * v(+2) + e(+1) + steady(y)"
    solver = PathSolver(read_system(text, variables=["y", "v"], shocks=["e"]))
    past, end = np.array([[1.0, 0.0], [2.0, 0.0]]), np.array([7.0, 4.0])
    given = Conditions(NONE, np.zeros((3, 1)), past, np.array([10.0]), end, np.array([100.0]))
    path = solver.solve(given)
    assert path.y == approx([13, 15, 28]) and path.v == approx([61.5, 9, 109])
    assert solver.require_determinate(given) is False


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_complementarity_between_two_bounds(unit):
    plain = read_system(f"{unit} * (x - 0.5 * x(-1) - e) = 0", variables=["x"], shocks=["e"])
    bounded = complementarity(plain.equations[0].expression, "x", lower=-1.0, upper=2.0)
    equations = (Statement("1", bounded, "equation 1"),)
    system = System(
        variables=("x",), shocks=("e",), parameters=(), definitions=(), equations=equations
    )
    solver, path, zero = PathSolver(system), None, np.zeros(1)
    for scale in (1.0, 1.01, 0.3):
        shocks, x = scale * np.random.default_rng(0).normal(0, 2, (30, 1)), [0.0]
        for e in shocks[:, 0]:
            x.append(np.clip(0.5 * x[-1] + e, -1, 2))
        path = solver.solve(Conditions(NONE, shocks, zero, zero, zero, zero), path)
        assert path.x == approx(x[1:], abs=1e-10)
