"""Blanchard and Kahn's conditions, unit roots, and the choice among steady states."""

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep import Indeterminate, InvalidPoint, Unstable
from sweep.flags import Status
from tests.solvers.textbook import Keynesian, define, rescaled, solve


def test_the_statuses_map_the_determinacy_region():
    grid = {"phi": [0, 0.5, 0.999, 1.001, 1.5], "rho": [0.9, 1.05]}
    cube = sweep.run({"model": Keynesian, "grid": grid}, engine="inline")
    assert cube.solve_status.sel(rho=0.9).values.tolist() == [Status.INDETERMINATE] * 3 + [1, 1]
    assert cube.solve_status.sel(rho=1.05, phi=1.5) == Status.UNSTABLE
    # The explosive shock and the loose rule have the right count of roots, but not the rank.
    assert cube.solve_status.sel(rho=1.05, phi=0.5) == Status.INDETERMINATE
    assert float(cube.pi.sel(phi=1.5, rho=0.9, period=1)) == approx(-0.00352609, abs=5e-9)
    assert (cube.solve_attempts == 1).all()


def test_the_verdict_does_not_depend_on_units():
    for seed in range(10):
        model = rescaled(Keynesian, np.random.default_rng(seed))[0]()
        with pytest.raises(Indeterminate):
            solve(model, phi=0.99)
        with pytest.raises(Unstable):
            solve(model, rho=1.01)


@pytest.mark.parametrize(
    ("attribute", "study", "status"), [(False, None, 1), (True, False, 1), (False, True, 7)]
)
def test_the_check_can_be_switched_off(attribute, study, status):
    model = type("Own", (Keynesian,), {"determinacy": attribute, "horizon": 100})
    solver = {} if study is None else {"solver": {"determinacy": study}}
    cube = sweep.run({"model": model, "grid": {"phi": [0.5]}, **solver}, engine="inline")
    assert cube.solve_status == status
    assert status != 1 or float(cube.pi[0, 0]) == approx(-48, abs=0.5)


def prices(more="", **variables):
    return define(
        f"1.5 * pi = pi(+1) + u \n price = price(-1) + pi \n {more}",
        {"pi": 0.0, "price": 0.0, **variables},
        shocks={"u": 0.0},
        shock_paths=lambda self, p: {"u": [0.015]},
    )


def test_a_price_level_stays_where_the_path_leaves_it():
    point = sweep.solve(prices("wage = 0.5 * wage(+1) + price", wage=0.0))
    assert point.price.values == approx(0.01) and float(point.price_ss) == approx(0.01)
    assert point.wage.values == approx(0.02) and float(point.wage_ss) == approx(0.02)


def test_beside_a_unit_root_other_variables_must_still_return():
    with pytest.raises(InvalidPoint, match="slow ends"):
        solve(prices("slow = 0.999 * slow(-1) + pi", slow=0.0))


@pytest.mark.parametrize("horizon", [30, 600])
def test_a_windfall_raises_consumption_for_ever(horizon):
    model = define(
        "c^(-2) = c(+1)^(-2) \n b = 1.05 * b(-1) + 1 + e - c",
        {"c": 1.0, "b": 0.0},
        shocks={"e": 0.0},
        shock_paths=lambda self, p: {"e": [0.0, 2.0]},
        horizon=horizon,
    )
    path = solve(model)
    assert path.c == approx(1 + 0.05 * 2 / 1.05**2, rel=1e-9)
    assert path.steady.b == approx(2 / 1.05**2, rel=1e-8) and path.initial_steady.b == 0


def test_prices_jump_to_keep_debt_from_exploding():
    model = define(
        "pi(+1) = 0.5 * pi \n b = 1.05 * b(-1) - pi + e",
        {"pi": 0.0, "b": 0.0},
        shocks={"e": 0.0},
        shock_paths=lambda self, p: {"e": [1.0]},
    )
    assert solve(model).pi[:3] == approx((1 - 0.5 / 1.05) * 0.5 ** np.arange(3))


def test_a_warm_start_finds_the_steady_state_of_a_cold_one():
    # Both 1 + a and -1 + a are stable. Which one the guess leads to changes with a.
    model = define("x = x(-1) - 0.1 * (x - a) * ((x - a)^2 - 1)", {"x": 0.0}, {"a": 0.0})
    a = [*np.linspace(-1.5, -0.7, 5), *np.linspace(0.7, 1.5, 5)]
    cube = sweep.run({"model": model, "grid": {"a": a}}, engine="inline")
    assert cube.x_ss.values == approx(a + np.sign(a) * -1.0)
    assert cube.x_ss.values == approx([float(sweep.solve(model, a=value).x_ss) for value in a])
